"""The page that shows an office's sheets coloured by the role that an import gave each line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xlsxwriter.utility import xl_col_to_name

from makeuse.files.matrix_finder import MatrixPlace
from makeuse.reports.html.page_templates import render

Roles = Mapping[int, tuple[str, str]]

# Where two roles cross, the earlier colours the cell.
_COLOURS = {
    "question": ("?",),
    "left-out": ("ignore", ""),
    "total": ("total", "value_added", "gdp"),
    "jobs": ("jobs",),
    "imports": ("imports", "adjustment", "competing_imports"),
    "taxes-and-margins": ("margin", "product_taxes", "subsidies", "import_duties"),
    "income-or-final-demand": (),
    "intermediate-or-output": ("commodity", "industry", "output"),
}
_SHOWN_OF_A_RUN = 4


@dataclass(frozen=True, eq=False)
class ShownTable:
    """`rows` and `columns` give each line's role and how it is known, by its place on the sheet."""

    name: str
    holds: str
    texts: NDArray[np.object_]
    place: MatrixPlace
    rows: Roles
    columns: Roles


def _colour(*roles: str) -> str:
    own = {next((c for c, names in _COLOURS.items() if role in names), "income-or-final-demand") for role in roles}
    return next(colour for colour in _COLOURS if colour in own)


def _shortened(roles: Roles) -> list[int | str]:
    """The places to show. A long run of one role keeps its ends, and says how many lines lie between."""
    shown: list[int | str] = []
    for _, run in groupby(roles, roles.__getitem__):
        own, hidden = list(run), slice(_SHOWN_OF_A_RUN, -2)
        shown += [*own[:_SHOWN_OF_A_RUN], f"{len(own[hidden]):,} more", *own[-2:]] if len(own[hidden]) > 5 else own
    return shown


def _figure(text: str) -> str:
    whole, point, decimals = text.partition(".")
    return f"{whole}.{decimals[:3]}" if point and decimals.isdigit() else text


def _laid_out(table: ShownTable) -> dict[str, Any]:
    place, texts = table.place, table.texts
    columns = [*place.sides, *_shortened(table.columns)]

    def cell(row: int, column: int | str) -> tuple[str, str]:
        if isinstance(column, str):
            return "…", "gap"
        roles = [own[at][0] for own, at in ((table.rows, row), (table.columns, column)) if at in own]
        kind = "figure" if len(roles) == 2 else "top" if row in place.headers else "label"
        return _figure(texts[row, column])[:70], f"{kind} {_colour(*roles)}" if roles else kind

    def role(roles: Roles, at: int | str) -> tuple[str, str, str]:
        return (*roles[at], _colour(roles[at][0])) if isinstance(at, int) and at in roles else ("", "", "")

    return {
        "name": table.name,
        "holds": table.holds,
        "heading": [text for row in place.above[-6:] for text in texts[row] if text][:8],
        "columns": [(c if isinstance(c, str) else xl_col_to_name(c), role(table.columns, c)) for c in columns],
        "rows": [
            (row, role(table.rows, row), [])
            if isinstance(row, str)
            else (row + 1, role(table.rows, row), [cell(row, c) for c in columns])
            for row in (*place.headers, *_shortened(table.rows))
        ],
    }


def reading_page(title: str, said: Sequence[str], tables: Sequence[ShownTable], refused: bool) -> str:
    """`said` is what the command printed."""
    return render(
        "reading.html", title=title, said=said, refused=refused, colours=_COLOURS, tables=map(_laid_out, tables)
    )
