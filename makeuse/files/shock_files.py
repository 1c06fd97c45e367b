"""Read a shock as a client states it, and bring each row's money to the tables' unit."""

import io
import re
import zipfile
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.errors import Problem, RefusalError, amount_text, listed
from makeuse.core.schemas.model_tables import SHOCK
from makeuse.core.settings import Settings
from makeuse.core.words import plain, printable, quoted
from makeuse.files import limits, unit_words
from makeuse.files.columns import LARGEST
from makeuse.files.given_tables import Given, checked, opened
from makeuse.files.heading_words import subject_of
from makeuse.files.long_form import find_header
from makeuse.files.notices import MOST
from makeuse.files.shock_sheets import AMOUNTS, ShockSheet, shock_sheet, table_with
from makeuse.files.stated_units import StatedUnit, currency_of, is_foreign, stated_unit, year_in
from makeuse.files.statements import Assumptions
from makeuse.files.workbook_marks import OWN_CURRENCY, number_formats

_SILENT = StatedUnit()
_UNITS = "Write a unit such as `dollars`, `thousands`, `$ millions` or `jobs`."
_ADVICE = {
    "prices": "Write producers or purchasers.",
    "year": "All the rows were added together. Give the year of the prices here, and name periods under `phase`.",
}
_TAXES = r"(?: \w+)? (?:tax|taxes|vat|gst|hst)\b"
_WITH_TAX = re.compile(rf"\b(?:incl\w*\.?|inclusive of){_TAXES}|\b(?:tax|taxes|vat|gst|hst)[ -]inclu|\bttc\b")
_WITHOUT_TAX = re.compile(rf"\b(?:excl\w*\.?|before|net of|without|not including){_TAXES}")
_MULTIPLES = {1.0: "", 1e3: " thousand", 1e6: " million", 1e9: " billion", 1e12: " trillion"}


@dataclass(frozen=True, eq=False)
class StatedShock:
    """`rows` has the `shock` table's columns, with `value` and `payroll` in the tables' unit at the prices of `year`.

    `year` is a number, null where none is stated. `percent` is a change in an industry's output that is given so.
    `stated` has each row's amounts in words, and `line` its line.
    """

    rows: pd.DataFrame
    file: str
    warnings: tuple[str, ...]


class _UnreadableError(Exception):
    """The column of one row that cannot be read, and why."""


def read_shock(
    given: Given,
    classifications: Classifications | None,
    assumed: Assumptions,
    prices: str = "producers",
    unit: str | None = None,
    price_year: int | None = None,
) -> StatedShock:
    """`prices`, `unit` and `price_year` hold for the rows that do not give their own."""
    settings = assumed.settings or Settings()
    default = stated_unit(unit, settings.currency) if unit else _SILENT
    if default is None:
        raise RefusalError(f"The unit {quoted(unit or '')} is not understood. {_UNITS}")
    default = replace(default, year=price_year or default.year, prices=default.prices or prices)
    grids, context, file = opened(given, SHOCK, classifications, assumed)
    formats = _number_formats(file) if any(grid.format == "workbook" for grid in grids.values()) else {}
    sheets = {name: shock_sheet(grid, settings.currency, formats.get(name, {})) for name, grid in grids.items()}
    likeliest = max(sheets, key=lambda name: _fitness(name, sheets[name]), default="")
    sheet = sheets.get(likeliest)
    if sheet:
        context = replace(context, assumed=_as_stated(assumed, sheet, default))
    warnings: list[str] = []
    table = table_with(sheet.columns if sheet else frozenset())
    parsed = checked({name: each.grid for name, each in sheets.items()}, table, context, file, warnings)
    for heading, texts in parsed.extras.items():
        if subject_of(heading) == "currency" and (others := [t for t in texts if is_foreign(t, settings.currency)]):
            raise RefusalError(Problem(_foreign(others[0], settings), file, None, printable(heading)))
    absent = {c.name: "" if c.type == "text" else np.nan for c in SHOCK.columns if c.name not in parsed.rows}
    reader = _RowReader(sheets.get(parsed.sheet) or sheets[likeliest], default, settings)
    rows, problems = [], []
    for row in parsed.rows.assign(**absent).to_dict("records"):
        try:
            rows.append(reader.read(row))
        except _UnreadableError as error:
            problems.append(Problem(error.args[1], file, row["line"], error.args[0]))
    if not (rows or problems):
        problems.append(Problem("The shock has no rows. Give a commodity and a value.", file))
    if len(reader.currencies) > 1:
        problems.append(Problem(f"The rows are in {listed(sorted(reader.currencies))}. Give them in one.", file))
    if problems:
        raise RefusalError(*problems[:MOST])
    named = next((name for name, texts in parsed.extras.items() if texts and subject_of(name) == "currency"), "")
    warnings += reader.doubts(file, named) + _tax_doubts(reader.sheet.titles, {row["prices"] for row in rows}, file)
    return StatedShock(pd.DataFrame(rows), file, tuple(warnings))


def extraction_rows(industries: str | Iterable[str], *, closure: bool) -> pd.DataFrame:
    codes = [industries] if isinstance(industries, str) else list(industries)
    return pd.DataFrame({"industry": codes, "event": "closure" if closure else "contribution"})


def first_region(given: Given, regions: Collection[str]) -> str | None:
    """The region to open for a shock, if each of its rows names one."""
    grids, _, _ = opened(given, SHOCK, None, Assumptions())
    known = {plain(region): region for region in regions}
    for grid in grids.values():
        header, _ = find_header(grid, SHOCK)
        headings = [plain(text) for text in grid.row(header)] if grid.height else []
        if "region" in headings:
            rows = (row for row in range(header + 1, grid.height) if grid.counts[row] > 1)
            named = [plain(grid.cell(row, headings.index("region"))) for row in rows]
            return next((known[name] for name in named if name in known), None) if all(named) else None
    return None


def _number_formats(file: str) -> dict[str, dict[tuple[int, int], str]]:
    data = io.BytesIO(limits.read_bytes(Path(file), file))
    if not zipfile.is_zipfile(data):
        return {}
    with zipfile.ZipFile(data) as archive:
        return number_formats(archive)


def _tax_doubts(titles: Iterable[str], prices: Collection[str], file: str) -> list[str]:
    """Where a title says that the amounts include or exclude tax, and their valuation says the opposite."""
    found = []
    for title in titles:
        if _WITHOUT_TAX.search(unit_words.folded(title)):
            wrong, clause = "purchasers", "include tax. Add the tax to the amounts."
        elif _WITH_TAX.search(unit_words.folded(title)):
            wrong, clause = "producers", "exclude tax. If they are what buyers pay, use --prices purchasers."
        else:
            continue
        if wrong in prices:
            message = f"The file says {quoted(title)}, but the amounts were read at {wrong}' prices, which {clause}"
            found.append(str(Problem(message, file)))
    return found


def _foreign(text: str, settings: Settings) -> str:
    return f"{quoted(text)} is not the tables' currency, {settings.currency}. Convert the amount to that."


def _fitness(name: str, sheet: ShockSheet) -> tuple[bool, bool, bool, int]:
    return len(sheet.columns) > 1, plain(name) == SHOCK.name, not sheet.grid.hidden, len(sheet.columns)


def _as_stated(assumed: Assumptions, sheet: ShockSheet, default: StatedUnit) -> Assumptions:
    """What is said of the whole file, against which its other remarks are checked."""
    said = (sheet.headings.get("value", _SILENT), sheet.title, default)
    settings, multiple = assumed.settings, _multiple(said)
    year = next((each.year for each in said if each.year), assumed.year)
    prices = next(each.prices for each in said if each.prices)
    return replace(
        assumed,
        settings=replace(settings, scale=multiple) if settings and multiple else settings,
        year=None if "year" in sheet.columns else year,
        valuation=f"{prices}'",
    )


def _multiple(said: tuple[StatedUnit, ...]) -> float | None:
    """A currency alone means plain currency, unless a multiple is stated too."""
    return next((each.multiple for each in said if each.multiple), 1.0 if any(each.money for each in said) else None)


class _RowReader:
    """The nearest statement wins: the cell's own, then its row's, its heading's, the title's and the option's."""

    def __init__(self, sheet: ShockSheet, default: StatedUnit, settings: Settings) -> None:
        self.sheet, self.default, self.settings = sheet, default, settings
        self.currencies: set[str] = set()
        self._bare: list[int] = []
        self._small: list[int] = []
        self._shown: list[tuple[int, str, str]] = []
        self._worded = False
        self._unread: dict[str, tuple[str, int]] = {}

    def read(self, row: dict[Any, Any]) -> dict[Any, Any]:
        own = stated_unit(row["unit"], self.settings.currency) if row["unit"] else _SILENT
        if own is None:
            raise _UnreadableError("unit", f"The unit {quoted(row['unit'])} is not understood. {_UNITS}")
        valued = stated_unit(row["prices"], self.settings.currency) if row["prices"] else _SILENT
        if valued is None:
            is_retail = re.search(r"\b(retail|consumers?|shop)\b", unit_words.folded(row["prices"]))
            named = "purchasers" if is_retail else unit_words.valuation_in(row["prices"]) or ""
            valued = StatedUnit(prices=named.rstrip("'"))
            if not named:
                self._unread.setdefault("prices", (row["prices"], row["line"]))
        dated = StatedUnit(year=year_in(row["year"]))
        if row["year"] and not dated.year:
            self._unread.setdefault("year", (row["year"], row["line"]))
        found = dict.fromkeys((*AMOUNTS, "percent"), np.nan)
        words, nearest = [], [dated, valued, own]
        for column in (name for name in AMOUNTS if row[name] == row[name]):
            measure, amount, text = self._amount(row, column, own)
            if found[measure] == found[measure]:
                raise _UnreadableError(column, f"The row gives its {measure} twice. Keep one.")
            found[measure] = amount
            words.append(text)
            nearest.append(self.sheet.headings.get(column, _SILENT))
        nearest.append(self.sheet.title)
        if len(years := {each.year for each in nearest if each.year}) > 1:
            raise _UnreadableError(
                "year", f"The row's prices are said to be of {listed(sorted(years))}. Keep one year."
            )
        prices = next(each.prices for each in (*nearest, self.default) if each.prices)
        year = float(min(years, default=self.default.year or np.nan))
        return row | found | {"year": year, "prices": prices, "stated": ", ".join(words)}

    def _amount(self, row: dict[Any, Any], column: str, own: StatedUnit) -> tuple[str, float, str]:
        """What the cell measures, its amount, and the same in words."""
        cell = self.sheet.cells.get((column, row["line"]), _SILENT)
        heading, number = self.sheet.headings.get(column, _SILENT), float(row[column])
        if column != "value" and (own.measure or heading.multiple or heading.money):
            own = _SILENT
        near = (cell, own, heading)
        default = self.default if column == "value" or not self.default.measure else _SILENT
        unsaid = "" if any(each.money for each in near) else default.measure
        measure = next((each.measure for each in near if each.measure), unsaid) or column
        if (column != "value" and measure != column) or (column == "jobs" and cell.money):
            raise _UnreadableError(column, f"This column takes {column}, and the cell gives something else.")
        shown = self.sheet.formats.get((column, row["line"]))
        if measure == "percent" and cell.money and shown is None:
            raise _UnreadableError(column, "The amount is said to be both money and a percentage. Keep one unit.")
        self._worded |= own.measure in ("jobs", "percent") or _multiple((own,)) not in (None, self.settings.scale)
        if measure in ("jobs", "percent"):
            counted = next((e.multiple for e in (*near, default) if e.multiple and e.measure == measure), 1.0)
            number *= cell.multiple or (heading.multiple if column == "jobs" else None) or counted
            return measure, number, f"{amount_text(number)}{' jobs' if measure == 'jobs' else '% of its output'}"
        wider: tuple[StatedUnit, ...] = (own, heading, self.sheet.title)
        # A payroll without a unit of its own is in that of `value`.
        if column == "payroll" and _multiple(wider) is None:
            wider = (self.sheet.headings.get("value", _SILENT),)
        for each in (cell, *wider, default):
            self._check_currency(each, "unit" if each is own else column)
        # A row's own unit overrides a title or the option, which speak for the rest of the file.
        rivals = [each for each in ((own, heading) if own.multiple else (*wider, default)) if each.multiple]
        if not cell.multiple and len({each.multiple for each in rivals}) > 1:
            units = listed(quoted(each.text) for each in rivals)
            raise _UnreadableError(column, f"The amount is said to be in {units}. Keep one unit.")
        stated = _multiple(wider) or _multiple((default,))
        multiple = cell.multiple or stated or (1.0 if cell.money else self.settings.scale)
        amount = number * (multiple / self.settings.scale)
        if abs(amount) > LARGEST:
            raise _UnreadableError(column, f"The amount is beyond the limit of {LARGEST:g}.")
        if stated is None and number:
            self._worded |= multiple != self.settings.scale
            self._bare += [row["line"]] * (cell is _SILENT)
            self._small += [row["line"]] * (
                shown is None and cell.money and not cell.multiple and abs(number) < 1e3 <= self.settings.scale
            )
        size = _MULTIPLES.get(multiple, f" x {multiple:,g}")
        text = f"{self.settings.currency} {amount_text(number)}{size}".strip()
        # A format may be mere decoration, so say where it decided the size.
        if shown is not None and number and not self._is_confirmed(cell, multiple, stated):
            self._shown.append((row["line"], shown, text))
        return measure, amount, text + " of payroll" * (measure == "payroll")

    def _is_confirmed(self, cell: StatedUnit, multiple: float, stated: float | None) -> bool:
        """Whether the rest of the file, or else the tables' unit, agrees with what a number format shows."""
        return multiple == (stated or self.settings.scale) and bool(stated or cell.money or cell.multiple)

    def _check_currency(self, unit: StatedUnit, column: str) -> None:
        if not unit.money:
            return
        if is_foreign(unit.text, self.settings.currency):
            raise _UnreadableError(column, _foreign(unit.text, self.settings))
        self.currencies |= {code for code in (currency_of(unit.text),) if code}

    def doubts(self, file: str, currency_column: str) -> list[str]:
        tables = self.settings.unit or "the tables' units"
        found = [
            (line, f"The column '{column}' holds {quoted(text)}, which is not read. {_ADVICE[column]}")
            for column, (text, line) in self._unread.items()
        ]
        if self._worded and self._bare:
            message = f"Other amounts in the file give their own unit. Those that give none were read as {tables}."
            found.append((self._bare[0], message))
        elif currency_column and self._bare and self.settings.scale != 1:
            message = f"The column {quoted(currency_column)} gives no multiple, so the amounts were read as {tables}. "
            found.append((self._bare[0], message + "If they are plain currency, head that column 'unit'."))
        if self._shown:
            line, words, text = self._shown[0]
            shows = {"": "a scaled figure", OWN_CURRENCY: "a currency sign"}.get(words) or quoted(words)
            message = (
                f"The cell's number format shows {shows}, so it was read as it is shown: {text}. "
                + f"So were {len(self._shown) - 1} more. " * (len(self._shown) > 1)
                + f"If the number that is stored is in {tables}, give the cell a plain format."
            )
            found.append((line, message))
        if self._small:
            message = f"An amount with a currency sign is read as plain currency, and not as {tables}. "
            found.append((self._small[0], message + "If a multiple is meant, give it under `unit`."))
        return [str(Problem(message, file, line)) for line, message in found]
