"""Read the unit in which a client states an amount: `$ millions`, `CAD 2025`, `jobs`, or the `m` of `50m`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from makeuse.core.words import is_note
from makeuse.files import unit_words
from makeuse.files.unit_words import folded

JOBS = r"jobs?|employment|employees|workers|persons|ftes?|emplois?|empleos?|empregos?"
_PAYROLL = r"payroll|wages|salaries|compensation|labou?r income"
_MULTIPLES = {"k": 1e3, "m": 1e6, "mm": 1e6, "b": 1e9, "tn": 1e12, "trillion": 1e12, "trillions": 1e12}
_YEAR = re.compile(r"(?<![\d,.])(?:fy ?)?((?:19|20)\d\d)(?:[-/]\d\d(?:\d\d)?|\.0)?(?![\d,.])")
_FILLER = re.compile(
    r"\b(in|of|at|en|em|de|d|x|current|constant|nominal|plain|whole|actual|prices?|prix|purchasers?|producers?|basic"
    r"|buyers?|(per|a) (year|annum)|annual|yearly|canadian|canadiens?|american|us|sterling|output|sales|currency"
    r"|(retail|consumer|shop) prices|change|full time( equivalents?)?|number)\b|[^\w%]"
)
# The words and signs that several currencies share, with those that they may mean.
_SHARED = {
    r"\$|\bdollars?\b|\bdolar(es)?\b": r"..D|MXN|CLP|COP|ARS|BRL|UYU|DOP|CUP|NIO",
    r"\bpesos\b": r"MXN|CLP|COP|ARS|UYU|DOP|CUP|PHP",
    r"\bpounds\b": r"..P",
    r"\bfrancs\b": r"..F",
    "¥": r"JPY|CNY",
}
_PHRASES = re.compile(r"[()\[\];]|: |, (?!000)| [-\u2013\u2014] |\b(?=(?:in|at) )")
_DOLLARS = {r"\bau?\$": "AUD", r"\bnz\$": "NZD"}
_CELL = re.compile(r"([-+(\u2212]?)\s*([^\d\s.,()+\u2212-]{0,4})\s*([-+(\u2212]?[.,]?\d(?:[\d.,' ]*\d)?)\s*(\D*?)(\)?)")


@dataclass(frozen=True)
class StatedUnit:
    """What a text says of an amount. `measure` is `jobs`, `payroll`, `percent` or blank; `money` names a currency."""

    text: str = ""
    multiple: float | None = None
    money: bool = False
    measure: str = ""
    year: int | None = None
    prices: str = ""


def stated_unit(text: str, currency: str = "") -> StatedUnit | None:
    """None unless every word is understood. `currency` is the project's, whose name may be any."""
    rest = folded(text)
    if re.fullmatch(r"1(,?000)*(\.0)?", rest):
        return StatedUnit(text, float(rest.replace(",", "")))
    year, measure, money, multiple = _YEAR.search(rest), "", False, None
    rest = _YEAR.sub(" ", rest)
    scaled = unit_words.scale_in(rest)
    for name, pattern in (("jobs", rf"\b({JOBS})\b"), ("payroll", rf"\b({_PAYROLL})\b"), ("percent", r"%|per ?cent")):
        if re.search(pattern, rest):
            rest, measure = re.sub(pattern, " ", rest), name
    own = rf"|\b{re.escape(folded(currency))}\b" if folded(currency) and not unit_words.scale_in(currency) else ""
    rest, found = re.subn(rf"\b(au?|nz)\$|{unit_words.ANY_MONEY}{own}", " ", rest)
    money = bool(found) or rest.strip() == "currency"
    for word in _FILLER.sub(" ", rest).split():
        size = _MULTIPLES.get(word) or unit_words.scale_in(word)
        if not (size or (scaled and re.fullmatch(r"1|1?(000)+s?", word))):
            return None
        multiple = multiple or size
    prices = (unit_words.valuation_in(text) or "").rstrip("'")
    return StatedUnit(text, scaled or multiple, money, measure, int(year[1]) if year else None, prices)


def title_unit(lines: Iterable[str], currency: str) -> StatedUnit:
    """What titles say in phrases of their own, as in `Budget in $ millions, 2024 prices`.

    Where two phrases disagree, neither counts.
    """
    sizes, others = [], []
    for line in lines:
        phrases = [phrase.strip("#. ") for phrase in _PHRASES.split(line[:500]) if phrase.strip("#. ")]
        units = [stated_unit(phrase, currency) for phrase in phrases]
        for place, unit in enumerate(units):
            if unit is None or unit.measure or re.search(r"(?i)\bnot$", "".join(phrases[place - 1 : place])):
                continue
            # Amid other words, as in `Visitors (thousands) and their spending`, a multiple may be of anything.
            is_of_amounts = all(units[place:]) or (unit.money and not is_note(line))
            is_size = unit_words.scale_in(unit.text) or (unit.money and unit.multiple)
            if is_of_amounts and (is_size or unit_words.is_plain_money(unit.text)):
                sizes.append(unit)
            elif re.search(r"\bpri(ces|x)\b", folded(unit.text)) and not is_note(line):
                others.append(unit)
    multiples = {unit.multiple for unit in sizes if unit.multiple}
    sizes = sizes if len(multiples) < 2 else []
    years = {unit.year for unit in (*sizes, *others) if unit.year}
    prices = {unit.prices for unit in (*sizes, *others) if unit.prices}
    return StatedUnit(
        ", ".join(unit.text for unit in sizes),
        multiples.pop() if len(multiples) == 1 else None,
        any(unit.money for unit in sizes),
        year=years.pop() if len(years) == 1 else None,
        prices=prices.pop() if len(prices) == 1 else "",
    )


def year_in(text: str) -> int | None:
    """A fiscal year such as 2024-25 counts as the year in which it starts."""
    found = _YEAR.search(folded(text))
    return int(found[1]) if found else None


def currency_of(text: str) -> str | None:
    named = (code for pattern, code in _DOLLARS.items() if re.search(pattern, folded(text)))
    return next(named, None) or unit_words.currency_in(text)


def is_foreign(text: str, currency: str) -> bool:
    """Whether a text names a currency that cannot be the project's."""
    own = currency_of(currency) or currency.upper()
    if not re.fullmatch(r"[A-Z]{3}", own):
        dollars = re.search(r"\$|dollar", folded(currency))
        return bool(dollars and not (currency_of(text) or "D").endswith("D"))
    if stated := currency_of(text):
        return stated != own
    return any(re.search(word, folded(text)) and not re.fullmatch(codes, own) for word, codes in _SHARED.items())


def is_amount(text: str, currency: str = "") -> bool:
    """Whether a cell is a number, with or without a unit."""
    found = _CELL.fullmatch(text)
    return bool(found and (not (found[2] or found[4]) or split_amount(text, currency)))


def split_amount(text: str, currency: str = "") -> tuple[str, StatedUnit] | None:
    """A cell such as `-$1.2 billion` as its bare number and its unit. None if it is no such thing."""
    if not (found := _CELL.fullmatch(text)):
        return None
    sign, before, number, after, closing = found.groups()
    words = f"{before} {after}".strip()
    # `mil` is a thousand in Portuguese and Spanish, and often a million in English.
    unit = stated_unit(words, currency) if words and not re.search(r"\bmil\b", folded(words)) else None
    if unit is None or not (unit.multiple or unit.money or unit.measure):
        return None
    return f"{sign}{number}{closing}", unit
