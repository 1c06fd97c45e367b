"""Primary suppression: which numbers of a release are sensitive, by the rules and by the analysts' list."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.compilation.hidden.feasible_intervals import NOBODY
from makeuse.core.array_types import Flags, Integers
from makeuse.core.classifications import AXES
from makeuse.core.errors import Problem, RefusalError, suggestion
from makeuse.core.findings import Finding
from makeuse.core.schemas.disclosure_tables import HIDDEN_BEFORE, HIDDEN_CELLS
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure.contributions import Contributions
from makeuse.disclosure.release_cells import PLACE, ReleaseCells
from makeuse.disclosure.rules import Sensitivity, assess


@dataclass(frozen=True, eq=False)
class DisclosurePolicy:
    """`listed` has the columns of `hidden_cells` and `line`; `file` is where it came from.

    `earlier` has the columns of `hidden_before`: places that another release hid, and this one must not give away.
    """

    rules: Confidentiality
    waivers: frozenset[str] = frozenset()
    listed: pd.DataFrame | None = None
    file: str = HIDDEN_CELLS.name
    earlier: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class PrimarySuppression:
    """The sensitive numbers. `numbers` and `kept` (hidden by an earlier release) are by number, `owners` by cell."""

    cells: ReleaseCells
    contributions: Contributions
    policy: DisclosurePolicy
    numbers: Sensitivity
    kept: Flags
    owners: Integers
    findings: tuple[Finding, ...]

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
        protection = _assessed(lines, self.contributions, self.policy).protection
        members = np.split(lines.indices.astype(np.int64), lines.indptr[1:-1])
        return [(int(numbers[exposed[k]]), members[k], float(protection[k])) for k in np.flatnonzero(protection)]


def find_sensitive(cells: ReleaseCells, contributions: Contributions, policy: DisclosurePolicy) -> PrimarySuppression:
    by_rule = _assessed(cells.sums, contributions, policy)
    entries = HIDDEN_CELLS.empty() if policy.listed is None else policy.listed
    blocks = _blocks(cells, contributions.room > 0, entries, policy.file)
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
    return PrimarySuppression(cells, contributions, policy, numbers, kept, owners, tuple(findings))


def _assessed(sums: sparse.csr_array, contributions: Contributions, policy: DisclosurePolicy) -> Sensitivity:
    waived = contributions.enterprises.isin(policy.waivers)
    found = assess(sparse.csr_array(sums @ contributions.amounts), sums @ contributions.unnamed, waived, policy.rules)
    # A cell of known sign cannot be thought to lie beyond zero.
    return replace(found, protection=np.minimum(found.protection, sums @ contributions.room))


def _blocks(cells: ReleaseCells, real: Flags, entries: pd.DataFrame, file: str) -> sparse.csc_array:
    """Detail cells by entries of the list. Spare zeros are not `real`, and belong to no entry."""
    groups = {table: [cells.classifications.groups(*axis) for axis in axes] for table, axes in AXES.items()}
    in_row = cells.detail.groupby(["table_name", "row"]).indices
    columns = cells.detail["col"].to_numpy()
    problems, members = [], []
    for entry in entries.to_dict("records"):
        down, across = groups[entry["table"]]
        for side, known in (("row", down), ("column", across)):
            if entry[side] not in known:
                message = f"'{entry[side]}' is not a {side} of {entry['table']}, at any level."
                problems.append(Problem(message + suggestion(entry[side], known), file, entry.get("line"), side))
        wanted = set(across.get(entry["column"], ()))
        rows = (in_row.get((entry["table"], row), ()) for row in down.get(entry["row"], ()))
        members.append([cell for row in rows for cell in row if real[cell] and columns[cell] in wanted])
    if problems:
        raise RefusalError(*problems)
    listed = np.array([cell for block in members for cell in block], int)
    starts = np.cumsum([0, *map(len, members)])
    return sparse.csc_array((np.ones(len(listed)), listed, starts), shape=(len(columns), len(members)))


def _listed(
    cells: ReleaseCells, contributions: Contributions, blocks: sparse.csc_array, rules: Confidentiality
) -> Flags:
    """Cells at any level that lie within a listed block, and margin cells that are mostly margins on listed cells."""
    inside, room = (cells.sums @ blocks).tocoo(), contributions.room
    chosen = np.zeros(len(cells.values), bool)
    chosen[inside.row[inside.data == (cells.sums @ (room > 0).astype(float))[inside.row]]] = True
    places = cells.places
    chosen &= np.isin(np.arange(len(chosen)), places.loc[places["table_name"] != "totals", "number"])
    listed_margins = contributions.margins @ chosen[: len(room)].astype(float)
    chosen[: len(room)] |= listed_margins > room * (1 - rules.range_percent / 100)
    return chosen


def _owners(contributions: Contributions, entries: pd.DataFrame, blocks: sparse.csc_array) -> Integers:
    owners, names = contributions.sole, entries["enterprise"].fillna("")
    known = contributions.enterprises.append(pd.Index(sorted({*names} - {*contributions.enterprises}), dtype=str))
    for position in np.argsort(names.to_numpy(), kind="stable"):
        if name := names.iloc[position]:
            block = blocks.indices[blocks.indptr[position] : blocks.indptr[position + 1]]
            owners[block[owners[block] == NOBODY]] = known.get_loc(name)
    return owners
