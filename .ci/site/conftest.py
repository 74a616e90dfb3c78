"""The built book, served on this machine and read in headless Chromium.

Run `pytest .ci/site` after `make book`. QRBF_BUILD names another build folder than `_build`.
"""

import contextlib
import functools
import os
import re
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
BUILD = Path(os.environ.get("QRBF_BUILD", ROOT / "_build")).resolve()
INSPECT = Path(__file__).with_name("inspect.js").read_text(encoding="utf-8")
CHROMIUM_FLAGS = [
    # No name resolves, so even the browser's own traffic stays on this machine.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-gpu",
    "--disable-quic",
]


@functools.cache
def anchors(file):
    return {"top", *re.findall(r' id="([^"]+)"', file.read_text(encoding="utf-8"))}


def broken(links, origin, site):
    """Those of the links into the site that lead to no file, or to no place in it."""

    def leads_somewhere(link):
        parts = urlsplit(link.removeprefix(origin))
        file = site / unquote(parts.path[1:])
        anchor = unquote(parts.fragment)
        return file.is_file() and (not anchor or anchor in anchors(file))

    inside = {link for link in links if link.startswith(f"{origin}/")}
    return sorted(link for link in inside if not leads_somewhere(link))


def download(browser, address, folder):
    """Save a page's notebook with its button, and return the file."""
    with browser.new_page() as page:
        page.route("**/mathjax/**", lambda route: route.abort())  # slow, and not needed here
        page.goto(address)
        page.get_by_label("Download this page").hover()
        with page.expect_download() as started:
            page.get_by_role("link", name=".ipynb").click()
        file = folder / started.value.suggested_filename
        started.value.save_as(file)
        return file


@contextlib.contextmanager
def on_a_phone(browser, address):
    """Open a page on a narrow touch screen, and wait for its formulas."""
    with browser.new_context(viewport={"width": 390, "height": 800}, has_touch=True) as context:
        page = context.new_page()
        page.goto(address)
        page.evaluate("MathJax.startup.promise")
        yield page


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@contextlib.contextmanager
def served(folder):
    handler = functools.partial(QuietHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="session")
def site():
    assert (BUILD / "html/index.html").exists(), f"there is no book in {BUILD}: run `make book`"
    return BUILD / "html"


@pytest.fixture(scope="session")
def origin(site):
    with served(site) as address:
        yield address


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium") or pytest.fail("chromium is not on the PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
