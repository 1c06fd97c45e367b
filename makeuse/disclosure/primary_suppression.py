"""Primary suppression: which numbers of a release are sensitive, by the rules and by the analysts' list."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.compilation.hidden.feasible_intervals import NOBODY
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.schemas.disclosure_tables import HIDDEN_BEFORE, HIDDEN_CELLS, HIDING_COSTS, MUST_PUBLISH, WAIVERS
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure import cell_lists
from makeuse.disclosure.absent_plants import frame_plants
from makeuse.disclosure.contributions import Contributions
from makeuse.disclosure.release_cells import PLACE, ReleaseCells
from makeuse.disclosure.rules import Sensitivity, assess, strictest


@dataclass(frozen=True, eq=False)
class DisclosurePolicy:
    """`listed`, `shown` and `costs` are the extracts `hidden_cells`, `must_publish` and `hiding_costs`, from `files`.

    `earlier` has the columns of `hidden_before`: places that another release hid, and this one must not give away.
    `frame` is from `frame_plants`.
    """

    rules: Confidentiality
    waivers: frozenset[str] = frozenset()
    listed: pd.DataFrame | None = None
    earlier: pd.DataFrame | None = None
    shown: pd.DataFrame = field(default_factory=MUST_PUBLISH.empty)
    costs: pd.DataFrame = field(default_factory=HIDING_COSTS.empty)
    files: Mapping[str, str] = field(default_factory=dict)
    frame: pd.DataFrame | None = None

    @classmethod
    def of(cls, inputs: Inputs, rules: Confidentiality, earlier: pd.DataFrame | None) -> "DisclosurePolicy":
        waivers, listed, shown, costs = (
            inputs.extract(table.name) for table in (WAIVERS, HIDDEN_CELLS, MUST_PUBLISH, HIDING_COSTS)
        )
        return cls(
            rules, frozenset(waivers["enterprise"]), listed, earlier, shown, costs, inputs.files, frame_plants(inputs)
        )

    def file(self, extract: str) -> str:
        return self.files.get(extract, extract)


@dataclass(frozen=True, eq=False)
class PrimarySuppression:
    """The sensitive numbers. `numbers` and `kept` (hidden by an earlier release) are by number, `owners` by cell.

    `shown` are the numbers that must be published, and `weights` the office's own on the cost of hiding each number.
    Numbers marked `by_list` are sensitive whatever the rules say. `at_purchasers_prices` has the places of Use that
    are sensitive at those prices, with their protection, if there are margins.
    """

    cells: ReleaseCells
    contributions: Contributions
    policy: DisclosurePolicy
    numbers: Sensitivity
    kept: Flags
    owners: Integers
    findings: tuple[Finding, ...]
    shown: cell_lists.NamedNumbers
    weights: Floats
    by_list: Flags
    at_purchasers_prices: pd.DataFrame | None = None

    @property
    def owner_names(self) -> pd.Index:
        """What `owners` counts in."""
        return _owner_names(
            self.contributions, HIDDEN_CELLS.empty() if self.policy.listed is None else self.policy.listed
        )

    def exposed_sums(self, hidden: Flags) -> list[tuple[int, Integers, float]]:
        """Each published number whose hidden cells have a sensitive sum, with those cells and the sum's protection.

        Anyone can work out that sum, so two cells of one enterprise do not protect each other.
        """
        cells = self.cells
        totals = np.concatenate([cells.total_numbers("industries"), cells.total_numbers("commodities")])
        numbers = np.concatenate([np.arange(len(hidden)), totals])
        lines = sparse.vstack([cells.sums, cells.use_lines], "csr")
        lines = sparse.csr_array(lines @ sparse.diags_array(hidden[: len(cells.detail)].astype(float)))
        lines.eliminate_zeros()
        is_sensitive = (self.numbers.protection[: len(cells.detail)] > 0).astype(float)
        exposed = np.flatnonzero((numbers >= 0) & ~hidden[numbers] & (lines @ is_sensitive > 0))
        lines = lines[exposed].sorted_indices()
        protection = assessed(lines, self.contributions, self.policy).protection
        members = np.split(lines.indices.astype(np.int64), lines.indptr[1:-1])
        return [(int(numbers[exposed[k]]), members[k], float(protection[k])) for k in np.flatnonzero(protection)]


def find_sensitive(cells: ReleaseCells, contributions: Contributions, policy: DisclosurePolicy) -> PrimarySuppression:
    by_rule = assessed(cells.sums, contributions, policy)
    entries = HIDDEN_CELLS.empty() if policy.listed is None else policy.listed
    blocks = cell_lists.blocks(cells, contributions.room > 0, entries, policy.file(HIDDEN_CELLS.name))
    before = HIDDEN_BEFORE.empty() if policy.earlier is None else policy.earlier
    earlier = cells.places.merge(before, on=PLACE)
    every = np.arange(len(cells.values))
    listed = _listed(cells, contributions, blocks, policy.rules)
    carried = np.isin(every, earlier.loc[earlier["status"] == "primary", "number"]) & (by_rule.protection == 0)
    by_range = (listed | carried) * (cells.sums @ contributions.room) * policy.rules.range_percent / 100
    numbers = Sensitivity(
        np.maximum(by_rule.protection, by_range),
        np.where((by_rule.protection == 0) & (by_range > 0), np.where(listed, "listed", "earlier"), by_rule.rule),
    )
    findings = [
        Finding("waiver_unused", name, 0.0, f"No return belongs to enterprise {name}, so its waiver changes nothing.")
        for name in sorted(policy.waivers - {*contributions.enterprises})
    ]
    for entry in entries[blocks.sum(axis=0) == 0].itertuples():
        code = f"{entry.table} / {entry.row} / {entry.column}"
        findings.append(Finding("listed_zero", code, 0.0, f"{code} is listed to be hidden, but zeros are published."))
    if lost := len(before) - len(earlier):
        message = (
            f"Of the cells that were hidden before, {lost:,} are zero now or have other codes, and are not hidden."
        )
        findings.append(Finding("hidden_before_unmatched", "", 0.0, message))
    kept, owners = np.isin(every, earlier["number"]), _owners(contributions, entries, blocks)
    shown, weights = _must_publish(cells, policy, numbers, kept), _weights(cells, policy)
    return PrimarySuppression(
        cells, contributions, policy, numbers, kept, owners, tuple(findings), shown, weights, by_range > 0
    )


def _must_publish(
    cells: ReleaseCells, policy: DisclosurePolicy, numbers: Sensitivity, kept: Flags
) -> cell_lists.NamedNumbers:
    """The numbers that must be published. Confidentiality comes first, so any that must be hidden is refused."""
    shown = cell_lists.named_numbers(cells, policy.shown, policy.file(MUST_PUBLISH.name))
    earlier = (numbers.rule == "earlier") | (kept & (numbers.protection == 0))
    listed = numbers.rule == "listed"
    reasons = (
        ((numbers.protection > 0) & ~earlier & ~listed, "sensitive under the rules. Obtain a waiver, or take it"),
        (listed, "in `hidden_cells` too. Take it off that list, or"),
        (earlier, "hidden in an earlier release, which it would give away. Take it"),
    )
    problems = [
        problem
        for hidden, reason in reasons
        for problem in shown.problems(np.flatnonzero(hidden), f"cannot be published: {reason} off this list.")
    ]
    if problems:
        raise RefusalError(*problems)
    return shown


def _weights(cells: ReleaseCells, policy: DisclosurePolicy) -> Floats:
    """The product of the weights of all the entries that name each number."""
    named = cell_lists.named_numbers(cells, policy.costs, policy.file(HIDING_COSTS.name)).chosen.tocoo()
    weights = np.ones(len(cells.values))
    np.multiply.at(weights, named.row, policy.costs["weight"].to_numpy(float)[named.col])
    return weights


def assessed(sums: sparse.csr_array, contributions: Contributions, policy: DisclosurePolicy) -> Sensitivity:
    """What the rules ask for each row of `sums`, which adds up detail cells."""
    waived = contributions.enterprises.isin(policy.waivers)
    found = strictest([assess(cells.summed(sums), waived, policy.rules) for cells in contributions.compositions])
    # A cell of known sign cannot be thought to lie beyond zero.
    return replace(found, protection=np.minimum(found.protection, sums @ contributions.room))


def _listed(
    cells: ReleaseCells, contributions: Contributions, blocks: sparse.csc_array, rules: Confidentiality
) -> Flags:
    """Cells at any level that lie within a listed block, and margin cells that are mostly margins on listed cells."""
    room = contributions.room
    chosen = np.asarray(cell_lists.within_blocks(cells, room > 0, blocks).sum(axis=1) > 0)
    places = cells.places
    chosen &= np.isin(np.arange(len(chosen)), places.loc[places["table_name"] != "totals", "number"])
    listed_margins = contributions.margins @ chosen[: len(room)].astype(float)
    chosen[: len(room)] |= listed_margins > room * (1 - rules.range_percent / 100)
    return chosen


def _owners(contributions: Contributions, entries: pd.DataFrame, blocks: sparse.csc_array) -> Integers:
    owners, names = contributions.sole, entries["enterprise"].fillna("")
    known = _owner_names(contributions, entries)
    for position in np.argsort(names.to_numpy(), kind="stable"):
        if name := names.iloc[position]:
            block = blocks.indices[blocks.indptr[position] : blocks.indptr[position + 1]]
            owners[block[owners[block] == NOBODY]] = known.get_loc(name)
    return owners


def _owner_names(contributions: Contributions, entries: pd.DataFrame) -> pd.Index:
    """The enterprises with returns, then those that only the list of hidden cells names."""
    others = sorted({*entries["enterprise"].fillna("")} - {*contributions.enterprises})
    return contributions.enterprises.append(pd.Index(others, dtype=str))
