"""What the nation less its regions would tell of a region that is not in their audit."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from makeuse.core.aggregation import DETAIL
from makeuse.core.partitions import Partition
from makeuse.core.schemas.account_tables import FINDINGS
from makeuse.core.schemas.disclosure_tables import HIDDEN_BEFORE, HIDDEN_CELLS, SUPPRESSIONS
from makeuse.disclosure.drafts import Draft
from makeuse.disclosure.national_remainder import DISCREPANCY, DUST, difference, missing_returns, national_returns
from makeuse.disclosure.release_cells import CELL
from makeuse.files import folders
from makeuse.warehouse.builds import Build
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.other_years import previous_build
from makeuse.warehouse.public_editions import edition_of

# What is left of a cell stands for a region's figure if neither is this many times the other. It may have been revised.
ALIKE = 3
# A new region is an absent one under another name if their Make tables differ by less than this share.
RENAMED = 0.25


@dataclass(frozen=True, eq=False)
class Subtraction:
    nation: Draft
    regions: Sequence[Draft]

    def discloses(self, absent: Mapping[str, Build | None]) -> list[str]:
        """Which of these regions it may give away. Each has the version that says what is sensitive, or None."""
        doubted = {name: last for name, last in absent.items() if name not in self.nation.rules.safe_without}
        return [name for name, last in doubted.items() if not self._is_early(last) and self._discloses(name, last)]

    def unjudged_industries(self) -> list[str]:
        """Those of the regions' censuses of which the nation has clearly more, with no returns to say whose."""
        output = self._left("make", DISCREPANCY).sum(axis=1)
        own = {*self.nation.returns["industry"].unique()}
        return sorted({*output.index[output > 0]} & (self._in_census - own))

    def _is_early(self, version: Build | None) -> bool:
        """Whether the nation's year comes before any region's, and follows one in which this region was protected."""
        if self.regions or version is None or version.manifest.year == self.nation.inputs.year:
            return False
        previous = previous_build(self.nation.inputs.root, self.nation.partition)
        return previous is None or previous.table(FINDINGS.name, {"kind": "region_by_subtraction"}).empty

    def _discloses(self, name: str, version: Build | None) -> bool:
        with suppress(DamageError):
            if version and SUPPRESSIONS.name in version.manifest.tables:
                return self._leaves_cells_of(version) and not self._is_renamed(version)
        left = {*self._make.index[(self._make > 0).any(axis=1)]}
        inputs = self.nation.inputs
        folder = Partition(name, inputs.year).under(inputs.root / "extracts")
        files = {path.stem.lower() for path in folders.entries(folder)}
        if len(self.nation.returns) and files.isdisjoint((HIDDEN_CELLS.name, HIDDEN_BEFORE.name)):
            left &= self._in_census - self._covered
        return bool(left)

    def _leaves_cells_of(self, version: Build) -> bool:
        cells = version.table(SUPPRESSIONS.name, {"level": DETAIL, "table_name": ("make", "use"), "status": "primary"})
        industry = cells["row"].where(cells["table_name"] == "make", cells["col"])
        cells = cells[cells["rule"].isin(["listed", "earlier"]) | ~industry.isin(self._covered)]
        left = pd.concat({"make": self._make.stack(), "use": self._left("use", DUST).stack()})
        found = left.reindex(pd.MultiIndex.from_frame(cells[CELL])).to_numpy()
        # A code that the nation no longer has says nothing either way.
        ratio = pd.Series(found, cells.index) / cells["value"]
        return bool(ratio.between(1 / ALIKE, ALIKE).any() or (pd.isna(found).any() and (self._make > 0).any(axis=None)))

    def _is_renamed(self, version: Build) -> bool:
        if (edition := edition_of(version)) is None or not edition.is_joint:
            return False
        made, beside = version.accounts.make, {partition.region for partition in edition.members}
        new = (draft.accounts.make for draft in self.regions if draft.inputs.region not in beside)
        return any(made.sub(make, fill_value=0).abs().sum(axis=None) < RENAMED * made.sum(axis=None) for make in new)

    def _left(self, table: str, least: float) -> pd.DataFrame:
        parts = [getattr(region.accounts, table) for region in self.regions]
        return difference(getattr(self.nation.accounts, table), parts, least)

    @cached_property
    def _make(self) -> pd.DataFrame:
        return self._left("make", DUST)

    @cached_property
    def _in_census(self) -> set[str]:
        return {code for draft in (self.nation, *self.regions) for code in draft.returns["industry"].unique()}

    @cached_property
    def _covered(self) -> set[str]:
        """The industries in which the nation has the returns of what is left, which the audit then protects."""
        regional = [region.returns for region in self.regions]
        return {*missing_returns(national_returns(self.nation.returns, regional), regional)["industry"].unique()}
