"""Import options: what the user can state when the files do not."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from makeuse.core.errors import Problem, RefusalError, listed, suggestion
from makeuse.core.schemas.project_tables import CLASSIFICATIONS
from makeuse.core.settings.file_settings import Reading
from makeuse.files import limits
from makeuse.files.encodings import decode, is_encoding

FINAL_KINDS = CLASSIFICATIONS["final_demand"].columns[-1].choices
PRIMARY_KINDS = CLASSIFICATIONS["primary_inputs"].columns[-1].choices
TOTAL, IGNORE, MARGIN = "total", "ignore", "margin"
EXTRACTS = ("famex", "prices", "satellites", "outputs", "controls")

_CHOICES = {
    "extract": EXTRACTS,
    "flow": ("domestic", "imports", "exports"),
    "table": ("make", "use"),
    "annual": ("sum", "mean"),
    "decimal": ("auto", ".", ","),
    "rows": (*PRIMARY_KINDS, "commodity", "imports", TOTAL, IGNORE),
    "columns": (*FINAL_KINDS, "industry", MARGIN, "product_taxes", "subsidies", TOTAL, IGNORE),
}


@dataclass(frozen=True)
class Options:
    """The keys of the settings file. Blank and zero mean that the files decide."""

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
    extract: str = ""
    flow: str = ""
    account: str = ""
    table: str = "use"
    annual: str = ""
    select: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, str] = field(default_factory=dict)

    @property
    def reading(self) -> Reading:
        return Reading(self.decimal, self.encoding)  # type: ignore[arg-type]

    @property
    def with_point(self) -> "Options":
        """The options with a decimal point, for an agency that writes thousands as 1,234."""
        return replace(self, decimal=".") if self.decimal == "auto" else self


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
    faults = [fault for key, value in given.items() if (fault := _fault(key, value))]
    if faults:
        raise RefusalError(*(Problem(fault, str(path)) for fault in faults))
    settled: dict[str, Any] = {key: tuple(v) if isinstance(v, list) else v for key, v in given.items()}
    return Options(**settled)


def _fault(key: str, value: object) -> str | None:
    names = [declared.name for declared in fields(Options)]
    if key not in names:
        return f"There is no setting '{key}'.{suggestion(key, names)}"
    default = getattr(Options(), key)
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
            return f"'{text}' under {key} is none of {listed(_CHOICES[key], 20)}.{suggestion(text, _CHOICES[key])}"
        if key == "encoding" and not is_encoding(text):
            return f"'{text}' is not a code page, such as cp1250."
    return None
