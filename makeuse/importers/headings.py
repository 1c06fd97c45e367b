"""The year, scale and prices that a table's heading states, each with the words that state it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import PurePath

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.core.words import quoted
from makeuse.files import unit_words
from makeuse.importers.line_names import role_named, says, without
from makeuse.importers.sheets import Sheet, folded

READ, PROVED, GUESSED, GIVEN = "read", "proved", "guessed", "given"
_YEAR = r"(?<![\d.,])(19[4-9]\d|20\d\d)(?!\d|[.,]\d)"


@dataclass(frozen=True)
class Stated:
    """A fact, whether it was read, proved, guessed or given, and its source. `doubted` means that it has a rival."""

    value: float
    basis: str
    source: str
    doubted: bool = False


def years_in(text: str) -> list[int]:
    """The years that are no part of a span, nor the date of a base, a classification or a release."""
    text = re.sub(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d{4} ?= ?100", " ", folded(text).replace("_", " "))
    # A fiscal year belongs to the year in which it begins.
    text = re.sub(r"(\d{4}) ?[-/\u2013] ?(\d{4})", lambda s: s[1] if int(s[2]) == int(s[1]) + 1 else " ", text)
    return [int(year) for year in dict.fromkeys(re.findall(_YEAR, without(text, "other_years")))]


def year_in(text: str) -> int | None:
    return next(iter(years_in(text)), None)


def file_year(sheet: Sheet) -> int | None:
    years = years_in(re.sub(r"(\d{4})\W(?=\d{4})", r"\1 x ", PurePath(sheet.grid.file).stem))
    return years[0] if len(years) == 1 else None


def stated_year(heading: Sequence[str], sheet: Sheet) -> Stated | None:
    """The year that stands alone, or else is in the title, the sheet's name or the rest of the heading.

    It is a guess where the heading has another as likely, or where only the file's name could decide and differs.
    """
    found, named = [], file_year(sheet)
    for text in (*heading, sheet.tab):
        alone = len(without(folded(text), "year").strip(" :,.()")) <= 9 and text is not sheet.tab
        priced = scale_in(text) or unit_words.currency_in(text)
        rank = 0 if alone else 1 if says(text, "title") or text.isdigit() else 3 if priced else 2
        years = years_in(without(folded(text), "price_year"))
        found += [(True, 4, year, text) for year in years_in(text) if not years]
        found += [(rank > 0 and year != named, rank, year, text) for year in years]
    if not found:
        return None
    found.sort(key=lambda each: each[:2])
    other, rank, year, text = found[0]
    rivals = {each[2] for each in found if each[:2] == (other, rank)} - {year} if rank else set()
    rivals |= {named} if named and other and rank > 1 else set()
    source = f"the sheet's name, {quoted(text)}" if text is sheet.tab else quoted(" ".join(text.split()), 90)
    return (
        Stated(year, GUESSED, f"{source}, but {min(rivals)} is named too", True)
        if rivals
        else Stated(year, READ, source)
    )


def scale_in(text: str) -> float | None:
    """The multiple that a text states. `$ mil` may be a thousand or a million, and so states none."""
    words = re.findall(r"[十百千万萬億亿]|[^\W\d十百千万萬億亿]+", text)
    powers = [role_named(word, "multiples") for word in words if word.casefold() not in ("of", "de")]
    for named, run in groupby(powers, bool):
        if named and len(own := list(run)) > 1:
            return 10.0 ** sum(map(int, own))
    if re.search(r"(?i)(?<![r$])\$ ?mil\b", text):
        return 1e6 if "mil." in text.casefold() else None
    raised = re.search("10([³⁶⁹])", text)
    power = folded(raised[1]) if raised else role_named(text, "scales")
    return 10.0 ** int(power) if power else unit_words.scale_in(text)


def stated_scale(texts: Iterable[str]) -> Stated | None:
    """The first multiple that stands beside a currency, or else the first of all. Jobs have a unit of their own."""
    found = []
    for text in (part for whole in texts for part in re.split(r";|\. (?=[A-Z][a-z]{4})", whole)):
        money = bool(unit_words.currency_in(text) or says(text, "money"))
        scale = scale_in(text) or (1.0 if unit_words.is_plain_money(text) else None)
        if scale and (money or not says(text, "counted")):
            found.append(((scale == 1, not money), Stated(scale, READ, quoted(" ".join(text.split()), 90))))
    return min(found, key=lambda each: each[0])[1] if found else None


def is_volume(texts: Sequence[str], year: float = 0) -> bool:
    """Whether a heading says that the table is at constant prices, or at those of another year than its own."""
    priced = (years_in(text) for text in texts if says(text, "price_year"))
    other = bool(year) and any(set(years) - {year} for years in priced)
    return other or any(unit_words.is_volume(text) or says(text, "volume") for text in texts)


def proved_scale(texts: Iterable[str], numbers: Floats) -> Stated | None:
    """The unit of amounts in a note, such as $1 788m, if they are figures of the table."""
    figures = set(np.abs(numbers[np.isfinite(numbers)]).round().tolist())
    amounts = [found for text in texts for found in re.finditer(r"[$€£] ?(\d[\d ,]*)(m|million|bn|billion)\b", text)]
    same = [found for found in amounts if float(re.sub(r"\D", "", found[1])) in figures]
    if len(same) < max(3, len(amounts) / 2):
        return None
    return Stated(1e6 if same[0][2][0] == "m" else 1e9, PROVED, f"a note quotes its cells, as {quoted(same[0][0])}")
