"""Places in the paper, as people write them: "Eq. 10", "Eqs. 27 to 31", "Section 4.1"."""

import re

# Each kind of place, with the ways in which it may be spelt.
_KINDS = {
    "Eq.": "eq|eqn|equation",
    "Theorem": "theorem|thm",
    "Section": "section|sec|§",
    "Lemma": "lemma",
    "Table": "table",
    "Remark": "remark",
    "Algorithm": "algorithm",
}
_NUMBER = r"\(?(\d{1,3}(?:\.\d+)*)\)?"  # 7, (7) or 4.1.2
_RANGE = r"to|-+|–"
# One number, or a range's two ends.
_SPAN = re.compile(rf"{_NUMBER}(?:\s*(?:{_RANGE})\s*{_NUMBER})?", re.IGNORECASE)

#: One mention of a place: its kind, and then a number, a range or a list of them.
MENTION = re.compile(
    rf"(?<![\w-])(?P<kind>{'|'.join(_KINDS.values())})s?\.?\s*"
    rf"(?P<numbers>{_NUMBER}(?:\s*(?:{_RANGE}|,\s*and|,|and)\s*{_NUMBER})*)(?![\w.])",
    re.IGNORECASE,
)

# What each section holds, apart from its subsections.
_SECTIONS = {
    "2": "Lemmas 1 to 3",
    "3": "Eqs. 1 to 3, Remark 1",
    "4.1": "Eqs. 4 to 6, Table 1",
    "4.1.1": "Eqs. 7 to 15",
    "4.1.2": "Eq. 16",
    "4.1.3": "Eqs. 17 to 22, Algorithm 1, Remark 2",
    "4.1.4": "Eq. 23, Table 2, Theorem 1",
    "4.2": "Eqs. 24 to 26, Table 3",
    "4.2.1": "Eqs. 27 to 33",
    "4.2.2": "Theorem 2",
}


def named(text: str) -> set[str]:
    """Return the places that a text names, each in one spelling, such as "Eq. 7"."""
    places = set()
    for mention in MENTION.finditer(text):
        word = mention["kind"].lower()
        kind = next(kind for kind, spellings in _KINDS.items() if word in spellings.split("|"))
        for first, last in _SPAN.findall(mention["numbers"]):
            places |= {f"{kind} {number}" for number in _between(first, last or first)}
    return places


def covered(text: str) -> set[str]:
    """Return the places that a text names, and every section that they lie in."""
    places = named(text)
    sections = [number for number, held in _SECTIONS.items() if named(held) & places]
    sections += [place.removeprefix("Section ") for place in places if place.startswith("Section")]
    for number in sections:
        while number:  # 4.1.2 lies in 4.1, and that in 4
            places.add(f"Section {number}")
            number = number.rpartition(".")[0]
    return places


def _between(first: str, last: str) -> list[str]:
    """Return the numbers from one to the other, if they differ only in their last part."""
    first_stem, dot, first_part = first.rpartition(".")
    last_stem, _, last_part = last.rpartition(".")
    too_long = max(len(first_part), len(last_part)) > 3  # no place has so high a number
    if first_stem != last_stem or too_long:
        return [first, last]
    start, stop = sorted([int(first_part), int(last_part)])
    return [f"{first_stem}{dot}{n}" for n in range(start, stop + 1)]
