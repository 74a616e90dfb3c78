"""Read every page on a desk and on a phone."""

import pytest
from conftest import BUILD, INSPECT, broken

import qrbf

DESK = 1280
PHONE = 390
HTML = BUILD / "html"
NAMES = [path.relative_to(HTML).as_posix() for path in sorted(HTML.rglob("*.html"))]
# One of the many pages of source code stands for the rest.
SOURCES = [name for name in NAMES if name.startswith("_modules/")]
PAGES = [name for name in NAMES if not name.startswith("_")] + SOURCES[-1:]


def sliders(page):
    """Each slider answers the keyboard with a new picture, and stays where it is."""
    for box in page.locator(".qrbf-slider").all():
        control = box.get_by_role("slider")
        seen = []
        for key in ("Home", "ArrowRight", "End"):
            control.press(key)
            image = box.locator("img")
            image.evaluate("image => image.decode()")
            seen.append((image.get_attribute("src"), box.bounding_box()["height"]))
        sources, heights = zip(*seen, strict=True)
        assert len(set(sources)) > 1, "the picture does not change"
        assert max(heights) - min(heights) < 1, "the layout jumps"


def read(browser, origin, name, widths):
    """Open a page at the first width, and return its faults at each, and its links."""
    faults = []

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    def hear(message):
        if message.type == "error":
            faults.append(f"console error: {message.text} ({message.location['url']})")

    with browser.new_page(viewport={"width": widths[0], "height": 800}) as page:
        page.route(lambda url: not url.startswith(f"{origin}/"), refuse)
        page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
        page.on("console", hear)
        page.goto(f"{origin}/{name}", timeout=120_000)
        page.wait_for_selector("main", state="attached")  # index.html only redirects
        page.wait_for_load_state()
        page.evaluate("window.MathJax?.startup?.promise")
        for width in widths:
            page.set_viewport_size({"width": width, "height": 800})
            page.evaluate("Promise.allSettled(document.getAnimations().map(a => a.finished))")
            found = page.evaluate(INSPECT, f"Version {qrbf.__version__}")
            faults += [f"at {width} px: {fault.strip()[:300]}" for fault in found]
            sliders(page)
        return faults, page.locator("a[href]").evaluate_all("all => all.map(a => a.href)")


@pytest.mark.parametrize("name", PAGES)
def test_a_page_has_no_fault(browser, origin, site, name):
    faults, links = read(browser, origin, name, [DESK, PHONE])
    assert faults == []
    assert broken(links, origin, site) == []


def test_a_page_with_a_slider_opens_on_a_phone(browser, origin, site):
    assert "qrbf-slider" in (site / "book/05-inversion.html").read_text(encoding="utf-8")
    faults, _ = read(browser, origin, "book/05-inversion.html", [PHONE])
    assert faults == []
