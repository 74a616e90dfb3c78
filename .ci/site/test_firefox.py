"""Read some pages in Firefox too. Set QRBF_FIREFOX=all to read every page.

Playwright asks of Debian's Firefox a command that it lacks, so this speaks WebDriver BiDi itself.
"""

import json
import os
import shutil
import subprocess
import time

import pytest
import websocket
from conftest import BUILD, INSPECT

import qrbf

EVERY_PAGE = [path.stem for path in sorted(BUILD.glob("html/book/*.html"))]
PAGES = EVERY_PAGE if os.environ.get("QRBF_FIREFOX") == "all" else ["tour", "05-inversion"]
PREFERENCES = {
    # No name resolves and no proxy is asked, so even the browser's own traffic stays here.
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "app.normandy.enabled": False,
    "app.shield.optoutstudies.enabled": False,
    "nimbus.rollouts.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
}
ENTER = "\ue007"  # WebDriver's code for the key


class Firefox:
    def __init__(self, socket):
        self.socket = socket
        self.errors = []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])
        self.tab = self.send("browsingContext.create", type="tab")["context"]

    def send(self, method, **parameters):
        """Run one command, and note any error that the page logs meanwhile."""
        self.socket.send(json.dumps({"id": 1, "method": method, "params": parameters}))
        while (message := json.loads(self.socket.recv()))["type"] == "event":
            if message["params"]["level"] == "error":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def evaluate(self, expression):
        script = f"(async () => JSON.stringify(await ({expression}) ?? null))()"
        target = {"context": self.tab}
        done = self.send("script.evaluate", expression=script, target=target, awaitPromise=True)
        assert done["type"] == "success", done
        return json.loads(done["result"]["value"])

    def resize(self, width):
        viewport = {"width": width, "height": 800}
        self.send("browsingContext.setViewport", context=self.tab, viewport=viewport)
        self.evaluate("Promise.allSettled(document.getAnimations().map(a => a.finished))")

    def open(self, address):
        self.errors.clear()
        self.send("browsingContext.navigate", context=self.tab, url=address, wait="complete")
        self.evaluate("window.MathJax?.startup?.promise")

    def press(self, key):
        strokes = [{"type": stroke, "value": key} for stroke in ("keyDown", "keyUp")]
        keyboard = {"type": "key", "id": "keyboard", "actions": strokes}
        self.send("input.performActions", context=self.tab, actions=[keyboard])


def wait_for_address(profile):
    file = profile / "WebDriverBiDiServer.json"
    for _ in range(600):
        time.sleep(0.2)
        if file.exists() and (text := file.read_text(encoding="utf-8")):
            return f"ws://127.0.0.1:{json.loads(text)['ws_port']}/session"
    pytest.fail("Firefox did not start")


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    program = shutil.which("firefox-esr") or pytest.fail("firefox-esr is not on the PATH")
    profile = tmp_path_factory.mktemp("firefox")
    lines = [f'user_pref("{name}", {json.dumps(value)});' for name, value in PREFERENCES.items()]
    (profile / "user.js").write_text("\n".join(lines), encoding="utf-8")
    command = [program, "--headless", "--profile", profile, "--remote-debugging-port=0"]
    with subprocess.Popen(command, env=os.environ | {"HOME": str(profile)}) as process:
        try:
            address = wait_for_address(profile)
            socket = websocket.create_connection(address, timeout=120, suppress_origin=True)
            yield Firefox(socket)
            socket.close()
        finally:
            process.kill()  # the wait that follows has no time limit


@pytest.mark.parametrize("name", PAGES)
def test_a_page_has_no_fault(firefox, origin, name):
    firefox.open(f"{origin}/book/{name}.html")
    for width in (1280, 390):
        firefox.resize(width)
        assert firefox.evaluate(f"({INSPECT})('Version {qrbf.__version__}')") == [], width
    assert firefox.errors == []


def test_the_keyboard_changes_the_colours_and_keeps_its_place(firefox, origin):
    state = "[document.documentElement.dataset.mode, document.activeElement.ariaLabel]"
    firefox.open(f"{origin}/book/running.html")
    firefox.evaluate("document.querySelector('.bd-header-article .theme-switch-button').focus()")
    mode, focused = firefox.evaluate(state)
    firefox.press(ENTER)
    new_mode, still_focused = firefox.evaluate(state)
    assert new_mode != mode
    assert focused == still_focused == "Color mode"


def test_search(firefox, origin):
    firefox.open(f"{origin}/search.html?q=equation+20")
    first = firefox.evaluate("document.querySelector('ul.search a').href")
    assert first == f"{origin}/book/05-inversion.html#eq-20"
    assert firefox.errors == []
