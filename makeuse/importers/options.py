"""The keys of a layout file, in which the user says what the files do not, or corrects how they were read."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from makeuse.core.errors import Problem, RefusalError, listed, suggestion
from makeuse.core.kinds import BROAD
from makeuse.core.schemas.project_tables import CLASSIFICATIONS
from makeuse.core.settings.file_settings import Reading
from makeuse.files import limits
from makeuse.files.encodings import decode, is_encoding

# Roles are the broad kinds. Titles narrow them afterwards.
FINAL_KINDS, PRIMARY_KINDS = (
    tuple(kind for kind in CLASSIFICATIONS[name].columns[-1].choices if kind not in BROAD[name])
    for name in ("final_demand", "primary_inputs")
)
COMMODITY, INDUSTRY, IMPORTS, MARGIN, ADJUSTMENT = "commodity", "industry", "imports", "margin", "adjustment"
TOTAL, VALUE_ADDED, IGNORE, JOBS, QUESTION = "total", "value_added", "ignore", "jobs", "?"
TOTALS = (TOTAL, VALUE_ADDED, "gdp")
TRANSPOSED = "transposed_use"
BELOW_OUTPUT = ("competing_imports", "import_duties")
EXTRACTS = ("famex", "prices", "satellites", "outputs", "controls")
_ANY_LINE = (COMMODITY, INDUSTRY, *TOTALS, IGNORE, QUESTION)

_CHOICES = {
    "extract": EXTRACTS,
    "flow": ("domestic", "imports", "exports"),
    "table": ("make", "use"),
    "annual": ("sum", "mean"),
    "decimal": ("auto", ".", ","),
    "rows": (*PRIMARY_KINDS, IMPORTS, ADJUSTMENT, *BELOW_OUTPUT, JOBS, *_ANY_LINE),
    "columns": (*FINAL_KINDS, MARGIN, "product_taxes", "subsidies", "output", *_ANY_LINE),
    "holds": ("use", TRANSPOSED, "supply", "make", "imported_use", IGNORE, QUESTION),
    "prices": ("current", "previous"),
    "valuation": ("basic", "producers", "purchasers"),
}


@dataclass(frozen=True)
class TableLayout:
    """One of a layout file's `[[tables]]`: where a matrix stands, what it holds, and the roles of its lines."""

    holds: str = QUESTION
    file: tuple[str, ...] = ()
    sheet: tuple[str, ...] = ()
    cells: str = ""
    row_labels: str = ""
    column_labels: str = ""
    year: int = 0
    scale: float = 0.0
    prices: str = ""
    valuation: str = ""
    rows: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Options:
    """The keys of a layout file. Blank and zero mean that the files decide.

    `written_for` tells the figures for which an import wrote the file, and `flags` names the keys that flags gave.
    """

    region: str = ""
    year: int = 0
    currency: str = ""
    scale: float = 0.0
    decimal: str = "auto"
    encoding: str = "auto"
    supply: str = ""
    use: str = ""
    zeros: tuple[str, ...] = ()
    check: bool = True
    rows: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    tables: tuple[TableLayout, ...] = ()
    written_for: str = ""
    extract: str = ""
    flow: str = ""
    account: str = ""
    table: str = "use"
    annual: str = ""
    select: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, str] = field(default_factory=dict)
    flags: tuple[str, ...] = ()

    @property
    def reading(self) -> Reading:
        return Reading(self.decimal, self.encoding)  # type: ignore[arg-type]


def read_toml(path: Path) -> dict[str, Any]:
    text, _ = decode(limits.read_bytes(path, str(path), limits.SETTINGS_BYTES), str(path))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        message = f'These settings cannot be read: {error}. Each line is key = "text" or key = number.'
        raise limits.refusal(str(path), message) from None


def read_options(path: Path) -> Options:
    given = read_toml(path)
    if isinstance(given.get("reading"), dict):
        given |= given.pop("reading")
    tables = given.pop("tables", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise RefusalError(Problem("Each table begins with a line that reads [[tables]].", str(path)))
    tables = [own | {key: [own[key]] for key in ("file", "sheet") if isinstance(own.get(key), str)} for own in tables]
    faults = [_fault(key, value, Options()) for key, value in given.items()]
    for number, table in enumerate(tables, 1):
        turned = {"rows": "columns", "columns": "rows"} if table.get("holds") == TRANSPOSED else {}
        own = (_fault(turned.get(key, key), value, TableLayout()) for key, value in table.items())
        faults += [f"Table {number}: {fault}" for fault in own if fault]
    if any(faults):
        raise RefusalError(*(Problem(fault, str(path)) for fault in faults if fault))
    return Options(**_settled(given), tables=tuple(TableLayout(**_settled(table)) for table in tables))


def _settled(given: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in given.items()}


def _fault(key: str, value: object, defaults: Options | TableLayout) -> str | None:
    names = [declared.name for declared in fields(defaults) if declared.name != "flags"]
    if key not in names:
        above = " It belongs above the first [[tables]]." * hasattr(Options(), key)
        return f"There is no setting '{key}'.{above or suggestion(key, names)}"
    default = getattr(defaults, key)
    if isinstance(default, bool):
        return None if isinstance(value, bool) else f"{key} must be true or false."
    if isinstance(default, int):
        return None if type(value) is int and 1000 <= value <= 9999 else f"{key} must be a number of four digits."
    if isinstance(default, float):
        fits = isinstance(value, int | float) and not isinstance(value, bool) and 1e-9 <= value <= 1e15
        return None if fits else f"{key} must be a positive number, such as 1000."
    if isinstance(default, tuple):
        texts, form = value if isinstance(value, list) else [None], 'a list of texts, such as ["..", ":"]'
    elif isinstance(default, str):
        texts, form = [value], "text in quotation marks"
    else:
        texts, form = [*value.values()] if isinstance(value, dict) else [None], 'a section of "label" = "text" lines'
    for text in texts:
        if not isinstance(text, str):
            return f"{key} must be {form}."
        if key in _CHOICES and text not in _CHOICES[key]:
            return f"'{text}' under {key} is none of {listed(_CHOICES[key], 25)}.{suggestion(text, _CHOICES[key])}"
        if key == "encoding" and not is_encoding(text):
            return f"'{text}' is not a code page, such as cp1250."
    return None
