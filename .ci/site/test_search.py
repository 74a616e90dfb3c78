"""Search finds the lesson for every glossary term, and shows sentences that can be read."""

import functools
import json
import re

import pytest
from bs4 import BeautifulSoup

# Each term, with the first link in its definition that leaves the glossary, or else the glossary.
TERMS = """() => [...document.querySelectorAll("dl.glossary > dt")].map((term) => {
  let definition = term;
  while (definition.tagName !== "DD") definition = definition.nextElementSibling;
  const links = [...definition.querySelectorAll("a.internal")];
  const lesson = links.find((link) => link.pathname !== location.pathname) ?? location;
  return [term.textContent.replace(/#$/, ""), lesson.pathname];
})"""
# The results, with each typeset formula taken out, so that any TeX which is left is raw.
HITS = """() => [...document.querySelectorAll("ul.search li")].map((hit) => {
  const copy = hit.cloneNode(true);
  const broken = copy.querySelectorAll("mjx-merror, mjx-mtext[style*='red']").length > 0;
  copy.querySelectorAll("mjx-container").forEach((formula) => formula.replaceWith("x"));
  const link = copy.querySelector("a");
  const snippet = copy.querySelector("p").textContent;
  return {page: link.pathname, address: link.href, title: link.textContent, snippet, broken};
})"""


@pytest.fixture(scope="module")
def page(browser):
    with browser.new_context(viewport={"width": 390, "height": 800}) as context:
        yield context.new_page()


def search(page, root, query):
    page.goto(f"{root}/search.html")
    field = page.locator(".bd-search-container input[type=search]")
    field.fill(query)
    field.press("Enter")
    page.locator(".search-summary", has_text="found").wait_for()
    return page.evaluate(HITS)


def search_again(page, query):
    """As `search`, without loading the page for each of a hundred terms."""
    page.evaluate("query => (Search.output.replaceChildren(), Search.query(query))", query)
    return page.evaluate(HITS)


@functools.cache
def words(file):
    return BeautifulSoup(file.read_text(encoding="utf-8"), "html.parser").article.get_text()


def uses(file, term):
    """Whether a page has the term, however it is hyphenated and whatever its ending."""
    return re.search(r"\W+".join(re.split(r"\W", term.rstrip("es"))), words(file), re.I)


def test_every_glossary_term_finds_its_lesson_with_readable_snippets(page, origin, site):
    page.goto(f"{origin}/book/glossary.html")
    terms = page.evaluate(TERMS)
    faults = []
    assert len(terms) > 30
    search(page, origin, "site")
    for term, lesson in terms:
        hits = search_again(page, term)
        if not uses(site / lesson[1:], term):
            faults.append(f"{term}: {lesson} never says it")
        if lesson not in [hit["page"] for hit in hits[:2]]:
            faults.append(f"{term}: {lesson} is not among the first two of {hits[:2]}")
        for hit in hits[:2]:
            if len(hit["snippet"].split()) < 4:
                faults.append(f"{term}: no snippet in {hit}")
        for hit in hits:
            if hit["broken"] or re.search(
                r"\\[a-zA-Z(]|\$|\bimport numpy", hit["title"] + hit["snippet"]
            ):
                faults.append(f"{term}: TeX or code in {hit}")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("query", "lesson"),
    [
        ("swap test", "06-swap-test"),
        ("Swap tests", "06-swap-test"),
        ("condition number", "primer"),
        ("Fock", "primer"),
        ("fit_classical", "api"),
    ],
)
def test_the_first_hit(page, origin, query, lesson):
    assert search(page, origin, query)[0]["page"] == f"/book/{lesson}.html"


@pytest.mark.parametrize(
    ("query", "place"),
    [
        ("Exercise 6.1", "06-swap-test.html#ex-"),
        ("problem 6.1", "06-swap-test.html#ex-"),
        ("equation 20", "05-inversion.html#eq-20"),
        ("Eq. (20)", "05-inversion.html#eq-20"),
        ("Figure 5.1", "05-inversion.html#fig-"),
        ("fig 5.1", "05-inversion.html#fig-"),
        ("chapter 5", "05-inversion.html#"),
        ("theorem a", "theorems.html#theorem-a"),
        ("swap-sign", "claims.html#claim-swap-sign"),
    ],
)
def test_what_has_a_name_is_found_first_by_it(page, origin, query, place):
    if "search.html" not in page.url or not page.url.startswith(origin):
        search(page, origin, "site")
    hit = search_again(page, query)[0]
    assert hit["address"].startswith(f"{origin}/book/{place}")
    assert hit["snippet"].strip() and not hit["broken"]


def test_a_snippet_keeps_its_displays_and_its_headword(site):
    script = (site / "_static/lesson-index.js").read_text(encoding="utf-8")
    index = json.loads(script[script.index("{") : script.rindex(";")])
    said = {}
    for section in index["sections"]:
        said.setdefault(section["url"].partition("#")[0], []).extend(section["sentences"])
    assert any(sentence.startswith("ancilla: ") for sentence in said["book/glossary.html"])

    theorems = BeautifulSoup((site / "book/theorems.html").read_bytes(), "html.parser")
    leads = [
        paragraph.get_text().split()[-3:] for paragraph in theorems.select("p:has(+ div.math)")
    ]
    leads = [" ".join(words) for words in leads if all(word.isalpha() for word in words)]
    text = " ".join(said["book/theorems.html"])
    assert leads
    assert [x for x in leads if f"{x} \\(" not in text and f"{x} [formula]" not in text] == []


@pytest.mark.parametrize("query", ["constructor", "__proto__", "-constructor"])
def test_a_word_of_javascript_is_searched_like_any_other(page, origin, query):
    search(page, origin, query)
    assert page.locator(".search-summary", has_text="found").is_visible()


def test_pages_that_use_a_phrase_come_before_those_with_only_its_words(page, origin):
    hits = search(page, origin, "swap test")
    assert all(re.search("swap.test", hit["title"] + hit["snippet"], re.I) for hit in hits[:5])


def test_search_works_from_a_folder_with_no_server(page, site):
    assert "overlap" in search(page, site.resolve().as_uri(), "swap test")[0]["snippet"]


@pytest.mark.parametrize("query", ["zzyzx", "(*", "<img src=zzyzx>"])
def test_nonsense_finds_nothing_and_says_so(page, origin, query):
    assert search(page, origin, query) == []
    assert page.get_by_text("Nothing was found").is_visible()
