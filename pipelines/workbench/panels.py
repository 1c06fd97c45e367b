"""The parts that several tabs show."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from nicegui import ui

from makeuse.core.cell_words import cell_names
from makeuse.core.classifications import Classifications
from makeuse.pipelines.workbench.data_grids import Column, Grid, Row, number, prose, records
from makeuse.pipelines.workbench.seat import Seat
from makeuse.reports.balance_sheets import COMMODITY, Line


class Panel:
    """A heading with a count, a line of explanation and a grid, which is hidden while it has no rows."""

    def __init__(self, name: str, heading: str, columns: Sequence[Column], **options: Any) -> None:
        with ui.element().classes(f"panel panel-{name}") as self.box:
            with ui.element().classes("bar") as self.bar:
                self.heading = ui.label(heading).classes("heading")
                self._count = ui.label().classes("count")
            self._note = ui.label().classes("note")
            self.grid = Grid(name, columns, **options)

    def fill(self, rows: Iterable[Row], note: str, count: int | None = None, **options: Any) -> None:
        self.grid.fill(rows, **options)
        self.grid.element.set_visibility(bool(self.grid.rows))
        self.box.classes(**{"remove" if self.grid.rows else "add": "empty"}).classes(remove="waiting")
        self._count.text = f"{count or len(self.grid.rows):,}" if self.grid.rows else ""
        self._note.text = note

    def wait(self, note: str) -> None:
        """The old rows fade and cannot be clicked, so that nobody acts on them."""
        self.box.classes("waiting")
        self._note.text = note


def open_cell(seat: Seat, table: str, row: str, col: str) -> None:
    """On its commodity's sheet."""
    seat.show_sheet(Line(COMMODITY, row if table == "use" else col), (table, row, col))


class MovedCells(Panel):
    """The cells that differ most between two sets of tables."""

    MOST = 100

    def __init__(self, seat: Seat, name: str, heading: str, *, brief: bool = False) -> None:
        amounts = [number("before", "Before", hide=brief), number("after", "After", hide=brief)]
        change = [number("change", "Change", 84, "change"), number("share", "%", 72, "percent")]
        super().__init__(name, heading, [prose("cell", "Cell"), *amounts, *change])
        self.grid.on_click(lambda row: open_cell(seat, row["table_name"], row["row"], row["col"]))

    def show(self, moved: pd.DataFrame, codes: Classifications, note: str) -> None:
        first = moved.head(self.MOST)
        named = first.assign(
            cell=cell_names(codes, first[["table_name", "row", "col"]].to_numpy()),
            share=(first["change"] / first["before"].abs()).where(first["before"] != 0),
        )
        self.fill(records(named), note + f" These are the {self.MOST} largest." * (len(moved) > self.MOST), len(moved))
