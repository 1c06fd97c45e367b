"""Numbers as people write them: 1,234.5, 1 234,5, (12), 12-, $12, 1.2E+3."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from makeuse.core.array_types import Flags, Floats
from makeuse.core.errors import Problem, RefusalError
from makeuse.core.settings.file_settings import DEFAULT_READING, Reading

_PLAIN = r"^-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?$"
_CURRENCY = r"(?:(?:R|C|CA|US)?\$|[€£¥])"
# Applied in order, they leave a sign and the digits with their separators.
_TIDYING = (
    (r"[\x{00a0}\x{2007}\x{2009}\x{202f}]", " "),
    (r"[\x{2212}\x{2010}-\x{2013}]", "-"),
    (r"\x{2019}", "'"),
    (rf"^([-+(]?) *{_CURRENCY} *", r"\1"),
    (rf" *{_CURRENCY}(\)?)$", r"\1"),
    (r"^\( *(.*?) *\)$", r"-\1"),
    (r"^(.+)-$", r"-\1"),
    (r"^(?:\+|(-)) *([0-9.,])", r"\1\2"),
)


def flags(array: pa.Array) -> Flags:
    return np.asarray(array.to_numpy(zero_copy_only=False), dtype=bool)


def matches(texts: pa.Array, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(texts, pattern))


def _form(decimal: str) -> str:
    other = "," if decimal == "." else "."
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+" for mark in (other, " ", "'"))
    lakhs = r"|[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""
    return rf"^-?(([0-9]+|{grouped}{lakhs})([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][-+]?[0-9]{{1,3}})?$"


def _written(texts: pa.Array, decimal: str, percent: bool) -> Floats:
    hundredths = matches(texts, "%") & percent
    if percent:
        texts = pc.replace_substring_regex(texts, r"[ \x{00a0}\x{202f}]*%(\)?)$", r"\1")
    for pattern, replacement in _TIDYING:
        texts = pc.replace_substring_regex(texts, pattern, replacement, max_replacements=1 if "^" in pattern else None)
    valid = matches(texts, _form(decimal))
    digits = pc.replace_substring_regex(texts.filter(valid), "[ ',]" if decimal == "." else "[ '.]", "")
    values = np.full(len(texts), np.nan)
    values[valid] = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
    return np.where(hundredths, values / 100, values)


def parse_numbers(texts: pa.Array, decimal: str = ".", *, typed: Flags | None = None, percent: bool = False) -> Floats:
    """The value of each trimmed text, and NaN where it is no finite number.

    `typed` marks cells that the file stored as numbers, whose text has a point whatever the decimal mark.
    """
    plain = matches(texts, _PLAIN)
    if decimal != ".":
        plain = plain & (~matches(texts, r"\.") | (False if typed is None else typed))
    values = np.full(len(texts), np.nan)
    values[plain] = texts.filter(plain).cast(pa.float64()).to_numpy()
    rest = np.flatnonzero(~plain)
    rest = rest[matches(texts.take(rest), "[0-9]")]
    if len(rest):
        values[rest] = _written(texts.take(rest), decimal, percent)
    return np.where(np.isfinite(values), values + 0.0, np.nan)


def parse_number(text: str, decimal: str = ".") -> float | None:
    """One number, or None. For more than a few, `parse_numbers` is far quicker."""
    value = float(parse_numbers(pa.array([text.strip()], pa.string()), decimal)[0])
    return None if np.isnan(value) else value


def decimal_mark(
    texts: pa.Array, lines: NDArray[np.int64], file: str, delimiter: str | None, options: Reading = DEFAULT_READING
) -> str:
    """The decimal mark of a file's numbers that were written as text.

    The numbers that can be read only one way decide; then the delimiter or the setting. Failing these, a
    number such as 1,234 is refused.
    """
    commas = matches(texts, ",")
    if delimiter == "," and not commas.any() and not matches(texts, r"\..*\.").any():
        return "."
    marked = commas | matches(texts, r"\.")
    texts, lines = texts.filter(marked), lines[marked]
    point, comma = (parse_numbers(texts, mark, percent=True) for mark in ".,")
    only_point, only_comma = (np.isfinite(a) & np.isnan(b) for a, b in ((point, comma), (comma, point)))
    if only_point.any() and only_comma.any():
        odd, usual = (int(np.argmax(found)) for found in sorted((only_comma, only_point), key=np.count_nonzero))
        message = (
            f"'{texts[odd]}' has another decimal mark than '{texts[usual]}' on line {lines[usual]}. "
            "Use one decimal mark throughout the file."
        )
        raise RefusalError(Problem(message, file, int(lines[odd])))
    if only_point.any() or only_comma.any():
        return "." if only_point.any() else ","
    if options.decimal != "auto":
        return options.decimal
    either = np.isfinite(point) & (point != comma)
    if delimiter == "," or not either.any():
        return "."
    first = int(np.argmax(either))
    message = (
        f"'{texts[first]}' is ambiguous: it may be {point[first]:.12g} or {comma[first]:.12g}, and no other number "
        'in the file shows which. In makeuse.toml, under [reading], set decimal = "." for the first or '
        'decimal = "," for the second.'
    )
    raise RefusalError(Problem(message, file, int(lines[first])))
