"""The downloads, as JupyterLab shows them."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from conftest import BUILD
from playwright.sync_api import expect

NAMES = [path.stem for path in sorted(BUILD.glob("checked/*.ipynb"))]
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},  # draw every cell, seen or not
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}
# Returns false until every cell is drawn.
INSPECT = r"""(cells) => {
  const all = (selector) => [...document.querySelectorAll(`.jp-MarkdownCell ${selector}`)];
  const texts = all(".jp-RenderedMarkdown").map((text) => {
    const prose = text.cloneNode(true);
    prose.querySelectorAll("pre, code, mjx-container").forEach((node) => node.remove());
    return prose.textContent;
  });
  const raw = texts.flatMap((text) => text.match(/(\$|\\[a-zA-Z]|\{[\w:-]+\}|\]\().{0,30}/g) ?? []);
  const near = (node) => node.closest(".jp-RenderedMarkdown").textContent.slice(0, 60);
  return texts.length >= cells && {
    faults: [
      ...raw.map((text) => `raw markup: ${text}`),
      ...all(":is(mjx-merror, mjx-mtext[style*='red'])").map((e) => `bad maths: ${near(e)}`),
      ...all(".jp-RenderedMarkdown img").filter((e) => !e.naturalWidth)
        .map((e) => `no picture: ${e.alt}`),
      ...all("details[open]").map((e) => `open solution: ${near(e)}`),
    ],
    greater: all("mjx-math mjx-c.mjx-c3E").length,
  };
}"""


@pytest.fixture(scope="module")
def lab(site, browser, tmp_path_factory):
    """A function that opens a download in a JupyterLab of its own, which has trusted nothing."""
    home = tmp_path_factory.mktemp("lab")
    token = secrets.token_hex()
    shutil.copytree(site / "_sources/book", home / "notebooks")
    for name, values in SETTINGS.items():
        file = home / f"settings/@jupyterlab/{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(values), encoding="utf-8")
    folders = ["JUPYTER_CONFIG", "JUPYTER_DATA", "JUPYTER_RUNTIME", "JUPYTERLAB_WORKSPACES"]
    env = os.environ | {f"{name}_DIR": str(home / name) for name in folders}
    env |= {"JUPYTERLAB_SETTINGS_DIR": str(home / "settings"), "JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--port=0"]
    command += ["--ip=127.0.0.1", "--expose-app-in-browser", "--LabApp.news_url=None"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.extension_manager=readonly"]
    with subprocess.Popen(command, cwd=home / "notebooks", env=env) as server:
        try:
            address = wait_for_address(home / "JUPYTER_RUNTIME")
            with browser.new_page() as page:
                page.set_default_timeout(120_000)
                page.goto(f"{address}lab?token={token}")
                page.wait_for_selector(".jp-Launcher")
                yield lambda name: show(page, name)
        finally:
            server.kill()  # asked to stop, it can wait for ever on an idle thread


def wait_for_address(runtime):
    for _ in range(600):
        time.sleep(0.2)
        for file in runtime.glob("jpserver-*.json"):
            if text := file.read_text(encoding="utf-8"):
                return json.loads(text)["url"]
    pytest.fail("JupyterLab did not start")


def show(page, name):
    page.evaluate(
        """async (path) => {
          window.shown?.dispose();
          const kernelPreference = { shouldStart: false };
          window.shown = await jupyterapp.commands.execute(
            "docmanager:open", { path, factory: "Notebook", kernelPreference });
          await shown.context.ready;
        }""",
        f"{name}.ipynb",
    )
    return page


def greater_signs(cells):
    """How many the maths should show: those that are not the margin of a quotation."""
    text = re.sub(r"^ *> ?", "", "\n".join(cells), flags=re.MULTILINE)
    text = re.sub(r"(`+).+?\1", "", text, flags=re.DOTALL)
    maths = [tex for _, tex in re.findall(r"(\$\$?)(.+?)\1", text, re.DOTALL)]
    return len(re.findall(r">|\\gt\b", " ".join(maths)))


@pytest.mark.parametrize("name", NAMES)
def test_a_download_reads_well(lab, site, name):
    notebook = nbformat.read(site / f"_sources/book/{name}.ipynb", 4)
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    page = lab(name)
    deadline = time.monotonic() + 60
    wanted = {"faults": [], "greater": greater_signs(cells)}
    while (found := page.evaluate(INSPECT, len(cells))) != wanted and time.monotonic() < deadline:
        page.wait_for_timeout(500)
    assert found == wanted


def test_a_solution_is_closed_and_a_slider_says_that_it_needs_trust(lab):
    page = lab("05-inversion")
    solution = page.locator("details:has(pre)").first
    expect(solution.locator("pre").first).to_be_hidden()
    solution.locator("summary").click()
    expect(solution.locator("pre").first).to_be_visible()

    box = page.locator(".jp-Cell:has(.qrbf-slider)").first
    expect(box.locator("+ .jp-Cell")).to_contain_text("once the notebook is trusted")
    page.evaluate("void jupyterapp.commands.execute('notebook:trust')")
    page.locator(".jp-Dialog button.jp-mod-accept").click()
    before = box.locator("img").get_attribute("alt")
    box.locator("input[oninput]").press("End")
    expect(box.locator("img")).not_to_have_attribute("alt", before)
