"""Pairs of purchases between which an amount may be misplaced: under the wrong commodity, or the wrong buyer."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from makeuse.compilation.suspects.figures_in_doubt import Figures
from makeuse.compilation.suspects.gap_evidence import GapEvidence
from makeuse.core.array_types import Flags, Floats, Integers

_MOST_PAIRED, _OUT = 12, 1.5
# A code this near in the classification is taken for the right one as often as all the others together.
_NEAR = 3


class Pairs(NamedTuple):
    """An amount stands `there` and belongs `here`. `lines` has the two constraints that it puts out, or -1 for none."""

    there: Integers
    here: Integers
    choices: Floats
    lines: Integers


class Purchases:
    def __init__(self, figures: Figures, commodities: pd.Index, purchasers: pd.Index) -> None:
        """The codes are in the order of their classifications."""
        rows, names = figures.rows, figures.constraints.index
        bought = rows[(rows["table_name"] == "use") & rows["row"].isin(commodities) & (rows["usual_sign"] > 0)]
        grid = np.full((len(commodities), len(purchasers)), -1)
        grid[commodities.get_indexer(bought["row"]), purchasers.get_indexer(bought["col"])] = bought.index
        self._sides = (
            (grid, names.get_indexer("balance of commodity " + commodities)),
            (grid.T, names.get_indexer("balance of industry " + purchasers)),
        )

    def pairs(self, evidence: GapEvidence, is_open: Flags) -> Pairs:
        parts = [_between(grid, lines, np.append(evidence.line_scores, 0.0)[lines]) for grid, lines in self._sides]
        there, here, choices, lines = (np.concatenate(part) for part in zip(*parts, strict=True))
        kept = (there >= 0) & (here >= 0) & is_open[there] & is_open[here] & (evidence.values[there] > 0)
        return Pairs(there[kept], here[kept], choices[kept], lines[kept])


def _between(grid: Integers, lines: Integers, scores: Floats) -> Pairs:
    """From each line that buys or is bought too much to each with the opposite gap."""
    over, under = (
        (worst := np.argsort(sign * scores, kind="stable")[:_MOST_PAIRED])[sign * scores[worst] < -_OUT]
        for sign in (1, -1)
    )
    count, steps = len(lines), [step for step in range(-_NEAR, _NEAR + 1) if step]
    # A large line hides its half in its noise, so neighbours are tried whatever their gaps.
    tried = {*product(over, under), *((k, k + step) for k in over for step in steps)}
    tried |= {(k + step, k) for k in under for step in steps}
    codes = np.array(sorted(pair for pair in tried if min(pair) >= 0 and max(pair) < count), int).reshape(-1, 2)
    choices = np.where(np.abs(codes[:, 0] - codes[:, 1]) <= _NEAR, min(4 * _NEAR, count), 2.0 * count)
    each = grid.shape[1]
    return Pairs(
        grid[codes[:, 0]].ravel(), grid[codes[:, 1]].ravel(), choices.repeat(each), lines[codes].repeat(each, 0)
    )
