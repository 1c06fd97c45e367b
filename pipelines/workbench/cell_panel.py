"""Beside a sheet: the cell under the cursor, from its returns to the balancer's move."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from nicegui import ui

from makeuse.compilation.desk import Entry
from makeuse.compilation.estimates import KEY
from makeuse.core.cell_words import cell_names
from makeuse.core.schemas.account_tables import MOVES
from makeuse.pipelines.workbench.analyst_standing import Standing
from makeuse.pipelines.workbench.data_grids import Grid, Row, number, records, text
from makeuse.pipelines.workbench.dialogs import actions, button, dialog
from makeuse.pipelines.workbench.entry_review import show_entries
from makeuse.pipelines.workbench.preview_tables import PreviewTables
from makeuse.pipelines.workbench.return_dialog import show_return
from makeuse.pipelines.workbench.seat import Seat
from makeuse.pipelines.workbench.work_tab import accept_suspect
from makeuse.reports.balance_sheets import COMMODITY, INDUSTRY, Line
from makeuse.reports.figures import counted
from makeuse.reports.terminal.cell_returns import contributions

_MOST_MOVES = 4


def _respondent(returns: pd.DataFrame) -> str:
    return "establishment" if "establishment" in returns else "household"


class CellPanel:
    def __init__(self, seat: Seat) -> None:
        self.seat, self.box = seat, ui.element().classes("panel panel-cell")
        self.row: Row | None = None
        self._on: tuple[Standing, Line] | None = None

    def choose(self, row: Row | None) -> None:
        if row != self.row:
            self.row = row
            self._draw()

    def show(self, standing: Standing, line: Line, rows: Mapping[str, Row]) -> None:
        self._on, self.row = (standing, line), rows.get(self.row["id"]) if self.row else None
        self._draw()

    def _draw(self) -> None:
        with self.box.clear():
            if self._on and self.row and self.row["table_name"]:
                self._draw_cell(*self._on, self.row)
            else:
                ui.label("The cell").classes("heading")
                ui.label("Click a cell for its source, returns, ledger entries and moves.").classes("note")

    def _draw_cell(self, standing: Standing, line: Line, row: Row) -> None:
        cell, money = (row["table_name"], row["row"], row["col"]), standing.money
        where = dict(zip(KEY, cell, strict=True))
        ui.label(cell_names(standing.codes, [cell])[0]).classes("heading")
        first = "" if row["first"] is None else f", first {money(row['first'])}"
        ui.label(f"{cell[0]} ({cell[1]}, {cell[2]}). {row['source'] or 'No source gives it'}{first}.").classes("note")
        for conflict in standing.conflicts:
            if (conflict.mine.table, conflict.mine.row, conflict.mine.column) == cell:
                ui.label(conflict.message).classes("callout bad")
        if standing.suspects is not None:
            for place, suspect in enumerate(standing.suspects.itertuples()):
                if (suspect.table_name, suspect.row, suspect.col) == cell:
                    with ui.element().classes("callout"):
                        ui.label(f"{suspect.evidence} {suspect.closes}")
                        take = partial(accept_suspect, self.seat, standing, place)
                        button(f"Accept {money(row['sign'] * suspect.suggested)}", take, main=True).props("dense")
        if row["ledger"]:
            ui.label(row["ledger"][0].upper() + row["ledger"][1:]).classes("entries")
        returns = contributions(PreviewTables(standing.preview.surveyed), where)
        if standing.rebalanced and standing.rebalanced.accounts:
            moves = PreviewTables(standing.preview.solved.tables).table(MOVES.name, where)
            for move in moves.sort_values("value", key=abs, ascending=False).head(_MOST_MOVES).itertuples():
                ui.label(f"{money.change(row['sign'] * move.value)} for the {move.constraint_name}").classes("note")
        with ui.element().classes("bar"):
            if row["value"] is not None:
                button("Unlock" if row["locked"] else "Lock", partial(self._lock, standing, row)).props("dense")
            if len(returns):
                button(
                    counted(returns[_respondent(returns)].nunique(), "return"),
                    partial(self._returns, standing, cell, returns),
                ).props("dense")
            other = Line(INDUSTRY if line.kind == COMMODITY else COMMODITY, row["code"])
            crossing = partial(self.seat.show_sheet, other, cell)
            button(f"Sheet of {row['code']}", crossing).props("dense").classes("cross")

    async def _lock(self, standing: Standing, row: Row) -> None:
        """A residual has no value when the ledger is applied, so it is locked by being set."""
        action, value = ("alterability", 1.0) if row["locked"] else ("lock", None)
        if row["is_derived"] and not row["locked"]:
            action, value = "set", row["sign"] * row["value"]

        def entries(reason: str) -> list[Entry]:
            return [Entry(row["table_name"], row["row"], row["col"], action, value, reason)]

        heading = "Let the balancer move this cell" if row["locked"] else "Keep the balancer off this cell"
        await self.seat.propose(heading, entries, lambda: show_entries(standing, entries("")))

    def _returns(self, standing: Standing, cell: tuple[str, str, str], returns: pd.DataFrame) -> None:
        who = _respondent(returns)
        columns = [text(who, who.capitalize(), 140), text("item", "Item", 160)]
        columns += [number(name, name.capitalize(), 104, "exact") for name in ("reported", "used")]
        columns += [number("weight", "Weight", 96, "ratio")]
        columns += [number("value", "In the cell"), text("rule", "Changed by", 130), text("place", "Where")]
        place = returns["file"].str.rpartition("/")[2] + ", line " + returns["line"].astype(str)
        with dialog(cell_names(standing.codes, [cell])[0], "wide") as box:
            total = f"These come to {standing.money(returns['value'].sum())}, before any scaling to a total."
            ui.label(f"Confidential. {total}").classes("note")
            grid = Grid("contributions", columns, records(returns.assign(place=place)), most=14)
            if who == "establishment":
                grid.on_click(lambda row: show_return(self.seat, row[who]))
            with actions():
                button("Close", box.close, main=True)
