"""Take the likeliest error, correct it in a copy, and look again."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from makeuse.compilation.suspects.figures_in_doubt import Figures
from makeuse.compilation.suspects.gap_evidence import GapEvidence
from makeuse.compilation.suspects.slip_odds import Expectations, as_two_gaps, miscoding_odds, slip_odds
from makeuse.core.array_types import Flags, Floats, Integers

# A figure is looked at from this many standard errors, and listed from this chance of being the wrong one.
_STANDS_OUT, _LEAST_CHANCE = 2.0, 0.1
# An error below this share of an average commodity's output is left to the balancer.
_MATERIAL = 0.001
# The errors that a table is expected to hold, and the most and least of its figures that they may be.
_ERRORS, _SHARE = 20, (2e-4, 0.02)
_MOST_PAIRED, _RIVAL, _MOST_RIVALS = 12, 0.1, 3
# A commodity this near in the classification is taken for the right one as often as all the others together.
_NEAR = 3


@dataclass(frozen=True)
class Suspect:
    """Figures are places in `Figures.rows`. `changes` has the value that each should have, the suspect's first."""

    kind: str
    changes: dict[int, float]
    doubt: float
    chance: float
    rivals: tuple[int, ...]


def search(figures: Figures, order: pd.Index, most: int) -> Iterator[Suspect]:
    """`order` is that of the commodities in their classification."""
    rows, evidence = figures.rows, GapEvidence(figures)
    expected, is_open = rows["expected"].to_numpy(float), rows["is_reported"].to_numpy(bool, copy=True)
    usual = Expectations(expected, rows["usual_sign"].to_numpy(int), evidence.is_rough, _spread(rows), evidence.noise)
    prior = np.log(np.clip(_ERRORS / max((is_open & (evidence.values != 0)).sum(), 1), *_SHARE))
    purchases, goods, listed = _Purchases(figures, order), order.get_indexer(rows["item"]), 0
    least = _MATERIAL * rows.loc[rows["table_name"] == "make", "value"].abs().sum() / max(len(order), 1)
    for _ in range(2 * most):
        errors, variances = evidence.errors()
        ones = np.flatnonzero(is_open & (np.abs(errors) > np.maximum(_STANDS_OUT * np.sqrt(variances), least)))
        single = slip_odds(
            evidence.values[ones], errors[ones], variances[ones], evidence.variances[ones], usual.of(ones)
        )
        there, here, choices = purchases.pairs(evidence, is_open)
        amounts, doubts = evidence.transfers(there, here)
        kept = amounts > np.maximum(_STANDS_OUT * np.sqrt(doubts), least)
        there, here, choices, amounts, doubts = (part[kept] for part in (there, here, choices, amounts, doubts))
        values, pair = evidence.values, (usual.of(there), usual.of(here))
        double = miscoding_odds(values[there], values[here], amounts, doubts, pair, choices)
        # One miscoding closes two gaps, so it must do better than a slip in each of its commodities.
        alone, apart = prior + single.odds - evidence.harm(ones, single.values), np.zeros(len(order) + 1)
        np.maximum.at(apart, goods[ones], np.where(np.array(single.kinds, str) == "other", 0.0, alone))
        joint = prior + double.odds
        each = apart[goods[there]], apart[goods[here]]
        lesser = np.minimum(*(np.abs(purchases.scores(evidence))[goods[side]] for side in (there, here)))
        joint -= np.where(
            joint + as_two_gaps(amounts / np.sqrt(doubts), lesser) < each[0] + each[1], np.minimum(*each), 0.0
        )
        odds, first = np.concatenate([alone, joint]), np.concatenate([ones, there])
        if listed == most or not len(odds) or odds.max() < np.log(_LEAST_CHANCE / 10):
            return
        best = int(odds.argmax())
        if (k := best - len(ones)) < 0:
            at = int(ones[best])
            kind, doubt, implied = single.kinds[best], single.doubts[best], values[at] - errors[at]
            # Where all else balances exactly, the gaps give the digit that was lost.
            is_sharper = evidence.is_exact and (
                doubt or (kind == "digit" and 0.01 < abs(implied - single.values[best]) < 10)
            )
            changes = {at: float(implied if is_sharper else single.values[best])}
        else:
            kind, doubt, amount = double.kinds[k], double.doubts[k], double.values[k]
            changes = {int(there[k]): values[there[k]] - amount, int(here[k]): values[here[k]] + amount}
        # Those that rest on the same gaps cannot all be wrong.
        overlap = evidence.overlap(np.array(list(changes)))
        competes = np.concatenate([overlap[ones], np.maximum(overlap[there], overlap[here])]) > 0.3
        shares = np.where(competes, np.exp(odds - odds[best]), 0.0)
        chances = pd.Series(shares / (shares.sum() + np.exp(-odds[best]))).groupby(first).sum()
        chance, others = chances[first[best]], chances.drop(list(changes), errors="ignore").nlargest(_MOST_RIVALS)
        if chance >= _LEAST_CHANCE:
            listed += 1
            rivals = tuple(others.index[others > _RIVAL * chance])
            yield Suspect(kind, changes, float(doubt), float(chance), rivals)
        for figure, value in changes.items():
            evidence.correct(figure, value, doubt)
            is_open[figure] = False


def _spread(rows: pd.DataFrame) -> float:
    """How far reported figures have moved from the reference, in the larger half of them."""
    ratio = (rows["value"] / rows["expected"])[rows["is_reported"] & (rows["value"] * rows["expected"] > 0)]
    size = rows["expected"][ratio.index].abs()
    moved = np.log(ratio[size >= size.median()]).abs()
    return float(np.clip(1.3 * moved.median(), 0.1, 1.0)) if len(moved) >= 10 else 0.3


class _Purchases:
    """Pairs of one buyer's purchases: of a commodity that is used too much, and of one that is used too little."""

    def __init__(self, figures: Figures, order: pd.Index) -> None:
        rows, constraints = figures.rows, figures.constraints
        bought = rows[(rows["table_name"] == "use") & rows["row"].isin(order) & (rows["usual_sign"] > 0)]
        buyers = bought["col"].factorize()[0]
        self._grid = np.full((len(order), buyers.max(initial=0) + 1), -1)
        self._grid[order.get_indexer(bought["row"]), buyers] = bought.index
        self._lines = constraints.index.get_indexer("balance of commodity " + order)

    def scores(self, evidence: GapEvidence) -> Floats:
        return evidence.line_scores[self._lines]

    def pairs(self, evidence: GapEvidence, is_open: Flags) -> tuple[Integers, Integers, Floats]:
        scores = self.scores(evidence)
        over, under = (
            (worst := np.argsort(sign * scores, kind="stable")[:_MOST_PAIRED])[sign * scores[worst] < -1.5]
            for sign in (1, -1)
        )
        count, steps = len(self._lines), [step for step in range(-_NEAR, _NEAR + 1) if step]
        # A large commodity hides its half of a miscoding in its noise, so neighbours are tried whatever their gaps.
        tried = {*product(over, under), *((k, k + step) for k in over for step in steps)}
        tried |= {(k + step, k) for k in under for step in steps}
        wrong, right = np.array(sorted(p for p in tried if min(p) >= 0 and max(p) < count), int).reshape(-1, 2).T
        there, here = self._grid[wrong], self._grid[right]
        is_near = np.abs(wrong - right)[:, None] <= _NEAR
        choices = np.broadcast_to(np.where(is_near, min(4 * _NEAR, count), 2 * count), there.shape)
        kept = (there >= 0) & (here >= 0) & is_open[there] & is_open[here] & (evidence.values[there] > 0)
        return there[kept], here[kept], choices[kept].astype(float)
