"""Waivers and mergers of codes under which a sensitive number passes the rules."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL, grouping, regroup
from makeuse.core.array_types import Flags, Integers
from makeuse.core.classifications import LEVEL_PREFIX
from makeuse.disclosure.compositions import entries
from makeuse.disclosure.primary_suppression import DisclosurePolicy, PrimarySuppression, assessed
from makeuse.disclosure.release_cells import ReleaseCells

# An office will not ask more enterprises than this for the sake of one remedy.
MOST_WAIVERS = 5
# Where each classification's codes stand in a table of places: the table, and the side.
_SIDES = {"industries": (("make", "row"), ("use", "col")), "commodities": (("make", "col"), ("use", "row"))}


@dataclass(frozen=True)
class Waiver:
    """These enterprises agree to publication."""

    names: tuple[str, ...]
    kind = "waiver"

    def freed(self, sensitive: PrimarySuppression) -> Integers:
        """The sensitive numbers that would pass the rules."""
        contributions, sums = sensitive.contributions, sensitive.cells.sums
        waived = contributions.enterprises.isin(self.names).astype(float)
        theirs = sums @ sum(cells.amounts @ waived for cells in contributions.compositions) > 0
        numbers = np.flatnonzero(theirs & (sensitive.numbers.protection > 0) & ~sensitive.by_list)
        return np.asarray(numbers[assessed(sums[numbers], contributions, self._in(sensitive.policy)).protection == 0])

    def joined(self, hidden: Flags) -> Flags:
        """No cell is joined to another."""
        return hidden

    def applied(
        self, accounts: Accounts, returns: pd.DataFrame, policy: DisclosurePolicy
    ) -> tuple[Accounts, pd.DataFrame, DisclosurePolicy]:
        return accounts, returns, self._in(policy)

    def _in(self, policy: DisclosurePolicy) -> DisclosurePolicy:
        return replace(policy, waivers=policy.waivers | {*self.names})


@dataclass(frozen=True, eq=False)
class Merger:
    """The first of two industries or commodities becomes part of the second. `pairs` are the numbers that add up."""

    dimension: str
    names: tuple[str, str]
    pairs: Integers

    @property
    def kind(self) -> str:
        return f"merge_{self.dimension}"

    def freed(self, sensitive: PrimarySuppression) -> Integers:
        """The sensitive cells and totals of the two codes that would be part of one that passes the rules."""
        safe = _passes(sensitive, self.pairs)
        numbers = np.setdiff1d(self.pairs[safe], np.append(self.pairs[~safe], -1))
        return np.asarray(numbers[sensitive.numbers.protection[numbers] > 0])

    def joined(self, hidden: Flags) -> Flags:
        """The hidden detail cells, and those that would be merged with one."""
        pairs, after = self.pairs[((self.pairs >= 0) & (self.pairs < len(hidden))).all(axis=1)], hidden.copy()
        after[pairs[hidden[pairs].any(axis=1)]] = True
        return after

    def applied(
        self, accounts: Accounts, returns: pd.DataFrame, policy: DisclosurePolicy
    ) -> tuple[Accounts, pd.DataFrame, DisclosurePolicy]:
        old, groups = accounts.classifications, dict(grouping(accounts.classifications, DETAIL))
        groups[self.dimension] = groups[self.dimension].replace(*self.names)
        merged = regroup(accounts, groups)
        kept = old.frame(self.dimension).loc[merged.classifications.frame(self.dimension).index]
        codes = replace(old, **{self.dimension: kept}, margins=merged.classifications.margins)
        returns, frame = self._recoded(returns), policy.frame
        if self.dimension == "industries":
            returns = returns.assign(industry=returns["industry"].replace(*self.names))
            frame = None if frame is None else frame.assign(industry=frame["industry"].replace(*self.names))
        policy = replace(
            policy,
            listed=None if policy.listed is None else self._recoded(policy.listed),
            shown=self._recoded(policy.shown),
            costs=self._recoded(policy.costs),
            frame=frame,
        )
        return replace(merged, classifications=codes), returns, policy

    def _recoded(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Returns or a list of cells, with the second code for the first. An industry and a commodity may share one."""
        (old, new), stands = self.names, _standing(cells, self.dimension)
        return cells.assign(**{side: cells[side].mask(at & (cells[side] == old), new) for side, at in stands.items()})


@dataclass(frozen=True, eq=False)
class CodeLines:
    """The sorted industries or commodities, with their `groups` at each level.

    `numbers` has a row for each, with the numbers of its cells in Make and Use and of its total, or -1 for a zero.
    """

    dimension: str
    codes: pd.Index
    kinds: NDArray[np.object_]
    groups: NDArray[np.object_]
    numbers: Integers


Remedy = Waiver | Merger


def _standing(cells: pd.DataFrame, dimension: str) -> dict[str, pd.Series]:
    """For each of a table's two sides, the rows in which it may hold a code of this classification."""
    table, col = ("table_name", "col") if "table_name" in cells else ("table", "column")
    stands = {side: cells[table] == name for name, side in _SIDES[dimension]}
    return {"row": stands["row"], col: stands["col"] | ((cells[table] == "totals") & (cells["row"] == dimension))}


def waiver_for(sensitive: PrimarySuppression, numbers: Integers) -> Waiver | None:
    """The waivers that free all these numbers, asking each one's largest enterprises in turn. None if too many."""
    if sensitive.by_list[numbers].any():
        return None
    contributions, sums, policy = sensitive.contributions, sensitive.cells.sums[numbers], sensitive.policy
    sizes = np.max([(sums @ cells.amounts).toarray() for cells in contributions.compositions], axis=0)
    names: list[str] = []
    while len(left := np.flatnonzero(assessed(sums, contributions, policy).protection)):
        if len(names) == MOST_WAIVERS:
            return None
        names.append(
            contributions.enterprises[(sizes[left[0]] * ~contributions.enterprises.isin(policy.waivers)).argmax()]
        )
        policy = replace(policy, waivers=policy.waivers | {names[-1]})
    return Waiver(tuple(sorted(names)))


def code_lines(cells: ReleaseCells, dimension: str) -> CodeLines:
    places = cells.places[cells.places["level"] == DETAIL]
    frame, stands = cells.classifications.frame(dimension).sort_index(), _standing(places, dimension)
    code = frame.index.get_indexer(places["row"].where(stands["row"], places["col"].where(stands["col"])))
    across, _ = pd.factorize(
        (places["table_name"] + " " + places["col"].where(stands["row"], places["row"]))[code >= 0]
    )
    numbers = np.full((len(frame), across.max(initial=-1) + 1), -1)
    numbers[code[code >= 0], across] = places["number"][code >= 0]
    groups = frame.filter(regex=f"^{LEVEL_PREFIX}").to_numpy()
    return CodeLines(dimension, frame.index, frame["kind"].to_numpy(), groups, numbers)


def merger_for(sensitive: PrimarySuppression, number: int, lines: CodeLines) -> Merger | None:
    """The closest code of the same kind with which a detail cell or total passes the rules.

    Codes are close if they share their groups, and then if they are near in sorted order. Where there are levels, two
    codes that share no group are never merged.
    """
    found = np.argwhere(lines.numbers == number)
    if sensitive.by_list[number] or not len(found):
        return None
    code, across = found[0]
    beside, apart = lines.numbers[:, across], (lines.groups != lines.groups[code]).sum(axis=1)
    fit = (beside >= 0) & (beside != number) & (lines.kinds == lines.kinds[code]) & ~sensitive.by_list[beside]
    others = np.flatnonzero(fit & (apart < max(lines.groups.shape[1], 1)))
    others = others[np.lexsort((np.abs(others - code), apart[others]))]
    safe = others[_passes(sensitive, np.column_stack([np.full(len(others), number), beside[others]]))]
    if not len(safe):
        return None
    pairs = lines.numbers[[code, safe[0]]].T
    return Merger(lines.dimension, (lines.codes[code], lines.codes[safe[0]]), pairs[(pairs >= 0).any(axis=1)])


def _passes(sensitive: PrimarySuppression, pairs: Integers) -> Flags:
    """Whether the sum of each pair of numbers would be safe. -1 stands for a zero."""
    pair, side = np.nonzero(pairs >= 0)
    adds = entries(np.ones(len(pair)), pair, pairs[pair, side], (len(pairs), len(sensitive.by_list)))
    verdict = assessed(sparse.csr_array(adds @ sensitive.cells.sums), sensitive.contributions, sensitive.policy)
    return np.asarray((verdict.protection == 0) & (adds @ sensitive.by_list.astype(float) == 0))
