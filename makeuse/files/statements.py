"""Compare what a file says about its numbers, in a title, footnote or column, with what they are taken to mean."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from makeuse.core.schemas.declarations import Table
from makeuse.core.settings import Settings
from makeuse.core.words import is_note, plain, quoted
from makeuse.files import unit_words
from makeuse.files.unit_words import folded

_SCALE_NAMES = {1.0: "plain units", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
# The tables whose `value` is not an amount that can be summed.
NOT_MONEY = ("satellites", "first_round", "adjustments")
# The valuation of each table that has one.
_VALUATION = dict.fromkeys(("make", "outputs", "trade", "imported_use"), "producers'") | dict.fromkeys(
    ("use", "reference_use", "famex"), "purchasers'"
)
_YEARS = re.compile(
    r"(?<![\d.,$/-])((?:19|20)\d\d)(?: ?(?:-|\u2013|/|to|a) ?((?:19|20)?\d\d))?(?![\d/-]|[.,]\d| ?= ?1)"
)
# Years that are not the year of the figures: of a source, a revision or a classification.
_OTHER_YEARS = re.compile(
    r"\b(sources?|fuentes?|fontes?|download|extract|extrait|retriev|updat|revis|publi|releas|prepar|creat|sav|receiv"
    r"|check|print|export(ed|e le)|edit|version|vintage|copyright|benchmark|base|since|until|mis a jour"
    r"|ac?tualiza|elabora|naics|scian|isic|nace|cnae|ciiu|sic\b|cpa\b|sna\b|scn\b|esa\b|sec\b|catalog|no\.)"
    r"|©|\b\d\d? [a-z]{3,9}\.? \d{4}|\b[a-z]{3,9}\.? \d\d?, \d{4}"
)
_INDEX_BASE = re.compile(r"((?:19|20)\d\d)\)? ?= ?1|\bbase\D{0,12}((?:19|20)\d\d)")
_PER_HEAD = re.compile(r"\b(per|par|por) (capita|head|person|personne|persona|pessoa|habitante?|adult|employee)\b")
_REVERSED = re.compile(r"\bsigns? (are |is )?reversed|reversed signs?|signes? inverses?|(signos?|sina(l|is)) invertid")


@dataclass(frozen=True)
class Assumptions:
    """What a table's numbers are taken to mean. Nothing is compared with a field that is None.

    `valuation` overrides the table's own. Without margins the two valuations are the same. `tables` are those that
    have a file of their own.
    """

    settings: Settings | None = None
    region: str | None = None
    year: int | None = None
    regions: Collection[str] = ()
    valuation: str | None = None
    has_margins: bool = False
    tables: Collection[str] = ()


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

    def conflict(self, text: str, *, years: bool = True) -> str | None:
        """How a text contradicts the assumptions, as a clause that begins `the amounts were read as`, or the like."""
        if not self.has_figures:
            return None
        clauses = (
            self.unit_conflict(text),
            self.period_conflict(text),
            self.valuation_conflict(text),
            self.base_conflict(text),
            years and not is_note(text) and not _OTHER_YEARS.search(folded(text)) and self.year_conflict(text),
            years and self._region_conflict(text),
            _REVERSED.search(folded(text)) and "the signs were read as they stand",
        )
        return next((clause for clause in clauses if clause), None)

    def unit_conflict(self, text: str, *, bare_money: bool = True) -> str | None:
        stated = unit_words.scale_in(text)
        if stated is None and bare_money and self.is_money and not self.scale_stated:
            stated = 1.0 if unit_words.is_plain_money(text) else None
        if stated and self.scale and stated != self.scale:
            source = ", as `scale` in makeuse.toml says" if "value" in self.columns else ""
            return f"the figures were read as {_SCALE_NAMES.get(self.scale, f'units of {self.scale:,g}')}{source}"
        own = unit_words.currency_in(self.assumed.settings.currency) if self.assumed.settings else None
        if own and self.is_money and not self.is_pattern and unit_words.currency_in(text) not in (None, own):
            return f"the amounts were read as {own}"
        if unit_words.is_percent(text) and not self.is_pattern and not {"percent", "index"} & {*self.columns}:
            return "the figures were not read as percentages"
        if "index" in self.columns and unit_words.is_percent(text):
            return "the figures were read as index levels"
        return "the figures were not read as amounts per person" if _PER_HEAD.search(folded(text)) else None

    def period_conflict(self, text: str) -> str | None:
        if "period" in self.columns or self.is_pattern or not {"value", "average", "index"} & {*self.columns}:
            return None
        return None if unit_words.period_in(text) in (None, "year") else "the figures were read as a whole year's"

    def valuation_conflict(self, text: str) -> str | None:
        if not (self.is_money or "rate" in self.columns):
            return None
        if unit_words.is_volume(text) and not self.is_pattern:
            return "the amounts were read as at current prices"
        own, stated = self.assumed.valuation or _VALUATION.get(self.table.name), unit_words.valuation_in(text)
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
        year, spans = self.assumed.year, _YEARS.findall(folded(text))
        if year is None or self.is_pattern or not spans:
            return None
        if any(int(first) <= year <= int(first[: 4 - len(last)] + last) or int(first) == year for first, last in spans):
            return None
        return f"the figures were read as those of {year}"

    def _region_conflict(self, text: str) -> str | None:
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
