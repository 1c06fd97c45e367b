"""Take the likeliest error, correct it in a copy, and look again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, takewhile

import numpy as np
import pandas as pd

from makeuse.compilation.suspects.figures_in_doubt import Figures
from makeuse.compilation.suspects.gap_evidence import GapEvidence
from makeuse.compilation.suspects.misplaced_purchases import Pairs, Purchases
from makeuse.compilation.suspects.slip_odds import Expectations, Odds, as_two_gaps, miscoding_odds, slip_odds
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.classifications import Classifications

# A figure is looked at from this many standard errors, and listed from this chance of being the wrong one.
_STANDS_OUT, _LEAST_CHANCE = 2.0, 0.1
# An error below this share of an average commodity's output is left to the balancer.
_MATERIAL = 0.001
# The errors that a table is expected to hold, and the most and least of its figures that they may be.
_ERRORS, _SHARE = 20, (2e-4, 0.02)
# A rival shares this much of the evidence, and is named from this part of the suspect's chance.
_SHARED, _RIVAL, _MOST_RIVALS = 0.3, 0.1, 3


@dataclass(frozen=True)
class Suspect:
    """Figures are places in `Figures.rows`. `changes` has the value that each should have, the suspect's first."""

    kind: str
    changes: dict[int, float]
    doubt: float
    chance: float
    rivals: tuple[int, ...]


def search(figures: Figures, codes: Classifications, most: int) -> Iterator[Suspect]:
    searching = _Search(figures, codes)
    found = (searching.likeliest() for _ in range(2 * most))
    return islice((one for one in takewhile(bool, found) if one and one.chance >= _LEAST_CHANCE), most)


class _Search:
    def __init__(self, figures: Figures, codes: Classifications) -> None:
        rows, self._a = figures.rows, figures.coefficients
        self._evidence = evidence = GapEvidence(figures)
        self._is_open = rows["is_reported"].to_numpy(bool, copy=True)
        expected, signs = rows["expected"].to_numpy(float), rows["usual_sign"].to_numpy(int)
        self._usual = Expectations(expected, signs, evidence.is_rough, _spread(rows), evidence.noise)
        self._prior = np.log(np.clip(_ERRORS / max((self._is_open & (evidence.values != 0)).sum(), 1), *_SHARE))
        self._purchases = Purchases(figures, codes.commodities.index, codes.purchasers)
        output = rows.loc[rows["table_name"] == "make", "value"].abs().sum()
        self._least = _MATERIAL * output / max(len(codes.commodities), 1)

    def _stand_out(self, amounts: Floats, variances: Floats) -> Flags:
        return np.asarray(amounts > np.maximum(_STANDS_OUT * np.sqrt(variances), self._least))

    def _slips(self) -> tuple[Integers, Odds]:
        evidence = self._evidence
        errors, variances = evidence.errors()
        at = np.flatnonzero(self._is_open & self._stand_out(np.abs(errors), variances))
        slips = slip_odds(evidence.values[at], errors[at], variances[at], evidence.variances[at], self._usual.of(at))
        odds, values = self._prior + slips.odds - evidence.harm(at, slips.values), slips.values
        if evidence.is_exact:  # Then the gaps give the very amount, and the digit that was lost.
            implied = evidence.values[at] - errors[at]
            lacks_digit = (slips.kinds == "digit") & (np.abs(implied - values) > 0.01) & (np.abs(implied - values) < 10)
            values = np.where(lacks_digit | (slips.doubts > 0), implied, values)
        return at, replace(slips, odds=odds, values=values)

    def _misplacings(self, figures: Integers, slips: Odds) -> tuple[Pairs, Odds]:
        evidence, pairs = self._evidence, self._purchases.pairs(self._evidence, self._is_open)
        amounts, variances = evidence.transfers(pairs.there, pairs.here)
        kept = self._stand_out(amounts, variances)
        pairs, amounts, variances = Pairs._make(part[kept] for part in pairs), amounts[kept], variances[kept]
        there, here = pairs.there, pairs.here
        usual = self._usual.of(there), self._usual.of(here)
        found = miscoding_odds(evidence.values[there], evidence.values[here], amounts, variances, usual, pairs.choices)
        # One misplacing closes two gaps, so it must do better than a slip in each of its lines.
        lines, own = self._a[:, figures].tocoo().coords
        apart = np.zeros(self._a.shape[0] + 1)
        is_telling = (slips.kinds != "other") & (slips.odds > self._prior + slips.untried)
        np.maximum.at(apart, lines, np.where(is_telling, slips.odds, 0.0)[own])
        each, joint = apart[pairs.lines], self._prior + found.odds
        lesser = np.abs(np.append(evidence.line_scores, 0.0))[pairs.lines].min(axis=1, initial=np.inf)
        is_beaten = joint + as_two_gaps(amounts / np.sqrt(variances), lesser) < each.sum(axis=1)
        return pairs, replace(found, odds=joint - is_beaten * each.min(axis=1, initial=np.inf))

    def likeliest(self) -> Suspect | None:
        """It is corrected in the copy, however small its chance."""
        evidence, (figures, slips) = self._evidence, self._slips()
        pairs, misplaced = self._misplacings(figures, slips)
        odds, first = np.concatenate([slips.odds, misplaced.odds]), np.concatenate([figures, pairs.there])
        if not len(odds) or odds.max() < np.log(_LEAST_CHANCE / 10):
            return None
        best = int(odds.argmax())
        found, k = (slips, best) if best < len(figures) else (misplaced, best - len(figures))
        changes = {int(first[best]): float(found.values[k])}
        if found is misplaced:
            sides = ((int(pairs.there[k]), -1), (int(pairs.here[k]), 1))
            changes = {figure: evidence.values[figure] + sign * found.values[k] for figure, sign in sides}
        # Those that rest on the same gaps cannot all be wrong. The cause may also be none that was tried.
        overlap = evidence.overlap(np.array(list(changes)))
        competes = np.concatenate([overlap[figures], np.maximum(overlap[pairs.there], overlap[pairs.here])]) > _SHARED
        shares = np.where(competes, np.exp(odds - odds[best]), 0.0)
        unknown = np.exp(min(np.logaddexp(0.0, self._prior + found.untried[k]) - odds[best], 50.0))
        chances = pd.Series(shares / (shares.sum() + unknown)).groupby(first).sum()
        chance, others = chances[first[best]], chances.drop(list(changes), errors="ignore").nlargest(_MOST_RIVALS)
        for figure, value in changes.items():
            evidence.correct(figure, value, found.doubts[k])
            self._is_open[figure] = False
        rivals = tuple(others.index[others > _RIVAL * chance])
        return Suspect(str(found.kinds[k]), changes, float(found.doubts[k]), float(chance), rivals)


def _spread(rows: pd.DataFrame) -> float:
    """How far reported figures have moved from the reference, in the larger half of them."""
    ratio = (rows["value"] / rows["expected"])[rows["is_reported"] & (rows["value"] * rows["expected"] > 0)]
    size = rows["expected"][ratio.index].abs()
    moved = np.log(ratio[size >= size.median()]).abs()
    return float(np.clip(1.3 * moved.median(), 0.1, 1.0)) if len(moved) >= 10 else 0.3
