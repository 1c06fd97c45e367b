"""Judge each column that a table does not declare, by its heading and by what it holds.

Most are remarks, and are only entered in the account. One that could change what a number means is a warning.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from makeuse.core.array_types import Floats, Integers
from makeuse.core.errors import listed
from makeuse.core.words import plain, quoted
from makeuse.files import unit_words
from makeuse.files.heading_words import subject_of
from makeuse.files.numbers import flags, matches, parse_numbers
from makeuse.files.stated_units import is_amount
from makeuse.files.statements import Meaning

# A column with more distinct texts than this holds names or remarks, and no vocabulary.
_VOCABULARY = 60
# The remarks that are worth comparing with the table's unit, and with its period.
_IN_UNITS = (
    r"(?i)\b(in|en|em) (\$|€|thousand|mill|billion|miles|milh|dollars|euros|cents|US|per ?cent)"
    r"|^(\S+ )?(dollars|euros|thousands|millions|USD|EUR|\$ ?'?000)$"
)
_PER_PERIOD = r"(?i)^(per|par|por) \S+$|^(weekly|monthly|quarterly|hebdomadaire|mensuel|mensual|mensal|semanal)$"
_TIMED = ("period", "unit", "base", "year")
_HARMLESS_STATUS = re.compile(
    r"[abepr]|0|ok|no?|non|nao|false|none|free|public\w*|normal|final\w*|defin\w+|valid\w*|actual|approv\w+|aprob\w+"
    r"|aprov\w+|report\w+|respond\w+|publi\w+|revis\w+|prelim\w+|provis\w+|estim\w+|imput\w+|check\w+|verif\w+"
    r"|complet\w+|acti[fv]\w*|ativ[ao]|receiv\w+|observ\w+|accept\w+|done|clean|edited|good"
)
_GRAVE_STATUS = re.compile(
    r"suppressed|supprimee?|suprimid[ao]|confiden[tc]i[ae]l(le)?|withheld|secret|sigilos[ao]|delete[d]?|cancell?ed"
    r"|annulee?|anulad[ao]|cancelad[ao]|void|duplicate|doublon|duplicad[ao]|superseded|withdrawn|rejected|rejetee?"
    r"|rechazad[ao]|rejeitad[ao]|excluded?|exclue?|excluid[ao]|do_not_use|out_of_scope|not_available|missing"
    r"|non_?response|non_disponible|no_disponible|nao_disponivel"
)
_ORIGINS = re.compile(r"domesti\w+|interieure?s?|nacion\w+|import(ed|e|ee|ado|ada)?s?|foreign|etranger|extranjero")
_RISES = r"plus|positi(ve|f|vo)|increase|rise|hausse|aumento"
_SIGNS = re.compile(
    rf"[-+\u2212]|debito?|credito?|dr|cr|minus|negati(ve|f|vo)|decrease|decline|fall|cut|reduction|baisse|{_RISES}"
    r"|disminuci[oó]n|queda"
)
_POSITIVE = re.compile(rf"\+|\+?1|{_RISES}")
YES, NO = r"1|y|yes|true|oui|si|sim|vrai", r"0|n|no|false|non|nao|faux"
_MONTHS = re.compile(rf"({unit_words.MONTH})\.?( \d{{4}})?|\d{{4}}-(0[1-9]|1[0-2])")
# Under these headings a number says which part of the year, and not how many.
_NUMBERED_PERIODS = re.compile(r"(.*_)?(quarter|qtr|trimestre|semest(er|re)|month|mes)(_(no|num\w*))?")
_SCENARIOS = re.compile(
    r"(low|high|medium|mid|central|base(line)?|best|worst|optimist\w*|pes+imist\w*|bas|haut|bajo|baixo|alto)(_case)?"
    r"|(scenario|option|variant|escenario|cenario)_?\w+"
)
PHASE_WORDS = (r"(^|_)(constru|build)", r"(^|_)(operat|operac|exploitation)")
_EVENT_WORDS = re.compile(
    r"(.*_)?(clos(e|es|ed|ing|ures?)|shut_?down|fermeture|cierre|contribution|(shop|retail)_sales?)(_.*)?"
)
_PROSE = re.compile(
    r"(.*_)?(titles?|titre|titulo|names?|nom|labels?|libelle|descri\w+|not[ea]s?|comm?ent\w*|remar\w+|memo|sources?)"
)
_HEAD_IT_REGION = "If it says where the rows happen, head it 'region'."
_ROW_NUMBERS = re.compile(r"|id|n[or]?|num(ber)?|index|item|(row|line)(_(id|no|number))?")


@dataclass(frozen=True, eq=False)
class ExtraColumn:
    """`cells` has the column's text in each record of data, and `lines` the line of each."""

    heading: str
    position: int
    cells: pa.Array
    lines: Integers

    @cached_property
    def subject(self) -> str | None:
        return subject_of(self.heading)

    @cached_property
    def distinct(self) -> pa.Array:
        values = self.cells.unique()
        return values.filter(~matches(values, "^$"))

    @cached_property
    def texts(self) -> list[str]:
        """The first few distinct texts."""
        return list(self.distinct[: _VOCABULARY + 1].to_pylist())

    @cached_property
    def numbers(self) -> Floats | None:
        """The distinct numbers, if the column holds little else."""
        values = np.fmax(*(parse_numbers(self.distinct[:1000], mark, percent=True) for mark in ".,"))
        values = np.where(np.isfinite(point := parse_numbers(self.distinct[:1000], percent=True)), point, values)
        return values[np.isfinite(values)] if len(values) and np.isfinite(values).mean() >= 0.6 else None

    @cached_property
    def labels(self) -> Integers:
        """A number for each record's text; -1 where it is blank."""
        indices = self.cells.dictionary_encode().indices.to_numpy()
        return np.where(matches(self.cells, "^$"), -1, indices)

    @property
    def name(self) -> str:
        return quoted(self.heading) if self.heading else f"number {self.position + 1}, which has no heading,"

    def matching(self, pattern: str) -> list[str]:
        """The first few distinct texts that have a pattern in them."""
        return list(self.distinct.filter(matches(self.distinct, pattern))[:_VOCABULARY].to_pylist())

    def records(self, rows: pd.DataFrame, texts: list[str]) -> pd.DataFrame:
        """The rows in which the column holds one of the texts. A list that was cut short stands for every text."""
        wanted = self.distinct if len(texts) >= _VOCABULARY else pa.array(texts, self.cells.type)
        return rows[rows["line"].isin(self.lines[flags(pc.is_in(self.cells, wanted))])]

    def holds_only(self, test: Callable[[str], object]) -> bool:
        """Whether the column is a short vocabulary, nearly all of which passes a test."""
        return len(self.texts) <= _VOCABULARY and bool(np.mean([bool(test(text)) for text in self.texts]) >= 0.75)


@dataclass(frozen=True)
class Doubt:
    """Why an unread column may matter. `certain` is set where the numbers cannot be right as they were read."""

    texts: list[str]
    clause: str
    advice: str
    certain: bool = False

    def message(self, column: ExtraColumn) -> str:
        held = listed(map(quoted, self.texts), 4)
        return f"The column {column.name} holds {held}, but is not read: {self.clause}. {self.advice}"


def doubt_about(
    column: ExtraColumn, meaning: Meaning, codes: Mapping[str, Mapping[str, str]], rows: pd.DataFrame
) -> Doubt | None:
    """`codes` has the codes that each declared column may hold, and `rows` the records as they were read."""
    if doubt := _renamed(column, meaning, codes, rows):
        return doubt
    if "code" in meaning.table.names:
        return None
    figures = partial(_figures, codes=codes)
    rules = (_units, _periods, _years, _regions, _valuations, _signs, _scenarios, _statuses, figures)
    found = (rule(column, meaning) for rule in (rules if meaning.has_figures else (_selectors, _statuses)))
    doubt = next(filter(None, found), None) or _row_valuations(column, meaning, rows) or _weights(column, meaning, rows)
    return doubt or (_in_shock(column, meaning) if meaning.table.name == "shock" else None)


def _in_shock(column: ExtraColumn, meaning: Meaning) -> Doubt | None:
    """Clients head a shock's columns as they please, so one is judged by what it holds unless it is plainly prose."""
    heading, names = plain(column.heading), {text: plain(text) for text in column.texts}
    regions = {plain(region) for region in meaning.assumed.regions} - {plain(meaning.assumed.region or "")}
    if found := [text for text, name in names.items() if name in regions]:
        return Doubt(found, "no row was placed by it", _HEAD_IT_REGION)
    if _PROSE.fullmatch(heading):
        return None
    if found := [text for text, name in names.items() if _EVENT_WORDS.fullmatch(name)]:
        advice = "If it says what the rows are, head it 'event' and write closure, contribution or shop_sales."
        return Doubt(found, "no row was taken for a closure, a contribution or shop sales because of it", advice)
    staged = heading == "stage" or all(any(re.search(words, name) for name in names.values()) for words in PHASE_WORDS)
    if staged and len(names) > 1 and "phase" not in meaning.columns:
        return Doubt(column.texts, "the rows were added together", "To keep them apart, head it 'phase'.")
    is_serial = _ROW_NUMBERS.fullmatch(heading) and all(text.isdigit() for text in names)
    is_serial = is_serial and column.texts[0] in ("0", "1")
    if not is_serial and (found := [text for text in names if is_amount(text)]):
        advice = (
            "If these figures count, head the column 'value', 'jobs', 'payroll' or 'margin'. If not, call it 'note'."
        )
        return Doubt(found, "no result depends on it", advice)
    return None


def _renamed(
    column: ExtraColumn, meaning: Meaning, codes: Mapping[str, Mapping[str, str]], rows: pd.DataFrame
) -> Doubt | None:
    """An optional column that the file lacks or leaves blank, under another heading."""
    blank = {name for name in codes if name in rows and (rows[name] == "").all()}
    for declared in (c for c in meaning.table.columns if c.name not in meaning.columns or c.name in blank):
        if declared.name == "period":
            # Months and quarters are periods too, though the table has no such choice.
            continue
        if declared.choices:
            # Among many titles, one may be `Scrap` by chance.
            names = {plain(text) for text in column.texts}
            fits = len(names) <= 8 and bool(names & {*declared.choices} - {declared.default})
            fits = fits and not re.search("tit|name|nom|label|libel|descr", plain(column.heading))
        elif declared.name in codes:
            fits = column.numbers is None and column.holds_only(codes[declared.name].__contains__)
        else:
            fits = declared.name == "share" and column.subject in ("share", "weight")
            fits = fits and column.numbers is not None and bool((column.numbers != 1).any())
        if fits:
            clause = f"the table was read as having no {declared.name}"
            return Doubt(column.texts, clause, f"If that is what it gives, head it '{declared.name}'.")
    return None


def _conflicts(texts: list[str], test: Callable[[str], str | None], advice: str) -> Doubt | None:
    found = {text: clause for text in texts if (clause := test(text))}
    return Doubt(list(found), next(iter(found.values())), advice) if found else None


def _is_unit(text: str) -> bool:
    named = unit_words.scale_in(text) or unit_words.is_plain_money(text) or unit_words.physical_unit(text)
    return len(text.split()) <= 4 and bool(named or unit_words.currency_in(text) or text == "%")


def _units(column: ExtraColumn, meaning: Meaning) -> Doubt | None:
    advice = "Convert the figures, and then remove the column."
    headed = column.subject in ("unit", "currency")
    if not headed and (column.numbers is not None or not column.holds_only(_is_unit)):
        remarks = column.matching(_IN_UNITS)
        return _conflicts(remarks, meaning.unit_conflict, advice)
    texts = column.texts
    if column.subject == "unit" and column.numbers is not None:
        # A multiple, or the power of ten that stands for one.
        expected = meaning.scale or column.numbers[0]
        agrees = (column.numbers == expected).all() or (10.0 ** column.numbers.clip(-99, 99) == expected).all()
        return None if agrees else Doubt(texts, "no figure was multiplied by it", advice)
    if meaning.table.name == "satellites":
        return None
    scales = {unit_words.scale_in(text) or 1.0 for text in texts if _is_unit(text) and _is_money_unit(text)}
    if len(scales) > 1 and meaning.is_money:
        certain = column.subject == "unit" and "_" not in plain(column.heading)
        return Doubt(texts, "all the figures would be taken to be in one unit", advice, certain)
    bare = column.subject != "currency"
    if doubt := _conflicts(texts, lambda text: meaning.unit_conflict(text, bare_money=bare), advice):
        return doubt
    if meaning.has_quantities or len(texts) > _VOCABULARY:
        return None
    if meaning.is_money and not meaning.is_pattern and any(map(unit_words.physical_unit, texts)):
        return Doubt(texts, "the figures were read as money", advice)
    if len({plain(text) or text for text in texts}) > 1 and (len(scales) != 1 or not all(map(_is_unit, texts))):
        return Doubt(texts, "all the figures were taken to be in one unit", advice)
    understood = all(_is_unit(text) or unit_words.period_in(text) or unit_words.valuation_in(text) for text in texts)
    if not understood and meaning.is_money and not meaning.is_pattern and "_" not in plain(column.heading):
        return Doubt(texts, "the figures were read as money, in the project's own unit", advice)
    if len({unit_words.currency_in(text) for text in texts} - {None}) > 1:
        return Doubt(texts, "all the amounts were taken to be in one currency", advice)
    return None


def _is_money_unit(text: str) -> bool:
    return unit_words.physical_unit(text) is None and text != "%"


def _periods(column: ExtraColumn, meaning: Meaning) -> Doubt | None:
    if meaning.is_pattern or column.subject == "history":
        return None
    takes_period = "period" in meaning.table.names
    advice = "Give the figures for a year" + (
        ", or head the column 'period' and write week or year in it." if takes_period else "."
    )
    clause = "the figures were read as " + ("`period` says" if "period" in meaning.columns else "a whole year's")
    if column.numbers is not None:
        whole = {"m": 12, "w": 52, "s": 52, "d": 365, "j": 365}.get(plain(column.heading)[:1], 1)
        numbered = _NUMBERED_PERIODS.fullmatch(plain(column.heading))
        short_of = {"duration": (column.numbers != whole).any(), "period": numbered or (column.numbers != 1).any()}
        return Doubt(column.texts, clause, advice) if short_of.get(column.subject or "") else None
    if "period" in meaning.columns and column.subject != "period":
        return None
    short = column.holds_only(lambda text: len(text.split()) <= 3 and unit_words.period_in(text))
    months = column.subject != "remark" and column.holds_only(lambda text: _is_month(text, meaning))
    if (column.subject == "remark" and short) or not (short or months or column.subject in _TIMED):
        remarks = column.matching(_PER_PERIOD)
        return _conflicts(remarks, meaning.period_conflict, advice)
    unknown = "other" if months or column.subject == "period" else None
    other = [
        t for t in column.texts if (unit_words.period_in(t) or unknown) not in (None, "year") and t not in ("A", "Y")
    ]
    return Doubt(other, clause, advice) if other else None


def _is_month(text: str, meaning: Meaning) -> bool:
    """`2000-01` is a fiscal year in 2000, and January in any other year."""
    year = meaning.assumed.year or 0
    fiscal = text in (f"{year}-{(year + 1) % 100:02}", f"{year - 1}-{year % 100:02}")
    return bool(_MONTHS.fullmatch(unit_words.folded(text))) and not fiscal and (text[0].isdigit() or len(text) > 2)


def _is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(FY ?)?(19[5-9]|20[0-5])\d([-/]\d\d(\d\d)?|\.0)?|FY ?\d\d([-/]\d\d)?", text))


def _years(column: ExtraColumn, meaning: Meaning) -> Doubt | None:
    if column.subject == "base" or "100" in column.texts[0]:
        if "index" in meaning.columns:
            advice = "Check that it is, or link the series."
            return _conflicts(column.texts, lambda text: meaning.base_conflict(f"base {text}"), advice)
        if column.subject == "base":
            return _conflicts(column.texts, meaning.year_conflict, "Give the amounts at that year's own prices.")
    if plain(column.heading) in ("date", "fecha", "data") and meaning.table.name != "adjustments":
        # A later date may be that of a return's receipt, but an earlier one cannot be.
        dates = (re.search(r"\b(19|20)\d\d\b", text) for text in column.texts)
        earlier = [found[0] for found in dates if found and int(found[0]) < (meaning.assumed.year or 0)]
        return _conflicts(earlier, meaning.year_conflict, "Keep each year's rows in that year's file.")
    if column.subject not in ("year", "valuation") and not (column.subject is None and column.holds_only(_is_year)):
        return None
    advice = "Keep each year's rows in that year's file, at that year's prices."
    years = {text[:4] if re.match(r"\d{4}-\d\d-", text) else text.removesuffix(".0"): text for text in column.texts}
    if meaning.is_pattern or meaning.assumed.year is None:
        several = len(years) > 1 and column.subject == "year"
        return Doubt(column.texts, "all the rows were taken to be of one year", advice) if several else None
    short = "FY" if re.search(r"(^|_)(fy|year|yr)$", plain(column.heading)) else ""
    return _conflicts(
        list(years), lambda text: meaning.year_conflict(short + text if text[0].isdigit() else text), advice
    )


def _regions(column: ExtraColumn, meaning: Meaning) -> Doubt | None:
    regions = meaning.assumed.regions
    named = column.subject in (None, "state") and len(regions) > 1 and column.holds_only(regions.__contains__)
    headed = column.subject == "region" or (
        column.subject == "state" and not column.holds_only(lambda text: _HARMLESS_STATUS.fullmatch(plain(text)))
    )
    if column.holds_only(lambda text: _ORIGINS.fullmatch(plain(text))) and "input" in meaning.columns:
        advice = "Give each purchase once, with its domestic and imported parts together."
        return Doubt(column.texts, "each row was taken for the whole purchase", advice)
    if not (named or headed):
        return None
    advice = _HEAD_IT_REGION if meaning.table.name == "shock" else "Keep each region's rows in that region's file."
    if meaning.is_pattern or meaning.assumed.region is None:
        several = len(column.texts) > 1
        return Doubt(column.texts, "all the rows were taken to be of one region", advice) if several else None
    other = [text for text in column.texts if not meaning.is_own_region(text)]
    return Doubt(other, meaning.region_clause, advice) if other else None


def _valuations(column: ExtraColumn, meaning: Meaning) -> Doubt | None:
    def is_valuation(text: str) -> object:
        return len(text.split()) <= 4 and (unit_words.valuation_in(text) or unit_words.is_volume(text))

    unheaded = column.subject != "scenario" and column.holds_only(is_valuation)
    if column.subject not in ("valuation", "base", "unit") and not unheaded:
        return None
    advice = "Revalue the amounts." + " Or choose the other valuation with --prices." * bool(meaning.assumed.valuation)
    if doubt := _conflicts(column.texts, meaning.valuation_conflict, advice):
        return doubt
    stated = {unit_words.valuation_in(text) for text in column.texts}
    unknown = column.subject == "valuation" and column.numbers is None and None in stated and len(column.texts) > 1
    by_row = bool({"table", "flow"} & {*meaning.columns})
    if meaning.is_money and (unknown or (len(stated - {None}) > 1 and not by_row)):
        return Doubt(column.texts, "all the amounts were taken to be valued in one way", advice)
    return None


def _row_valuations(column: ExtraColumn, meaning: Meaning, rows: pd.DataFrame) -> Doubt | None:
    """In controls, the ledger and the census, the valuation depends on each row's table or flow."""
    side = next((name for name in ("table", "flow") if name in rows and meaning.is_money), None)
    stated = {text: unit_words.valuation_in(text) for text in column.texts if len(text.split()) <= 4}
    if side is None or not meaning.assumed.has_margins or column.numbers is not None or not any(stated.values()):
        return None
    pairs = pd.DataFrame(
        {"bought": rows[side].isin(["use", "purchases"]).array, "text": column.cells.to_pandas().array}
    )
    other = [
        text
        for bought, text in pairs.drop_duplicates().itertuples(index=False)
        if stated.get(text) == ("producers'" if bought else "purchasers'")
    ]
    clause = "purchases were read as at purchasers' prices, and output as at producers' prices"
    return Doubt(other, clause, "Revalue the amounts.") if other else None


def _signs(column: ExtraColumn, _meaning: Meaning) -> Doubt | None:
    texts = [text.casefold() for text in column.texts]
    # A lone dash is how people leave a remark empty.
    by_content = texts != ["-"] and all(map(_SIGNS.fullmatch, texts))
    if (column.subject == "sign" or by_content) and not all(map(_POSITIVE.fullmatch, texts)):
        return Doubt(column.texts, "the signs were read as they stand", "Put the sign on the figure itself.")
    return None


def _scenarios(column: ExtraColumn, meaning: Meaning) -> Doubt | None:
    unheaded = column.subject is None and meaning.table.name == "shock"
    named = column.subject == "scenario" or (unheaded and all(_SCENARIOS.fullmatch(plain(t)) for t in column.texts))
    if named and len({plain(text) for text in column.texts}) > 1:
        advice = "If they are alternatives, give each a file of its own."
        return Doubt(column.texts, "the rows of all the scenarios were added together", advice)
    return None


def _statuses(column: ExtraColumn, meaning: Meaning) -> Doubt | None:
    if column.subject == "switch":
        drops = re.search("excl|del|ign|skip|drop|dup|fix|lock|bind", plain(column.heading))
        flagged = [text for text in column.texts if not re.fullmatch(NO if drops else YES, plain(text))]
    elif column.subject == "status":
        flagged = [text for text in column.texts if text != "-" and not _HARMLESS_STATUS.fullmatch(plain(text))]
    else:
        flagged = [text for text in column.texts if _GRAVE_STATUS.fullmatch(plain(text))]
        flagged = flagged or (column.texts if column.subject is None and column.texts in (["x"], ["X"]) else [])
    hidden = any(declared.suppressible for declared in meaning.table.columns)
    advice = "Remove the rows that do not count" + (", and write x for a suppressed value." if hidden else ".")
    return Doubt(flagged, "every row was used as it stands", advice) if flagged else None


def _figures(column: ExtraColumn, meaning: Meaning, codes: Mapping[str, Mapping[str, str]]) -> Doubt | None:
    """A second column of amounts, which may be the right one, or more of the table."""
    coded = any(column.heading in own for own in codes.values())
    of_year = column.subject in ("year", "currency", "valuation") and subject_of(column.heading[:5]) == "figure"
    if column.numbers is None or not (column.subject == "figure" or coded or of_year or not column.heading):
        return None
    steps = np.diff(column.numbers)
    if not column.heading and column.position == 0 and (steps == np.round(steps)).all():
        return None  # Row numbers, as pandas and R write them.
    figures = listed(f"'{c.name}'" for c in meaning.table.columns if c.type == "number" and c.name in meaning.columns)
    return Doubt(column.texts, f"only the figures in {figures} were used", "If these count, put them there.")


def _selectors(column: ExtraColumn, meaning: Meaning) -> Doubt | None:
    """In a table without figures, such as a concordance, a column that says to which cases a row applies."""
    selects = column.subject in ("year", "region", "sign") or plain(column.heading) in ("industry", "flow", "group")
    if selects and len(column.texts) > 1:
        return Doubt(column.texts, "every row applies in every case", "Keep only the rows that always apply.")
    return None


def _weights(column: ExtraColumn, meaning: Meaning, rows: pd.DataFrame) -> Doubt | None:
    numbers = column.numbers
    if numbers is None or (numbers == 1).all() or column.subject not in ("weight", "share", "currency", None):
        return None
    if column.subject is None:
        # A sampling weight is at least 1, is the same throughout a return, and is 1 for some or a fraction.
        if "establishment" not in rows or "weight" in meaning.columns or numbers.min() < 1 or numbers.max() > 5000:
            return None
        serial = np.array_equal(np.sort(numbers), np.arange(1, len(numbers) + 1))
        if serial or not (numbers.min() == 1 or (numbers % 1).any()) or not is_of_establishment(column, rows):
            return None
    elif (column.subject == "share" and "establishment" not in rows and meaning.table.name != "shock") or re.search(
        r"(^|_)(kg|t|tonnes|lbs?)$", plain(column.heading)
    ):
        return None
    takes_weight = "weight" in meaning.table.names and "weight" not in meaning.columns
    advice = "If it is a sampling weight, head it 'weight'." if takes_weight else "If it is a weight, apply it first."
    return Doubt(column.texts, "no figure was multiplied by it", advice)


def is_of_establishment(column: ExtraColumn, rows: pd.DataFrame) -> bool:
    """Whether each establishment has at most one text in the column."""
    filled = column.labels >= 0
    pairs = pd.DataFrame({"of": rows["establishment"].array[filled], "text": column.labels[filled]}).drop_duplicates()
    return not pairs["of"].duplicated().any()
