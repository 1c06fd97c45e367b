"""One open page: whose it is, how the year stands for them, and who must redraw when that changes."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from nicegui import background_tasks, ui

from makeuse.compilation.desk import Desk, Entry
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.pipelines.workbench.analyst_standing import (
    Standing,
    standing_of,
    with_balance,
    with_suspects,
    with_warnings,
)
from makeuse.pipelines.workbench.dialogs import ask_reason, tell
from makeuse.pipelines.workbench.open_years import OpenYears
from makeuse.reports.balance_sheets import Line

T = TypeVar("T")


class Seat:
    """`standing` is None until the files are read, and while `fault` says why they cannot be."""

    def __init__(self, years: OpenYears, partition: Partition, author: str) -> None:
        self.years, self.partition, self.author = years, partition, author
        self.year = years.year(partition)
        self.desk = Desk(self.year, author)
        self.standing: Standing | None = None
        self.fault = ""
        self.redraw: Callable[[], None] = lambda: None
        self.show_sheet: Callable[[Line, tuple[str, str, str] | None], None] = lambda _line, _cell: None
        self.page = ui.context.client.content
        self._reason = ""
        self._reading = asyncio.Lock()

    async def refresh(self) -> None:
        """Look at the files again, and redraw if anything has changed."""
        async with self._reading:
            before = self.standing
            try:
                now = await asyncio.to_thread(standing_of, self.year, self.desk, before)
            except (RefusalError, OSError) as refusal:
                if (before, self.fault) != (None, str(refusal)):
                    self._show(None, str(refusal))
                return
            if before is None or not now.is_like(before):
                self._show(now)
                background_tasks.create(self._complete(now), name="rebalance", context=self.page)

    async def _complete(self, standing: Standing) -> None:
        for step in (with_balance, with_warnings, with_suspects):
            further = await asyncio.to_thread(step, standing)
            if self.standing is not standing:  # A later edit has overtaken this one.
                return
            self._show(standing := further)

    def _show(self, standing: Standing | None, fault: str = "") -> None:
        self.standing, self.fault = standing, fault
        if not self.page.is_deleted:
            with self.page:
                self.redraw()

    async def attempt(self, failure: str, work: Callable[[], T]) -> T | None:
        """Do the work off the page's thread. A refusal is shown under the heading `failure`, and gives None."""
        try:
            result = await asyncio.to_thread(work)
        except (RefusalError, OSError) as refusal:
            with self.page:
                tell(failure, str(refusal))
            result = None
        await self.refresh()
        return result

    async def propose(
        self, heading: str, entries: Callable[[str], Sequence[Entry]], show: Callable[[], object], reason: str = ""
    ) -> None:
        """Show what is about to change, ask why, and put the entries for that reason in the draft."""
        with self.page:
            given = await ask_reason(heading, show, reason or self._reason, "Add to my draft")
        if given:
            self._reason = self._reason if reason else given
            await self.attempt("Nothing was added to your draft", lambda: self.desk.add(entries(given)))

    def stepping(self, step: Callable[[], bool], done: str, none: str) -> Callable[[], Awaitable[None]]:
        """A handler for undo or redo."""

        async def handle() -> None:
            count = await self.attempt("The draft is as it was", step)
            if count is not None:
                with self.page:
                    ui.notify(done if count else none)

        return handle
