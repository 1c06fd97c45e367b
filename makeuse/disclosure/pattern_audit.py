"""The audit of a pattern: of its own tables together, and then beside the releases that are out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.compilation.hidden.feasible_intervals import DIRECTIONS, NOBODY, DisclosureProblem
from makeuse.core.aggregation import DETAIL
from makeuse.core.array_types import Flags, Floats, Integers
from makeuse.disclosure import exposure
from makeuse.disclosure.audit import RANGE_BUDGET, AllHidden, AuditResult, SensitiveSums, audit, departures
from makeuse.disclosure.protection import Pattern, Protection
from makeuse.disclosure.release_cells import PLACE

# Beside another release, a smaller loss of protection passes: a revision changes each protection a little.
SLIGHT = 0.05


@dataclass(frozen=True, eq=False)
class Losses:
    """The sensitive numbers that fall short of their protection beside the releases that are out.

    Those releases had `already` narrowed some. The others are narrowed `anew`, by this one.
    """

    already: Integers
    anew: Integers


def audit_release(protection: Protection) -> pd.DataFrame:
    """The rows of `disclosure_audit` for one table on its own."""
    return PatternAudit(Pattern.of(protection)).rows(0)


class PatternAudit:
    """What is hidden and what is known are read from the released tables, not from the search that hid them."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern, stack = pattern, pattern.stack
        self._sensitive = np.flatnonzero(stack.protection)
        self._parts = [*pattern.sums, *stack.exposed_sums(pattern.hidden)]
        # For each sum that is audited, the number that it is or that gives it away.
        self._numbers = np.concatenate([self._sensitive, [number for number, *_ in self._parts]]).astype(int)
        # What is sensitive only because another release hid it has its proof there.
        carried = stack.by_number(part.numbers.rule == "earlier" for part in stack.parts)[self._sensitive]
        self._carried = np.r_[carried, np.zeros(len(self._parts), bool)]
        self._secrets = self._sensitive_sums()
        own = [
            (table.accounts.classifications, table.sensitive.cells.detail, table.release) for table in pattern.tables
        ]
        published = sparse.block_diag([exposure.equations(*table) for table in own], "csr")
        self._equations = sparse.vstack([published, stack.adding_up], "csr")
        self._hidden = np.concatenate([exposure.hidden_in(release[DETAIL], detail) for _, detail, release in own])
        # A program over many tables takes far more steps than its size suggests.
        budget = np.inf if stack.rules.full_ranges else RANGE_BUDGET / len(stack.tables)
        self._knows_rates = bool(len(stack.own_parts.room))
        self._alone = self._audited(self._secrets, self._equations, self._hidden, budget=budget)
        # What only a reader who knows the rates can narrow withholds the release, but does not stop the build.
        self.narrowed_by_rates = self._own_parts_narrowed()
        if self._knows_rates and self._alone.shortfall.any():
            with_rates, self._knows_rates = self._alone.shortfall, False
            self._alone = self._audited(self._secrets, self._equations, self._hidden, budget=budget)
            self.narrowed_by_rates = np.union1d(self.narrowed_by_rates, self._numbers[with_rates > 0])

    def rows(self, table: int) -> pd.DataFrame:
        """A row for each place of a sensitive number, and for each sensitive sum of hidden cells.

        The sums have the table name `hidden part of`, and the place of the published number that gives them away.
        """
        stack, verdict = self.pattern.stack, self._alone
        found = pd.DataFrame(
            {
                "number": self._numbers,
                "value": self._secrets.sums @ stack.values,
                "protection": self._secrets.protection,
                "lower": verdict.lower,
                "upper": verdict.upper,
                "whole_range": verdict.whole,
                "shortfall": verdict.shortfall,
                "excused": verdict.excused,
            }
        )
        places = stack.parts[table].cells.places
        places = places.assign(number=stack.numbers[table][places["number"]])
        whole = places.merge(found.iloc[: len(self._sensitive)], on="number")
        part = places.drop_duplicates("number").merge(found.iloc[len(self._sensitive) :], on="number")
        part = part.assign(table_name="hidden part of " + part["table_name"])
        part = part.sort_values("shortfall", kind="stable").drop_duplicates(PLACE, keep="last")
        return pd.concat([whole, part], ignore_index=True).drop(columns="number")

    def proofs(self, table: int) -> list[sparse.csr_array]:
        """Witnesses by this table's cells: those of its own sensitive numbers, then those of the carried ones."""
        verdict, cells = self._beside_releases, self.pattern.stack.cells[table]
        return [proof[:, cells] for proof in (verdict.proof, verdict.carried_proof)]

    @cached_property
    def losses(self) -> Losses:
        stack, together = self.pattern.stack, self._beside_releases.shortfall
        short = np.flatnonzero((together > np.maximum(self._alone.shortfall, SLIGHT)) & ~self._carried)
        # The same audit with nothing of this release in it. A sum that cannot move at all needs no program.
        before = np.ones(len(together))
        limit = np.minimum(self._secrets.sums @ stack.leeway[: stack.count], self._own_leeway)
        if len(open_ := short[limit[short] > SLIGHT * self._secrets.protection[short]]):
            secrets, movable = _some(self._secrets, open_), stack.leeway[: stack.count] > 0
            before[open_] = self._audited(secrets, stack.identities, movable, stack.leeway).shortfall
        anew = together[short] > before[short] + 2 * SLIGHT
        already = short[~anew & (short < len(self._sensitive))]
        return Losses(self._numbers[already], np.unique(self._numbers[short[anew]]))

    @property
    def _own_leeway(self) -> Floats:
        return np.append(self.pattern.stack.leeway[self._sensitive], np.full(len(self._parts), np.inf))

    @cached_property
    def _beside_releases(self) -> AuditResult:
        """The audit for a reader who has the releases that are out, and knows how far each figure was revised."""
        leeway = np.where(self.pattern.hidden, self.pattern.stack.leeway, np.inf)
        if np.isinf(leeway).all():
            return self._alone
        return self._audited(self._secrets, self._equations, self._hidden, leeway)

    @cached_property
    def _unaided(self) -> DisclosureProblem:
        """What a reader knows with every cell and total hidden."""
        stack = self.pattern.stack
        lower, upper = (stack.values + side * stack.slack[side] for side in DIRECTIONS)
        return DisclosureProblem(stack.values, lower, upper, stack.identities, stack.owners)

    def _own_parts_narrowed(self) -> Integers:
        """The cells that receive margins, and whose sensitive own part an outsider can narrow."""
        own = self.pattern.stack.own_parts
        if not len(rows := np.flatnonzero((own.protection > 0) & (own.cells >= 0))):
            return rows
        secrets = SensitiveSums(own.terms[rows], own.protection[rows], np.zeros(len(rows), bool))
        return np.asarray(own.cells[rows][self._audited(secrets, self._equations, self._hidden).shortfall > 0])

    def _sensitive_sums(self) -> SensitiveSums:
        stack, numbers, parts = self.pattern.stack, self._sensitive, self._parts
        sums, protection = stack.sums[numbers], stack.protection[numbers]
        held = (sums @ stack.holdings).tocoo()
        eased = stack.eased(protection[held.row], (sums @ stack.room)[held.row], held.data)
        members = [cells for _, cells, _ in parts]
        return SensitiveSums(
            sparse.vstack([sums, departures(members, [np.ones(len(cells)) for cells in members], stack.count)], "csr"),
            np.concatenate([protection, [amount for *_, amount in parts]]),
            np.arange(len(numbers) + len(parts)) < len(numbers),
            dict(zip(zip(held.row.tolist(), held.col.tolist(), strict=True), eased.tolist(), strict=True)),
            self._carried,
        )

    def _audited(
        self,
        secrets: SensitiveSums,
        equations: sparse.csr_array,
        unknown: Flags,
        leeway: Floats | None = None,
        *,
        budget: float = 0.0,
    ) -> AuditResult:
        """The unknowns are these cells, and each sum of them that has only so much `leeway`, and the own parts."""
        stack, shifts = self.pattern.stack, self.pattern.shifts
        leeway = np.full(len(stack.leeway), np.inf) if leeway is None else leeway
        cells, limited = np.flatnonzero(unknown), stack.count + np.flatnonzero(np.isfinite(leeway[stack.count :]))
        own, room = stack.own_parts.limits(cells if self._knows_rates else cells[:0])
        own.resize(len(room), len(cells))
        known = sparse.vstack([equations[:, cells], own[np.flatnonzero(room == 0)]], "csr")
        sums = sparse.vstack([stack.sums[limited][:, cells], own[np.flatnonzero(room)]], "csr")
        limits = np.r_[leeway[limited], room[room > 0]]
        values = np.r_[stack.values[cells], np.zeros(len(limits))]
        fall, rise = (np.r_[np.minimum(stack.slack[side][cells], leeway[cells]), limits] for side in DIRECTIONS)
        matrix = sparse.block_array(
            [[exposure.distinct(known), None], [sums, -sparse.eye_array(len(limits))]], format="csr"
        )
        # Takes changes of cells to changes of the unknowns.
        lift = sparse.hstack([sparse.eye_array(len(cells)), sums.T], "csr")
        proposals = departures([shift.cells for shift in shifts], [shift.by for shift in shifts], stack.count)
        aims = secrets.sums[:, cells]
        aims.resize(len(secrets.protection), len(values))
        owners = np.r_[stack.owners[cells], np.full(len(limits), NOBODY)]
        verdict = audit(
            DisclosureProblem(values, values - fall, values + rise, matrix, owners),
            replace(secrets, sums=aims),
            proposals=_without_dust(sparse.csr_array(proposals[:, cells] @ lift)),
            budget=budget,
            all_hidden=AllHidden(self._unaided, secrets),
        )
        shown = secrets.sums @ np.where(unknown, 0.0, stack.values)
        to_cells = sparse.csr_array((np.ones(len(cells)), (np.arange(len(cells)), cells)), (len(values), stack.count))
        return replace(
            verdict,
            lower=verdict.lower + shown,
            upper=verdict.upper + shown,
            proof=verdict.proof @ to_cells,
            carried_proof=verdict.carried_proof @ to_cells,
        )


def _without_dust(rows: sparse.csr_array) -> sparse.csr_array:
    """Moves that cancel within a sum leave it a rounding error, which is no move."""
    if rows.nnz:
        longest = np.repeat(abs(rows).max(axis=1).toarray(), np.diff(rows.indptr))
        rows.data[np.abs(rows.data) < 1e-10 * longest] = 0
        rows.eliminate_zeros()
    return rows


def _some(secrets: SensitiveSums, chosen: Integers) -> SensitiveSums:
    position = {int(secret): new for new, secret in enumerate(chosen)}
    eased = {(position[secret], who): amount for (secret, who), amount in secrets.eased.items() if secret in position}
    return SensitiveSums(secrets.sums[chosen], secrets.protection[chosen], secrets.from_insiders[chosen], eased)
