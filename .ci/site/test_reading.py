"""What helps a reader along: the lessons' shape, old links, the phone, the keyboard, the dark."""

import re
from pathlib import Path

import pytest
import yaml
from bs4 import BeautifulSoup
from conftest import ROOT, anchors, on_a_phone
from playwright.sync_api import expect

RELEASED = yaml.safe_load(Path(__file__).with_name("anchors.yml").read_text(encoding="utf-8"))
CHAPTERS = [path.stem for path in sorted(ROOT.glob("book/[0-9]*.md"))]
LEAST_CONTRAST = 4.5  # WCAG's level AA, for text of ordinary size
# What is wrong with the element that has the focus; or null, once the Tab key has left the page.
STOP = """() => {
  const stop = document.activeElement;
  if (stop === document.body || stop.visited) return null;
  stop.visited = true;
  const ringed = (box) => {
    const style = getComputedStyle(box);
    return (style.outlineStyle !== "none" && parseFloat(style.outlineWidth) > 0)
      || /0px 0px 0px [1-9]/.test(style.boxShadow);
  };
  const control = stop.matches("a, button, input, select, summary, [role]:not(mjx-container)");
  const scrolls = stop.scrollWidth > stop.clientWidth || stop.scrollHeight > stop.clientHeight;
  const name = stop.outerHTML.slice(0, 120);
  return [
    ...(control || scrolls ? [] : [`no control: ${name}`]),
    ...(stop.closest(".toggle-hidden > :not(.admonition-title)") ? [`folded away: ${name}`] : []),
    ...(stop.closest(".bd-header-article, .admonition-title") && !ringed(stop)
      ? [`no ring: ${name}`] : []),
  ];
}"""
# The contrast of each kind of text in the article with what lies behind it.
CONTRASTS = """() => {
  const pixel = new OffscreenCanvas(1, 1).getContext("2d", {willReadFrequently: true});
  function luminance(layers) {
    for (const colour of ["white", ...layers]) {
      pixel.fillStyle = colour;
      pixel.fillRect(0, 0, 1, 1);
    }
    const linear = (v) => (v <= 10 ? v / 3294 : ((v / 255 + 0.055) / 1.055) ** 2.4);
    const [r, g, b] = [...pixel.getImageData(0, 0, 1, 1).data].map(linear);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  }
  const grounds = (box) =>
    box ? [...grounds(box.parentElement), getComputedStyle(box).backgroundColor] : [];
  const kinds = new Map();
  for (const box of document.querySelectorAll("article :not(.math *, svg *, .headerlink)")) {
    if ([...box.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.data.trim())) {
      kinds.set([...grounds(box), getComputedStyle(box).color].join(";"), box.outerHTML);
    }
  }
  return [...kinds].map(([colours, html]) => {
    const layers = colours.split(";");
    const ratio = luminance(layers) / luminance(layers.slice(0, -1));
    return [html.slice(0, 80), Math.max(ratio, 1 / ratio)];
  });
}"""


def article(site, name):
    return BeautifulSoup((site / f"book/{name}.html").read_bytes(), "html.parser").article


@pytest.fixture
def phone(browser, origin):
    with on_a_phone(browser, f"{origin}/book/primer.html") as page:
        yield page


def test_the_drawer_closes_on_the_section_that_is_tapped(phone):
    phone.locator("button.secondary-toggle:visible").tap()
    link = phone.locator("dialog[open] .toc-h2 > a").nth(3)
    anchor = link.get_attribute("href")
    link.tap()
    expect(phone.locator("dialog[open]")).to_have_count(0)
    expect(phone.locator(f"{anchor} > h2")).to_be_in_viewport()


def test_the_words_of_a_solutions_title_open_and_close_it(phone):
    solution = phone.locator(".solution").first
    title = solution.locator(".admonition-title").first
    for state in ("true", "false"):
        title.tap(position={"x": 120, "y": 15})
        expect(title.locator("button")).to_have_attribute("aria-expanded", state)
    assert "#" not in phone.url


def test_every_page_gives_a_reading_time_that_follows_its_length(site):
    minutes = {}
    for path in (site / "book").glob("*.html"):
        times = re.findall(r"About (\d+) minutes? to read", path.read_text(encoding="utf-8"))
        assert len(times) == 1, path.name
        minutes[path.stem] = int(times[0])
    assert minutes["index"] < minutes["tour"] < minutes["theorems"]
    assert minutes["tour"] <= 30


def test_every_released_anchor_is_still_on_its_page(site):
    lost = [
        f"{name}.html#{anchor}"
        for name, released in RELEASED.items()
        for anchor in released.split()
        if anchor not in anchors(site / f"book/{name}.html")
    ]
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_lesson_ends_with_three_questions_and_then_says_so(site, name):
    headings = article(site, name).select("h2")
    titles = [heading.get_text().removesuffix("#") for heading in headings]
    assert "Check yourself" in titles
    end = titles.index("Check yourself")
    answers = headings[end].parent.select(".admonition.dropdown > .admonition-title")
    assert [answer.get_text() for answer in answers] == 3 * ["Answer"]
    if "Checking the paper" in titles:
        checking = titles.index("Checking the paper")
        assert checking > end
        notice = headings[checking].find_next_sibling().get_text()
        assert re.search(r"The lesson has ended.*about \d+ minute", notice, re.DOTALL)
        notebook = (site / f"_sources/book/{name}.ipynb").read_text(encoding="utf-8")
        assert all(line in notebook for line in notice.splitlines())
        assert notebook.count("<details><summary>Answer</summary>") >= 3


def test_the_keyboard_opens_and_closes_an_answer(browser, origin):
    with browser.new_page() as page:
        page.route("**/mathjax/**", lambda route: route.abort())
        page.goto(f"{origin}/book/05-inversion.html")
        answer = page.locator("#check-yourself .dropdown").first
        words = answer.locator("> :not(.admonition-title)").first
        expect(words).to_be_hidden()
        answer.get_by_role("button").press("Enter")
        expect(words).to_be_visible()
        page.keyboard.press("Space")
        expect(words).to_be_hidden()


def test_the_tab_key_stops_only_at_controls_and_keeps_its_place(browser, origin):
    with browser.new_page() as page:
        page.goto(f"{origin}/book/tour.html")
        page.evaluate("MathJax.startup.promise")
        stops = []
        page.keyboard.press("Tab")
        while (faults := page.evaluate(STOP)) is not None:
            stops.append(faults)
            page.keyboard.press("Tab")
        assert len(stops) > 40
        assert [fault for faults in stops for fault in faults] == []

        mode = page.locator(".theme-switch-button:visible")
        mode.press("Enter")
        expect(mode).to_be_focused()
        search = page.locator(".search-button__button:visible").first
        search.press("Enter")
        page.keyboard.press("Escape")
        expect(search).to_be_focused()


@pytest.mark.parametrize("scheme", ["dark", "light"])
def test_text_is_legible_even_where_a_link_marks_it(browser, origin, site, scheme):
    check = article(site, "claims").select_one("a[href*='_modules']")["href"]
    with browser.new_page(color_scheme=scheme) as page:
        page.route("**/mathjax/**", lambda route: route.abort())
        for address in (check, "api.html#qrbf.fit", "glossary.html#term-flag", "05-inversion.html"):
            page.goto(f"{origin}/book/{address}")
            contrasts = page.evaluate(CONTRASTS)
            assert contrasts
            assert [found for found in contrasts if found[1] < LEAST_CONTRAST] == [], address
