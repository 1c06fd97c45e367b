"""How a year stands for one analyst: the gaps at once, then the rebalanced tables, the warnings and the suspects."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from makeuse.compilation.desk import Conflict, Desk
from makeuse.compilation.previews import Preview, WarmYear
from makeuse.compilation.suspects.ranking import find_suspects
from makeuse.core.acceptances import unaccepted, with_acceptances
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import Classifications
from makeuse.core.errors import RefusalError
from makeuse.core.finding_kinds import AFTER_BALANCING
from makeuse.core.schemas.account_tables import FINDINGS
from makeuse.core.schemas.project_tables import ACCEPTANCES
from makeuse.reports.balance_sheets import Sheets
from makeuse.reports.figures import Money, money_decimals
from makeuse.reports.finding_subjects import titles_of
from makeuse.reports.terminal.differences import moved_cells
from makeuse.reports.warning_groups import Case, by_cause
from makeuse.warehouse.builds import Build, current_build
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.freshness import changed_files
from makeuse.warehouse.held_builds import held_build
from makeuse.warehouse.other_years import previous_build


@dataclass(frozen=True, eq=False)
class Rebalanced:
    """`accounts` is None where the tables cannot balance. `moved` is against the published version."""

    accounts: Accounts | None
    refusal: str
    moved: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Standing:
    """With a `draft_fault`, the preview is of the ledger alone."""

    preview: Preview
    draft_fault: str
    draft: pd.DataFrame
    conflicts: list[Conflict]
    published: Build | None
    held: Build | None
    last_year: Build | None
    rebalanced: Rebalanced | None = None
    warnings: pd.DataFrame | None = None
    suspects: pd.DataFrame | None = None

    @property
    def codes(self) -> Classifications:
        return self.preview.valued.estimates.classifications

    @cached_property
    def money(self) -> Money:
        size = self.preview.valued.accounts.gdp["income"]
        return Money(self.preview.inputs.settings.unit, money_decimals(size), size)

    @cached_property
    def sheets(self) -> Sheets:
        balanced = self.rebalanced.accounts if self.rebalanced else None
        return Sheets(self.preview, balanced, self.last_year.accounts if self.last_year else None)

    @property
    def blocking(self) -> list[Conflict]:
        return [conflict for conflict in self.conflicts if conflict.line is not None]

    def is_like(self, other: "Standing") -> bool:
        own, theirs = ((s.draft_fault, s.conflicts, s.published, s.held) for s in (self, other))
        return self.preview is other.preview and own == theirs and self.draft.equals(other.draft)


def cases_of(warnings: pd.DataFrame, standing: Standing) -> list[Case]:
    """One for each cause."""
    return [case for group in by_cause(warnings, titles_of(standing.codes)) for case in group.cases]


def standing_of(year: WarmYear, desk: Desk, before: Standing | None) -> Standing:
    """Raises the refusal of the project's own files. The builds of `before` are kept, with what was read of them."""
    try:
        preview, fault = desk.preview(), ""
    except RefusalError as refusal:
        preview, fault = year.preview(), str(refusal)
    known = [build for build in (before.published, before.held, before.last_year) if build] if before else []
    builds: list[Build | None] = []
    for find in (current_build, held_build, previous_build):
        builds.append(None)
        with suppress(RefusalError):  # Publishing mends a damaged warehouse.
            found = find(year.root, year.partition)
            same = (build for build in known if found and build.is_same(found) and build.folder == found.folder)
            builds[-1] = next(same, found)
    published, held, last_year = builds
    return Standing(preview, fault, desk.entries(), desk.conflicts(), published, held, last_year)


def with_balance(standing: Standing) -> Standing:
    preview, published = standing.preview, standing.published
    accounts = None if preview.refusal else preview.solved.value
    moved = None
    with suppress(DamageError):  # Publishing mends a damaged version.
        moved = moved_cells(published.accounts, accounts)[0] if accounts and published else None
    return replace(standing, rebalanced=Rebalanced(accounts, str(preview.refusal or ""), moved))


def with_warnings(standing: Standing) -> Standing:
    return replace(standing, warnings=_warnings(standing))


def with_suspects(standing: Standing) -> Standing:
    return replace(standing, suspects=find_suspects(standing.preview))


def _warnings(standing: Standing) -> pd.DataFrame:
    """The latest build's while they hold. Otherwise the preview's, with the build's from the stages after balancing."""
    inputs, latest = standing.preview.inputs, standing.held or standing.published
    try:
        stored = latest.table(FINDINGS.name) if latest else None
    except DamageError:
        stored = None
    if latest is None or stored is None:
        return unaccepted(standing.preview.findings)
    file = inputs.files.get(ACCEPTANCES.name, "")
    built = unaccepted(with_acceptances(stored.assign(accepted_reason=""), inputs.acceptances, file))
    if standing.draft.empty and set(changed_files(latest, dict(inputs.hashes))) <= {file}:
        return built
    later = built[built["kind"].isin(AFTER_BALANCING)]
    return pd.concat([unaccepted(standing.preview.findings), later]).drop_duplicates(["kind", "code", "message"])
