"""The loop of correcting and rebalancing, for Python and notebooks."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from makeuse.api import Project
from makeuse.compilation.desk import Desk, Entry
from makeuse.compilation.previews import WarmYear
from makeuse.compilation.suspects.ranking import entries_for, find_suspects
from makeuse.core.acceptances import unaccepted
from makeuse.core.cell_words import cell_names
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import kind_counts
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.pipelines.cli.entering import submit
from makeuse.pipelines.cli.partition_choice import chosen_partition
from makeuse.pipelines.publisher import Publisher
from makeuse.reports.balance_sheets import COMMODITY, INDUSTRY, Line, sheets_of, titled_gaps
from makeuse.reports.terminal.differences import moved_cells
from makeuse.reports.terminal.entry_lists import conflict_lines
from makeuse.warehouse.builds import current_build

_ENTRY = ["table", "row", "column", "action", "value", "reason"]


@dataclass(frozen=True, eq=False, repr=False)
class Rebalanced:
    """What the ledger and a draft would give. `moved` is against the published version, or else the ledger alone."""

    gdp: pd.DataFrame
    gaps: pd.DataFrame
    moved: pd.DataFrame
    warnings: pd.DataFrame
    make: pd.DataFrame
    use: pd.DataFrame
    use_purchasers: pd.DataFrame

    def __repr__(self) -> str:
        moved = self.moved[["title", "before", "after", "change"]].head().to_string(index=False) * bool(len(self.moved))
        return (
            f"GDP once balanced: {amount_text(self.gdp.at['income', 'balanced'])}\n"
            f"Warnings: {kind_counts(self.warnings) or 'none'}\n{len(self.moved):,} cells would move\n{moved}"
        ).rstrip()


class Workbench:
    """One analyst's draft for a region and year, from `open_workbench`. The page and the commands share it."""

    def __init__(self, root: Path, partition: Partition, author: str) -> None:
        self._year, self._publisher = WarmYear(root, partition), Publisher(root)
        self._desk = Desk(self._year, author)
        self._previewed: Inputs | None = None
        self.region: str = partition.region
        self.year: int = partition.year

    def __repr__(self) -> str:
        return f"<Workbench of {self._desk.author!r}: {self._year.partition}, {len(self._desk.entries()):,} in draft>"

    def gaps(self) -> pd.DataFrame:
        """Every commodity and industry before balancing, largest gap first."""
        preview = self._desk.preview()
        return titled_gaps(preview.gaps, preview.valued.estimates.classifications)

    def suspects(self, top: int = 40) -> pd.DataFrame:
        """The cells most likely to be wrong, likeliest first."""
        return find_suspects(self._desk.preview(), top)

    def sheet(self, *, commodity: str | None = None, industry: str | None = None) -> pd.DataFrame:
        """A balance sheet. Imports stand under supply, with the table's sign times `sign`."""
        lines = [Line(kind, code) for kind, code in ((COMMODITY, commodity), (INDUSTRY, industry)) if code is not None]
        if len(lines) != 1:
            raise RefusalError("Name either a commodity or an industry.")
        return sheets_of(self._desk.preview()).of(lines[0]).rows

    def adjust(
        self, table: str, row: str, column: str, action: str, value: float | None = None, *, reason: str
    ) -> pd.DataFrame:
        """Add one entry to the draft, as `makeuse adjust` words it, and return the new gaps."""
        return self._add([(table, row, column, action, value, reason)])

    def adjust_many(self, entries: pd.DataFrame) -> pd.DataFrame:
        """The same for rows with the ledger's table, row, column, action, value and reason, as one step."""
        if lacking := [name for name in _ENTRY if name not in entries]:
            raise RefusalError(f"The entries have no column {listed(lacking)}.")
        return self._add(entries[_ENTRY].itertuples(index=False, name=None))

    def accept(self, suspect: pd.Series, *, reason: str) -> pd.DataFrame:
        """Take the suggestion in one row of `suspects()`."""
        if not (entries := entries_for(suspect)):
            raise RefusalError(f"{suspect['title']} is a total, which is corrected in its extract.")
        return self._add([(*entry, reason) for entry in entries])

    def _add(self, rows: Iterable[tuple[Any, ...]]) -> pd.DataFrame:
        before = self._desk.conflicts()
        self._desk.add([_entry(*row) for row in rows])
        for line in conflict_lines([each for each in self._desk.conflicts() if each not in before], numbered=True):
            warnings.warn(line, UserWarning, stacklevel=3)
        return self.gaps()

    def draft(self) -> pd.DataFrame:
        """The draft's entries by number, each with any `conflict`."""
        entries, said = self._desk.entries().set_index("number"), dict[int, str]()
        for conflict in self._desk.conflicts():
            said[conflict.number] = f"{said.get(conflict.number, '')} {conflict.message}".strip()
        titles = cell_names(self._year.inputs().classifications, entries[_ENTRY[:3]].to_numpy())
        return entries[_ENTRY].assign(title=titles, conflict=[said.get(number, "") for number in entries.index])

    def undo(self) -> bool:
        """Take back the last change to the draft. False if there was none."""
        return self._desk.undo()

    def remove(self, *numbers: int) -> None:
        """Take these entries out of the draft."""
        self._desk.remove(numbers)

    def overrule(self, *numbers: int) -> None:
        """Keep these entries in spite of those in the ledger that they conflict with."""
        self._desk.overrule_entries(numbers)

    def preview(self) -> Rebalanced:
        """Balance the ledger and the draft in memory. Nothing is written."""
        preview, published = self._desk.preview(), current_build(self._year.root, self._year.partition)
        after, self._previewed = preview.balanced.accounts, preview.inputs
        moved, _ = moved_cells(published.accounts if published else self._year.preview().solved.value, after)
        titles = cell_names(after.classifications, moved[["table_name", "row", "col"]].to_numpy())
        return Rebalanced(
            pd.DataFrame({"before_balancing": preview.valued.accounts.gdp, "balanced": after.gdp}),
            titled_gaps(preview.gaps, after.classifications),
            moved.assign(title=pd.array(titles, "str")),
            unaccepted(preview.findings)[["kind", "code", "amount", "message"]].reset_index(drop=True),
            *(matrix.copy() for matrix in (after.make, after.use, after.use_purchasers)),
        )

    def submit(self) -> pd.DataFrame:
        """Move the draft to the ledger, and return its lines there. A conflict with the ledger is refused."""
        is_seen = self._previewed is not None and self._previewed.hashes == self._year.inputs().hashes
        rows = submit(self._desk).reset_index(drop=True)
        self._previewed = self._year.inputs() if is_seen else self._previewed
        return rows

    def rebalance(self) -> Project:
        """Submit the draft, if there is one, and publish the ledger through the Dagster job with all its checks.

        After `preview()`, it refuses if anyone else has changed the ledger or an extract since.
        """
        return self._publish(afresh=False)

    def build(self) -> Project:
        """Publish from the extracts and the ledger, as `makeuse build` does. The draft stays a draft."""
        return self._publish(afresh=True)

    def _publish(self, *, afresh: bool) -> Project:
        def first() -> None:
            if not afresh and len(self._desk.entries()):
                self._desk.submit()

        seen, self._previewed = None if afresh else self._previewed, None
        published = self._publisher.publish(self._year, seen=seen, first=first, afresh=afresh)
        for note in published.notes:
            warnings.warn(note, UserWarning, stacklevel=3)
        return Project(self._year.root, published.build)


def _entry(table: Any, row: Any, column: Any, action: Any, value: Any, reason: Any) -> Entry:
    if odd := [text for text in (table, row, column, action, reason) if not isinstance(text, str)]:
        raise RefusalError(f"Codes, actions and reasons are text, and {odd[0]!r} is not. For all codes, give ''.")
    if isinstance(value, str | bool):
        raise RefusalError(f"A value is a number, and {value!r} is not.")
    return Entry(table, row, column, action, None if pd.isna(value) else float(value), reason)


def open_workbench(
    folder: str | PathLike[str], region: str | None = None, year: int | None = None, *, author: str
) -> Workbench:
    """It needs no build. Region and year may be left out where there is only one."""
    root = Path(folder).resolve()
    return Workbench(root, chosen_partition(root, region, year), author)
