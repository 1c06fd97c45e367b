"""From balanced accounts and returns to tables with hidden cells, and the audit of those tables."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.compilation.hidden.feasible_intervals import NOBODY, DisclosureProblem
from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import DETAIL, MIXED_KIND, aggregate
from makeuse.core.array_types import Flags, Integers
from makeuse.disclosure import exposure
from makeuse.disclosure.audit import AuditResult, SensitiveSums, audit
from makeuse.disclosure.contributions import cell_contributions
from makeuse.disclosure.primary_suppression import DisclosurePolicy, PrimarySuppression, find_sensitive
from makeuse.disclosure.public_tables import PublishedLevel, at_producers_prices
from makeuse.disclosure.release_cells import PLACE, levels_of, release_cells
from makeuse.disclosure.rules import widest_share
from makeuse.disclosure.secondary_suppression import SecondarySuppression
from makeuse.disclosure.shifts import Shift


@dataclass(frozen=True, eq=False)
class Protection:
    """The suppression pattern. `hidden` is by number, and `sums` are the exposed sums that were protected."""

    accounts: Accounts
    sensitive: PrimarySuppression
    hidden: Flags
    sums: tuple[tuple[int, Integers, float], ...] = ()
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


def protect(accounts: Accounts, returns: pd.DataFrame, policy: DisclosurePolicy) -> Protection:
    contributions = cell_contributions(accounts, returns, policy.frame)
    cells = release_cells(accounts.classifications, contributions.detail)
    sensitive = find_sensitive(cells, contributions, policy)
    if not sensitive.numbers.protection.any():
        return Protection(accounts, sensitive, sensitive.kept)
    suppression = SecondarySuppression(sensitive)
    suppression.protect_all()
    covered: dict[bytes, tuple[int, Integers, float]] = {}

    def protect_exposed_sums() -> None:
        while exposed := [
            found for found in sensitive.exposed_sums(suppression.hidden) if found[1].tobytes() not in covered
        ]:
            for number, members, protection in sorted(exposed, key=lambda found: -np.float32(found[2])):
                if members.tobytes() not in covered:
                    covered[members.tobytes()] = number, members, protection
                    suppression.protect_sum(members, protection)

    protect_exposed_sums()
    suppression.reconsider()
    protect_exposed_sums()
    return Protection(accounts, sensitive, suppression.hidden, (*covered.values(),), (*suppression.shifts,))


def audit_release(protection: Protection) -> pd.DataFrame:
    """A row for each place of a sensitive number, and for each sensitive sum of a line's hidden cells.

    What is hidden and what is known are read from the released tables. The sums have the table name `hidden part`.
    """
    sensitive = protection.sensitive
    cells, codes = sensitive.cells, protection.accounts.classifications
    numbers = np.flatnonzero(sensitive.numbers.protection)
    parts = [*protection.sums, *sensitive.exposed_sums(protection.hidden)]
    secrets = _sensitive_sums(sensitive, numbers, parts)
    verdict = _audited(protection, secrets, exposure.equations(codes, cells.detail, protection.release))

    found = pd.DataFrame(
        {
            "number": np.concatenate([numbers, [number for number, *_ in parts]]).astype(int),
            "value": secrets.sums @ cells.detail["value"].to_numpy(),
            "protection": secrets.protection,
            "lower": verdict.lower,
            "upper": verdict.upper,
            "whole_range": verdict.whole,
            "shortfall": verdict.shortfall,
        }
    )
    whole = cells.places.merge(found.iloc[: len(numbers)], on="number")
    part = cells.places.drop_duplicates("number").merge(found.iloc[len(numbers) :], on="number")
    part = part.assign(table_name="hidden part of " + part["table_name"])
    part = part.sort_values("shortfall", kind="stable").drop_duplicates(PLACE, keep="last")
    return pd.concat([whole, part], ignore_index=True).drop(columns="number")


def _sensitive_sums(
    sensitive: PrimarySuppression, numbers: Integers, parts: list[tuple[int, Integers, float]]
) -> SensitiveSums:
    """The sensitive numbers and exposed sums, as sums over all detail cells."""
    sums, owners, room = sensitive.cells.sums[numbers], sensitive.owners, sensitive.contributions.room
    protection = sensitive.numbers.protection[numbers]
    owned = np.flatnonzero(owners != NOBODY)
    held = sums @ sparse.csr_array((room[owned], (owned, owners[owned])), shape=(len(room), owners.max(initial=0) + 1))
    held, size = held.tocoo(), sums @ room
    others = np.where(held.data < size[held.row] * (1 - 1e-12), size[held.row] - held.data, 0.0)
    eased = np.minimum(protection[held.row], widest_share(sensitive.policy.rules) * others)
    return SensitiveSums(
        sparse.vstack([sums, _rows([Shift(cells, np.ones(len(cells))) for _, cells, _ in parts], len(room))], "csr"),
        np.concatenate([protection, [amount for *_, amount in parts]]),
        np.arange(len(numbers) + len(parts)) < len(numbers),
        dict(zip(zip(held.row.tolist(), held.col.tolist(), strict=True), eased.tolist(), strict=True)),
    )


def _audited(protection: Protection, secrets: SensitiveSums, equations: sparse.csr_array) -> AuditResult:
    sensitive = protection.sensitive
    detail, signs = sensitive.cells.detail, sensitive.contributions.signs
    values, owners = detail["value"].to_numpy(), sensitive.owners
    lower, upper = np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)
    hidden = exposure.hidden_in(protection.release[DETAIL], detail)
    verdict = audit(
        DisclosureProblem(
            values[hidden], lower[hidden], upper[hidden], exposure.distinct(equations[:, hidden]), owners[hidden]
        ),
        replace(secrets, sums=secrets.sums[:, hidden]),
        proposals=_rows(list(protection.shifts), len(values))[:, hidden],
        full_ranges=sensitive.policy.rules.full_ranges,
    )
    shown = secrets.sums @ np.where(hidden, 0.0, values)
    return replace(verdict, lower=verdict.lower + shown, upper=verdict.upper + shown)


def _rows(shifts: list[Shift], width: int) -> sparse.csr_array:
    cells = np.concatenate([np.zeros(0, int), *(shift.cells for shift in shifts)])
    by = np.concatenate([np.zeros(0), *(shift.by for shift in shifts)])
    starts = np.cumsum([0, *(len(shift.cells) for shift in shifts)])
    return sparse.csr_array((by, cells, starts), shape=(len(shifts), width))
