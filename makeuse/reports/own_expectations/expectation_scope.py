"""Whether an expectation concerns the region and year in hand."""

from dataclasses import dataclass
from functools import cached_property

from makeuse.core.errors import suggestion
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.words import quoted
from makeuse.files import folders
from makeuse.files.notices import Notices
from makeuse.reports.own_expectations.expectation_names import Vocabulary
from makeuse.reports.own_expectations.expectation_types import slip


@dataclass(frozen=True, eq=False)
class Scope:
    inputs: Inputs

    @cached_property
    def _partitions(self) -> list[Partition]:
        return folders.partitions(self.inputs.root)

    @cached_property
    def _vocabulary(self) -> Vocabulary:
        return Vocabulary(self.inputs)

    def vocabulary(self, region: str, year: int | None, notices: Notices, line: int | None) -> Vocabulary:
        """This build's, or one without `inputs` for an expectation of another, whose codes may differ."""
        regions = {partition.region for partition in self._partitions}
        if region and region not in regions:
            raise slip(f"No region {quoted(region)} has extracts.{suggestion(region[:60], regions)}", "region")
        if year and not any(p.year == year and region in ("", p.region) for p in self._partitions):
            notices.note("expectation_idle", "", f"{year} has no extracts yet, so no build tests this.", line)
        applies = region in ("", self.inputs.region) and year in (None, self.inputs.year)
        return self._vocabulary if applies else Vocabulary()
