"""The analyst's own draft, its conflicts, and the ledger that it is submitted to."""

from functools import partial

import pandas as pd
from nicegui import ui

from makeuse.compilation.desk import Conflict, drafters
from makeuse.core.cell_words import cell_names
from makeuse.pipelines.cli.entering import submit
from makeuse.pipelines.workbench.analyst_standing import Standing
from makeuse.pipelines.workbench.data_grids import Row, link, number, records, text
from makeuse.pipelines.workbench.dialogs import button
from makeuse.pipelines.workbench.panels import Panel, open_cell
from makeuse.pipelines.workbench.seat import Seat
from makeuse.reports.figures import counted

_MOST_CONFLICTS = 20
ENTRY_COLUMNS = (
    *(text("cell", "Cell"), text("action", "Action", 92), number("value", "Value", 120, "exact")),
    text("reason", "Reason"),
)


def entry_rows(standing: Standing, entries: pd.DataFrame) -> list[Row]:
    names = cell_names(standing.codes, entries[["table", "row", "column"]].to_numpy())
    when = entries["time"].fillna("").str[:16].str.replace("T", " ")
    return records(entries.assign(cell=names, time=when))


class DraftTab:
    def __init__(self, seat: Seat) -> None:
        self.seat = seat
        self._shown: list[Conflict] = []
        self.conflicts = ui.element().classes("panel panel-conflicts")
        self.draft = Panel("draft", "Your draft", [*ENTRY_COLUMNS, link("remove", 84)])
        with self.draft.bar:
            ui.space()
            self.discard = button("Discard all", partial(seat.attempt, "The draft is as it was", seat.desk.discard))
            self.submit = button("Submit to the ledger", self._submit, main=True).classes("submit")
        self.draft.grid.on_click(self._open, remove=lambda row: self._remove([row["number"]]))
        who = (text("author", "Author", 130), text("time", "Time (UTC)", 140))
        self.ledger = Panel("ledger", "The ledger", [number("line", "Line", 68, "whole"), *ENTRY_COLUMNS, *who])
        self.ledger.grid.on_click(self._open)

    def show(self, standing: Standing) -> None:
        seat, draft = self.seat, standing.draft
        rows = [row | {"id": str(row["number"]), "remove": "Remove"} for row in entry_rows(standing, draft)]
        kept = "Only you see these in the figures. They are saved, and nobody publishes them until you submit."
        self.draft.fill(rows, kept if rows else "It is empty. Change a cell on a sheet, or accept a suspect.")
        self.discard.set_enabled(bool(rows))
        self.submit.set_enabled(bool(rows) and not standing.blocking and not standing.draft_fault)
        ledger = standing.preview.inputs.ledger
        ledger = ledger if standing.draft_fault else ledger[~ledger["line"].isin(draft["line"])]
        others = drafters(seat.years.root, seat.partition)
        waiting = ", ".join(f"{name} ({count:,})" for name, count in others.items() if name != seat.author)
        note = "Latest first. It is applied in the order of its lines." if len(ledger) else "It has no entries."
        self.ledger.fill(entry_rows(standing, ledger[::-1]), note + f" Others' drafts: {waiting}." * bool(waiting))
        self.conflicts.set_visibility(bool(standing.conflicts))
        # A click on a button that is being drawn again would be lost.
        if standing.conflicts != self._shown:
            self._shown = standing.conflicts
            with self.conflicts.clear():
                self._show_conflicts(standing)

    def _show_conflicts(self, standing: Standing) -> None:
        conflicts = sorted(standing.conflicts, key=lambda conflict: conflict.line is None)
        with ui.element().classes("bar"):
            ui.label(counted(len(conflicts), "conflict")).classes("heading")
            if len(standing.blocking) > 1:
                ui.space()
                self._choices(standing.blocking, " in all")
        shown = conflicts[:_MOST_CONFLICTS]
        names = cell_names(standing.codes, [(c.mine.table, c.mine.row, c.mine.column) for c in shown])
        for conflict, name in zip(shown, names, strict=True):
            with ui.element().classes("bar conflict callout" + " bad" * (conflict.line is not None)):
                with ui.element().classes("grow"):
                    ui.label(name).classes("strong")
                    ui.label(conflict.message)
                if conflict.line is not None:
                    self._choices([conflict], "")

    def _choices(self, conflicts: list[Conflict], scope: str) -> None:
        numbers = {conflict.number for conflict in conflicts}
        overrule = partial(self.seat.desk.overrule, conflicts)
        button(f"Keep theirs{scope}", partial(self._remove, numbers)).classes("theirs")
        button(f"Keep mine{scope}", partial(self.seat.attempt, "The conflict stands", overrule)).classes("mine")

    def _open(self, row: Row) -> None:
        if row["table"] != "margin_totals":
            open_cell(self.seat, row["table"], row["row"], row["column"])

    async def _remove(self, numbers: set[int] | list[int]) -> None:
        await self.seat.attempt("The draft is as it was", partial(self.seat.desk.remove, numbers))

    async def _submit(self) -> None:
        rows = await self.seat.attempt("Nothing was submitted", partial(submit, self.seat.desk))
        if rows is not None:
            ui.notify(f"{counted(len(rows), 'entry', 'entries')} went to the ledger. Publish makes a new version.")
