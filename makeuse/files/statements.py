"""Compare what a file says about its numbers, in a title, footnote or column, with what they are taken to mean."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from makeuse.core.schemas.declarations import Table
from makeuse.core.settings import Settings
from makeuse.core.words import is_note, plain, quoted
from makeuse.files import unit_words
from makeuse.files.unit_words import folded

_SCALE_NAMES = {1.0: "plain units", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
# The tables whose `value` is not an amount that can be summed.
NOT_MONEY = ("satellites", "first_round", "adjustments")
# The valuation of each table that has one.
_VALUATION = dict.fromkeys(
    ("make", "outputs", "trade", "imported_use", "reference_imported_use"), "producers'"
) | dict.fromkeys(("use", "reference_use", "famex"), "purchasers'")
_YEARS = re.compile(
    r"(?<![\d.,$/-])((?:19|20)\d\d)(?: ?(?:-|\u2013|/|to|a) ?((?:19|20)?\d\d))?(?![\d/-]|[.,]\d| ?= ?1)"
)
# Years that are not the year of the figures: of a source, a revision or a classification.
_OF_A_SOURCE = (
    r"\b(sources?|fuentes?|fontes?|download|extract|extrait|retriev|updat|revis|publi|releas|prepar|creat|sav|receiv"
    r"|check|print|export(ed|e le)|edit|version|vintage|copyright|benchmark|base|since|until|mis a jour"
    r"|ac?tualiza|elabora|naics|scian|isic|nace|cnae|ciiu|sic\b|cpa\b|sna\b|scn\b|esa\b|sec\b|catalog|no\."
    r"|(act|law|statutes?|regulations?|decree|loi|reglement|decret|ley|lei|decreto)\b)|©"
)
_OTHER_YEARS = re.compile(rf"{_OF_A_SOURCE}|\b\d\d? [a-z]{{3,9}}\.? \d{{4}}|\b[a-z]{{3,9}}\.? \d\d?, \d{{4}}")
# Months that are not those of the figures, or that only end their year.
_OTHER_MONTHS = re.compile(rf"{_OF_A_SOURCE}|\b(collect|fieldwork|interview|conduct|compil|enter|issued|draft|closed)")
_WHOLE_YEAR = re.compile(r"\b(years?|fy|annual|(12|twelve) months|as (at|of)|annee|exercice|ano|ejercicio|exercicio)\b")
_SHORT_YEAR = re.compile(r"\bfy ?'?(\d\d)(?!\d)")
_INDEX_BASE = re.compile(r"((?:19|20)\d\d)\)? ?= ?1|\bbase\D{0,12}((?:19|20)\d\d)")
_CURRENT_PRICES = re.compile(r"\bcurrent (prices?|dollars)|(prix|dollars) courants|prec[io]+s corr?i?entes")
_PER_HEAD = re.compile(r"\b(per|par|por) (capita|head|person|personne|persona|pessoa|habitante?|adult|employee)\b")
_REVERSED = re.compile(r"\bsigns? (are |is )?reversed|reversed signs?|signes? inverses?|(signos?|sina(l|is)) invertid")


@dataclass(frozen=True)
class Assumptions:
    """What a table's numbers are taken to mean. Nothing is compared with a field that is None.

    `valuation` overrides the table's own. Without margins the two valuations are the same. `tables` are those that
    have a file of their own. `hidden_cells` has the table, row and column of each entry in that extract.
    """

    settings: Settings | None = None
    region: str | None = None
    year: int | None = None
    regions: Collection[str] = ()
    valuation: str | None = None
    has_margins: bool = False
    tables: Collection[str] = ()
    hidden_cells: Collection[tuple[str, str, str]] = ()


@dataclass(frozen=True)
class Meaning:
    """The assumptions as they apply to one file, which has `columns` of its table.

    `scale_stated` is set if the file states a multiple somewhere, so that a bare `dollars` only names the currency.
    `has_quantities` is set if it has a column of quantities, to which a physical unit then belongs.
    """

    table: Table
    columns: Collection[str]
    assumed: Assumptions
    scale_stated: bool = False
    has_quantities: bool = False

    @property
    def is_pattern(self) -> bool:
        """A reference is another year's or region's table, and only its proportions count."""
        return self.table.name.startswith("reference_")

    @property
    def has_figures(self) -> bool:
        return any(c.type == "number" and c.name in self.columns and c.name != "share" for c in self.table.columns)

    @property
    def is_money(self) -> bool:
        return bool({"value", "average"} & {*self.columns}) and self.table.name not in ("satellites", "first_round")

    @property
    def scale(self) -> float | None:
        """The multiple that the file's amounts or counts are taken to be in."""
        if {"average", "families"} & {*self.columns}:
            return 1.0
        settings = self.assumed.settings
        return settings.scale if settings and self.is_money and not self.is_pattern else None

    def money(self, rows: pd.DataFrame) -> float:
        """The size of some rows, in the tables' units. Spending per family counts as that of one family."""
        if not self.is_money:
            return 0.0
        if "value" in rows:
            return float(rows["value"].abs().sum())
        scale = self.assumed.settings.scale if self.assumed.settings else 1.0
        return float((rows["average"] * rows.get("count", 1.0)).abs().sum() / scale)

    def conflict(self, text: str, *, years: bool = True) -> str | None:
        """How a text contradicts the assumptions, as a clause that begins `the amounts were read as`, or the like."""
        if not self.has_figures:
            return None
        clauses = (
            self.unit_conflict(text),
            self.period_conflict(text),
            self._measure_conflict(text),
            self.valuation_conflict(text),
            self.base_conflict(text),
            years and not is_note(text) and not _OTHER_YEARS.search(folded(text)) and self.year_conflict(text),
            years and self._region_conflict(text),
            _REVERSED.search(folded(text)) and "the signs were read as they stand",
        )
        return next((clause for clause in clauses if clause), None)

    def unit_conflict(self, text: str, *, bare_money: bool = True) -> str | None:
        own = unit_words.currency_in(self.assumed.settings.currency) if self.assumed.settings else None
        foreign = own and self.is_money and not self.is_pattern and unit_words.currency_in(text) not in (None, own)
        stated = unit_words.scale_in(text)
        if stated is None and bare_money and self.is_money and not self.scale_stated and not foreign:
            stated = 1.0 if unit_words.is_plain_money(text) else None
        if stated and self.scale and stated != self.scale:
            source = ", as `scale` in makeuse.toml says" if "value" in self.columns else ""
            return f"the figures were read as {_SCALE_NAMES.get(self.scale, f'units of {self.scale:,g}')}{source}"
        if foreign:
            return f"the amounts were read as {own}"
        if unit_words.is_percent(text) and not self.is_pattern and not {"percent", "index"} & {*self.columns}:
            return "the figures were not read as percentages"
        if "index" in self.columns and unit_words.is_percent(text):
            return "the figures were read as index levels"
        return "the figures were not read as amounts per person" if _PER_HEAD.search(folded(text)) else None

    def period_conflict(self, text: str) -> str | None:
        if "period" in self.columns or self.is_pattern or not {"value", "average", "index"} & {*self.columns}:
            return None
        is_part = unit_words.period_in(text) not in (None, "year") or self._names_months(folded(text))
        return "the figures were read as a whole year's" if is_part else None

    def _names_months(self, text: str) -> bool:
        """A month of a later year is when the file was made."""
        if _OTHER_MONTHS.search(text):
            return False
        if months := unit_words.months_in(text):
            return months < 12
        year = self.assumed.year or r"\d{4}"
        one = rf"(?<!\d )\b({unit_words.MONTH})\.? (de )?{year}\b|\b(month of|mois de|mes de) ({unit_words.MONTH})\b"
        return bool(re.search(one, text)) and not _WHOLE_YEAR.search(text) and not is_note(text)

    def _measure_conflict(self, text: str) -> str | None:
        if not self.is_money or self.is_pattern:
            return None
        if not self.has_quantities and unit_words.is_in_physical_units(text):
            return "the figures were read as money"
        is_level = self.table.name not in ("shock", "adjustments") and not is_note(text)
        return "the figures were read as levels, not changes" if is_level and unit_words.is_change(text) else None

    def valuation_conflict(self, text: str) -> str | None:
        if not (self.is_money or "rate" in self.columns):
            return None
        if self.table.name.endswith("_previous_prices"):
            if not unit_words.is_volume(text) and _CURRENT_PRICES.search(folded(text)):
                return "the amounts were read as at the previous year's prices"
        elif unit_words.is_volume(text) and not self.is_pattern:
            return "the amounts were read as at current prices"
        own, stated = (
            self.assumed.valuation or _VALUATION.get(self.table.name.removesuffix("_previous_prices")),
            unit_words.valuation_in(text),
        )
        if "rate" in self.columns and stated == "producers'":
            return "each rate was read as a share of the purchasers' value"
        if own and stated not in (None, own) and self.assumed.has_margins:
            return f"the amounts were read as at {own} prices"
        return None

    def base_conflict(self, text: str) -> str | None:
        base = _INDEX_BASE.search(folded(text)) if "index" in self.columns else None
        if base and self.assumed.settings and int(base[1] or base[2]) != self.assumed.settings.prices.base_year:
            return "each index was taken to be on the same base in every year"
        return None

    def year_conflict(self, text: str) -> str | None:
        text = _SHORT_YEAR.sub(lambda short: f" {19 if short[1] >= '60' else 20}{short[1]}", folded(text))
        year, spans = self.assumed.year, _YEARS.findall(text)
        if year is None or self.is_pattern or not spans:
            return None
        if any(int(first) <= year <= int(first[: 4 - len(last)] + last) or int(first) == year for first, last in spans):
            return None
        return f"the figures were read as those of {year}"

    def _region_conflict(self, text: str) -> str | None:
        if self.table.name == "shock" and "region" in self.columns:
            return None
        # A name of one letter is too likely to be something else.
        named = {
            name for name in self.assumed.regions if len(name) > 1 and re.search(rf"\b{re.escape(name)}\b", text[:500])
        }
        if self.is_pattern or not named or self.assumed.region in named or self.table.name == "trade" or is_note(text):
            return None
        return self.region_clause

    @property
    def region_clause(self) -> str:
        return f"the figures were read as those of {quoted(self.assumed.region or '')}"

    def is_own_region(self, text: str) -> bool:
        """`Nova Scotia` agrees with the folder `NS`, and `Canada` with `CAN`, unless another folder has that name."""
        name, own = plain(text), plain(self.assumed.region or "")
        if name == own or name in map(plain, self.assumed.regions):
            return name == own
        short, long = sorted((name, own), key=len)
        return len(short) > 1 and (long.startswith(short) or "".join(word[:1] for word in long.split("_")) == short)
