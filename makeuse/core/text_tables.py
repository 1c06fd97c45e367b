"""Plain-text tables for the terminal."""

import re
from collections.abc import Iterable, Sequence

from makeuse.core.errors import amount_text

_NUMBER = re.compile(r"[-+]?\d[\d,]*\.\d+%?|")


def _shown(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else amount_text(value)
    return " ".join(str(value).split())


def short(title: str, widest: int = 44) -> str:
    return title if len(title) <= widest else title[: widest - 3] + "..."


def percent(part: float, whole: float) -> str:
    return f"{part / abs(whole):+.1%}" if whole else ""


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "  ") -> str:
    """Columns of numbers and percentages stand to the right; a missing number is blank."""
    body = list(rows)
    cells = [list(header), *([_shown(value) for value in row] for row in body)]
    widths = [max(len(row[k]) for row in cells) for k in range(len(header))]
    right = [
        any(isinstance(row[k], int | float) for row in body) or all(_NUMBER.fullmatch(r[k]) for r in cells[1:])
        for k in range(len(header))
    ]
    return "\n".join(
        indent + "  ".join(c.rjust(w) if r else c.ljust(w) for c, w, r in zip(row, widths, right, strict=True)).rstrip()
        for row in cells
    )
