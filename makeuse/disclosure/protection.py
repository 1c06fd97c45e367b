"""From balanced accounts and returns to tables with hidden cells."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import MIXED_KIND, aggregate
from makeuse.core.array_types import Flags
from makeuse.disclosure.contributions import cell_contributions
from makeuse.disclosure.primary_suppression import DisclosurePolicy, PrimarySuppression, find_sensitive
from makeuse.disclosure.public_tables import PublishedLevel, at_producers_prices
from makeuse.disclosure.release_cells import levels_of, release_cells
from makeuse.disclosure.secondary_suppression import SecondarySuppression
from makeuse.disclosure.shifts import Shift
from makeuse.disclosure.table_stack import ExposedSum, StackedTable, TableStack


@dataclass(frozen=True, eq=False)
class Protection:
    """The suppression pattern. `hidden` is by number, and `sums` are the exposed sums that were protected."""

    accounts: Accounts
    sensitive: PrimarySuppression
    hidden: Flags
    sums: tuple[ExposedSum, ...] = ()
    shifts: tuple[Shift, ...] = ()

    @cached_property
    def hidden_places(self) -> pd.DataFrame:
        """Every null of the release, with its number, value and rule."""
        cells = self.sensitive.cells
        places = cells.places[self.hidden[cells.places["number"]]]
        rule = self.sensitive.numbers.rule[places["number"]]
        status = np.where(rule == "", "secondary", "primary")
        return places.assign(value=cells.values[places["number"]], status=status, rule=rule)

    @cached_property
    def release(self) -> dict[str, PublishedLevel]:
        """The tables as they would be published, by level."""
        return {level: self._published(level) for level in levels_of(self.accounts.classifications)}

    def _published(self, level: str) -> PublishedLevel:
        accounts, cells = aggregate(self.accounts, level), self.sensitive.cells
        codes = accounts.classifications
        places = cells.places[cells.places["level"] == level]
        nulls = places[self.hidden[places["number"]]]
        tables = []
        for name, table in (("make", accounts.make), ("use", accounts.use)):
            values, own = table.to_numpy(float, copy=True), nulls[nulls["table_name"] == name]
            values[table.index.get_indexer(own["row"]), table.columns.get_indexer(own["col"])] = np.nan
            tables.append(pd.DataFrame(values, table.index, table.columns))
        lines = [(name, code) for name in MIXED_KIND for code in codes.frame(name).index]
        labels = pd.MultiIndex.from_tuples([*lines, ("economy", "output"), ("economy", "gdp")])
        number = places[places["table_name"] == "totals"].set_index(["row", "col"])["number"]
        totals = pd.Series(np.where(self.hidden[number], np.nan, cells.values[number]), number.index)
        return PublishedLevel(at_producers_prices(codes, *tables), totals.reindex(labels, fill_value=0.0))


@dataclass(frozen=True, eq=False)
class Pattern:
    """The suppression pattern of a stack of tables, with the fields of `Protection` counted through the stack."""

    stack: TableStack
    hidden: Flags
    sums: tuple[ExposedSum, ...] = ()
    shifts: tuple[Shift, ...] = ()

    @classmethod
    def of(cls, protection: Protection) -> "Pattern":
        stack = TableStack([StackedTable(protection.accounts, protection.sensitive)])
        return cls(stack, protection.hidden, protection.sums, protection.shifts)

    @cached_property
    def tables(self) -> list[Protection]:
        """Each table's part of it."""
        found, table_of = [], self.stack.table_of
        for position, (table, numbers) in enumerate(zip(self.stack.tables, self.stack.numbers, strict=True)):
            first = self.stack.cells[position][0]
            sums = (
                (int(np.searchsorted(numbers, number)), members - first, protection)
                for number, members, protection in self.sums
                if table_of[number] == table_of[members[0]] == position
            )
            slices = ((shift, table_of[shift.cells] == position) for shift in self.shifts)
            shifts = (Shift(shift.cells[own] - first, shift.by[own]) for shift, own in slices if own.any())
            found.append(Protection(table.accounts, table.sensitive, self.hidden[numbers], (*sums,), (*shifts,)))
        return found


def sensitive_in(accounts: Accounts, returns: pd.DataFrame, policy: DisclosurePolicy) -> PrimarySuppression:
    found = _sensitive_cells(accounts, returns, policy)
    if accounts.margins.empty:
        return found
    # A cell of trade may be safe for the many who pay margins into it, and still be one firm's purchase without them.
    bought = at_producers_prices(accounts.classifications, accounts.make, accounts.use_purchasers)
    paid = _sensitive_cells(bought, returns, replace(policy, shown=policy.shown.iloc[:0]))
    places = paid.cells.places.assign(protection=paid.numbers.protection[paid.cells.places["number"]])
    return replace(found, at_purchasers_prices=places[(places["table_name"] == "use") & (places["protection"] > 0)])


def _sensitive_cells(accounts: Accounts, returns: pd.DataFrame, policy: DisclosurePolicy) -> PrimarySuppression:
    contributions = cell_contributions(accounts, returns, policy.frame)
    return find_sensitive(release_cells(accounts.classifications, contributions.detail), contributions, policy)


def protect(accounts: Accounts, returns: pd.DataFrame, policy: DisclosurePolicy) -> Protection:
    """One table on its own."""
    return protect_stack(TableStack([StackedTable(accounts, sensitive_in(accounts, returns, policy))])).tables[0]


def protect_stack(stack: TableStack, hide_more: Callable[[Flags], Flags] = np.copy) -> Pattern:
    """`hide_more` takes the pattern that is safe on its own, and returns it with what other releases need hidden."""
    if not (stack.protection.any() or stack.own_parts.protection.any()):
        return Pattern(stack, hide_more(stack.kept))
    suppression = SecondarySuppression(stack)
    suppression.protect_all()
    covered: dict[bytes, ExposedSum] = {}

    def protect_exposed_sums(also_hidden: Flags) -> None:
        while exposed := [
            found for found in stack.exposed_sums(suppression.hidden | also_hidden) if found[1].tobytes() not in covered
        ]:
            for number, members, protection in sorted(exposed, key=lambda found: -np.float32(found[2])):
                if members.tobytes() not in covered:
                    covered[members.tobytes()] = number, members, protection
                    suppression.protect_sum(members, protection)

    protect_exposed_sums(stack.kept)
    suppression.reconsider()
    protect_exposed_sums(stack.kept)
    hidden = hide_more(suppression.hidden)
    if (hidden != suppression.hidden).any():
        protect_exposed_sums(hidden)
    return Pattern(stack, suppression.hidden | hidden, (*covered.values(),), (*suppression.shifts,))
