"""The ranges of suppressed cells and the multipliers' bounds, for the terminal."""

import numpy as np
import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.range_tables import CELL_RANGES, MULTIPLIER_BOUNDS
from makeuse.core.text_tables import short, text_table

_FIGURES = ["lowest", "estimate", "highest"]


def ranges_text(found: Outcome[None], codes: Classifications, top: int) -> str:
    cells = found.tables[CELL_RANGES.name]
    pinned = np.isclose(cells["lowest"], cells["highest"], rtol=1e-6, atol=1e-9 * cells["estimate"].abs().max())
    rows = [(*row[:3], *map(_amount, row[3:])) for row in _widest(cells, top)[[*CELL_RANGES.key, *_FIGURES]].to_numpy()]
    parts = [
        f"Suppressed cells: {len(cells):,}, of which the totals settle {pinned.sum():,}. The widest ranges:",
        text_table(["table", "row", "column", *_FIGURES], rows),
    ]
    if (bounds := found.tables.get(MULTIPLIER_BOUNDS.name)) is not None:
        widest = _widest(bounds[bounds["indicator"] == "output"], top)
        titles = codes.industries["title"]
        rows = [
            (code, short(titles[code]), *(_amount(figure, 4) for figure in figures))
            for code, *figures in widest[["industry", *_FIGURES]].to_numpy()
        ]
        parts += [
            "Open output multipliers. The true multiplier lies within these bounds. They may be wider than necessary:",
            text_table(["industry", "title", *_FIGURES], rows),
        ]
    return "\n\n".join([*parts, *(f"Note: {finding.message}" for finding in found.findings)])


def _widest(table: pd.DataFrame, top: int) -> pd.DataFrame:
    widths = (table["highest"] - table["lowest"]).fillna(np.inf)
    return table.loc[widths.sort_values(ascending=False, kind="stable").index[:top]]


def _amount(value: float, decimals: int = 2) -> str:
    return "no limit" if np.isnan(value) else f"{round(value, decimals) + 0.0:,.{decimals}f}"
