"""A commodity's or an industry's balance sheet, in which cells are typed, pasted and locked."""

import asyncio
import json
import re
from dataclasses import replace
from functools import partial
from typing import Any

from nicegui import ui
from nicegui.events import GenericEventArguments, UploadEventArguments, ValueChangeEventArguments

from makeuse.compilation.desk import Entry
from makeuse.compilation.estimates import ESTIMATED, RESIDUAL
from makeuse.core.errors import RefusalError
from makeuse.pipelines.workbench.analyst_standing import Standing
from makeuse.pipelines.workbench.cell_panel import CellPanel
from makeuse.pipelines.workbench.data_grids import Column, Grid, Row, number, records, text
from makeuse.pipelines.workbench.dialogs import button, field, tell
from makeuse.pipelines.workbench.entry_review import show_entries
from makeuse.pipelines.workbench.panels import MovedCells
from makeuse.pipelines.workbench.pasted_ranges import read_range
from makeuse.pipelines.workbench.seat import Seat
from makeuse.reports.balance_sheets import (
    AMOUNTS,
    SUPPLY,
    USE,
    Line,
    Sheet,
    line_titles,
    sheets_of,
    titled_gaps,
)
from makeuse.reports.figures import share
from makeuse.reports.html.reconciliation import source_title
from makeuse.reports.workbooks.sheet_edits import entries_from_workbook
from makeuse.reports.workbooks.sheet_workbook import sheet_workbook

Cell = tuple[str, str, str]
_UNSAID = "\0"
_MOST_ROWS = {SUPPLY: 6, USE: 0}


def _columns(side: str, sheet: Sheet | None, has_last_year: bool) -> list[Column]:
    margins = bool(sheet and sheet.has_margins)
    typing = {":editable": "workbench.isCell", ":cellClass": "workbench.look"}
    return [
        text("code", sheet.side_title(side) if sheet else "", 92, headerClass="side"),
        text("title", ""),
        text("source", "Source", 160),
        number("value", "Purchasers' prices" if margins else "Value", 112, "cell", **typing),
        number("producers", "Producers' prices", hide=not margins),
        number("last_year", "Last year", hide=not has_last_year),
        number("balanced", "Balanced"),
        number("moved", "Balancer's move", 100, "change"),
        text("mark", "Status", 116, tooltipField="ledger", **{":cellClass": "workbench.look"}),
    ]


class SheetTab:
    def __init__(self, seat: Seat) -> None:
        self.seat = seat
        self.standing: Standing | None = None
        self.line: Line | None = None
        self._lines: list[Line] = []
        self._wanted: Cell | None = None
        with ui.element().classes("panel sheet"):
            with ui.element().classes("bar"):
                self.search = ui.select({}, with_input=True, on_change=self._searched)
                self.search.props("outlined dense options-dense placeholder='Find a commodity or industry'")
                self.search.classes("grow search").on("focus", js_handler="(event) => event.target.select?.()")
                button("Next gap", self._next_gap).tooltip("The line with the next largest gap")
                button("To Excel", self._download).tooltip("This sheet as a workbook, to edit and bring back")
                upload = ui.upload(on_upload=self._upload, auto_upload=True).props("accept=.xlsx").classes("hidden")
                picking = f"() => getElement({upload.id}).$refs.qRef.pickFiles()"
                button("From Excel").on("click", js_handler=picking).tooltip("An edited workbook of balance sheets")
            with ui.element().classes("bar"):
                self.summary = ui.label().classes("summary grow")
                self.filter = field("Filter rows").classes("short").on_value_change(self._filtered)
                self.empty = ui.checkbox("Empty cells", on_change=self._again).props("dense")
            self.grids = {side: self._grid(side) for side in (SUPPLY, USE)}
            self.note = ui.label().classes("note")
        with ui.element().classes("aside"):
            self.cell = CellPanel(seat)
            self.moved = MovedCells(seat, "moved", "What would move", brief=True)
        ui.on("pasted", self._pasted)

    def _grid(self, side: str) -> Grid:
        handlers: dict[str, Any] = {":onGridReady": "workbench.takesPaste", ":onCellFocused": "workbench.focused"}
        grid = Grid(
            side,
            _columns(side, None, False),
            most=_MOST_ROWS[side],
            readOnlyEdit=True,
            stopEditingWhenCellsLoseFocus=True,
            alwaysShowVerticalScroll=True,
            context={"side": side},
            **handlers,
        )

        async def typed(event: GenericEventArguments) -> None:
            await self._change(side, str(event.args.get("newValue") or ""), [event.args["rowId"]])

        grid.element.on("cellEditRequest", typed, ["rowId", "newValue"])
        ui.on(f"focused_{side}", lambda event: self.cell.choose(grid.row_of(event.args)), throttle=0.1)
        return grid

    def choose(self, line: Line, cell: Cell | None) -> None:
        self.line, self._wanted, self.filter.value = line, cell, ""
        self.cell.choose(None)
        self._again()

    def _again(self) -> None:
        if self.seat.standing:
            self.show(self.seat.standing)

    def _searched(self, event: ValueChangeEventArguments[Any]) -> None:
        if event.value is not None and self._lines[event.value] != self.line:
            self.choose(self._lines[event.value], None)

    def _filtered(self) -> None:
        for grid in self.grids.values():
            grid.set(quickFilterText=self.filter.value or "")

    def _by_gap(self, standing: Standing) -> list[Line]:
        gaps = titled_gaps(standing.preview.gaps, standing.codes)
        return [Line(*line) for line in gaps[["kind", "code"]].to_numpy()]

    def _next_gap(self) -> None:
        if self.standing:
            lines = self._by_gap(self.standing)
            self.choose(lines[(lines.index(self.line) + 1) % len(lines) if self.line in lines else 0], None)

    def show(self, standing: Standing) -> None:
        self.standing, titles = standing, line_titles(standing.codes)
        line = self.line = self.line if self.line in titles else self._by_gap(standing)[0]
        options = {
            k: f"{each.code} {title} ({standing.sheets.kind_of(each)})"
            for k, (each, title) in enumerate(titles.items())
        }
        self._lines = list(titles)
        if options != self.search.options:
            self.search.set_options(options, value=self._lines.index(line))
        self.search.value = self._lines.index(line)
        sheet = standing.sheets.of(line, empty=True)
        self._rows = self._marked(standing, sheet)
        has_last_year = bool(sheet.rows["last_year"].notna().any())
        for side, grid in self.grids.items():
            own = [row for row in self._rows if row["side"] == side and self._is_shown(row)]
            grid.element.set_visibility(side == USE or sheet.has_two_sides)
            totals = [("Total", side), *[("Gap", "gap")] * (side == USE and sheet.has_two_sides)]
            pinned = [{"id": name, "code": label, **records(sheet.totals.loc[[name]])[0]} for label, name in totals]
            grid.fill(
                self._in_order(grid, own), pinnedBottomRowData=pinned, columnDefs=_columns(side, sheet, has_last_year)
            )
        self._summarise(standing, sheet)
        self._focus()
        self.cell.show(standing, line, {row["id"]: row for row in self._rows})
        self._show_moved(standing)

    def _marked(self, standing: Standing, sheet: Sheet) -> list[Row]:
        """Each row says what is known against it, or has been done to it."""
        drafted = set(standing.draft["line"].astype(int).astype(str))
        contested = {(c.mine.table, c.mine.row, c.mine.column) for c in standing.conflicts}
        found = standing.suspects
        suspects = set() if found is None else set(zip(found["table_name"], found["row"], found["col"], strict=True))
        rows = records(sheet.rows)
        for row in rows:
            cell, lines = (row["table_name"], row["row"], row["col"]), set(row["ledger_lines"].split())
            states = {
                "conflict": cell in contested,
                "draft": lines & drafted,
                "suspect": cell in suspects,
                "ledger": lines,
            }
            state = next((name for name, holds in states.items() if holds), "")
            row |= {
                "id": repr((*sheet.line, *cell, row["code"])),
                "state": state,
                "is_derived": row["source"] in (RESIDUAL, ESTIMATED),
                "mark": ", ".join(filter(None, [state, "locked" * row["locked"]])).capitalize(),
                "source": source_title(row["source"]) or "Suppressed" * row["suppressed"],
            }
        return rows

    def _is_shown(self, row: Row) -> bool:
        is_wanted = (row["table_name"], row["row"], row["col"]) == self._wanted
        return bool(
            self.empty.value or row["source"] or row["state"] or is_wanted or any(row[name] for name in AMOUNTS)
        )

    @staticmethod
    def _in_order(grid: Grid, rows: list[Row]) -> list[Row]:
        """Largest first, with margins last. A row that is edited stays where it is."""
        places = {name: place for place, name in enumerate(grid.rows)}

        def size(row: Row) -> float:
            return max(abs(float(row[name] or 0.0)) for name in ("value", "producers", "last_year"))

        return sorted(rows, key=lambda row: (not row["table_name"], places.get(row["id"], len(places)), -size(row)))

    def _summarise(self, standing: Standing, sheet: Sheet) -> None:
        money, totals, gaps = standing.money, sheet.totals["producers"].fillna(0.0), standing.preview.gaps
        supply, use, own = sheet.side_title(SUPPLY), sheet.side_title(USE).lower(), sheet.line
        if not sheet.has_two_sides:
            said = f"Total: {money(sheet.totals.at[USE, 'value'])}"
        elif totals["gap"]:
            way = "exceeds" if totals["gap"] > 0 else "falls short of"
            part = share(abs(totals["gap"]), totals[[SUPPLY, USE]].abs().max())
            said = f"{supply} {way} {use} by {money(abs(totals['gap']))} ({part})"
        else:
            closed = gaps.loc[(gaps["kind"] == own.kind) & (gaps["code"] == own.code), "by_construction"].any()
            said = f"{supply} equals {use}" + ", but only because a residual closes the gap" * bool(closed)
        self.summary.text = said
        self.summary.classes(**{"add" if sheet.has_two_sides and totals["gap"] else "remove": "bad"})
        how = "Type in a shaded cell, or paste a range there: values alone, or codes and values."
        self.note.text = " ".join([how, *sheet.notes])

    def _focus(self) -> None:
        for side, grid in self.grids.items():
            for row in grid.rows.values():
                if (row["table_name"], row["row"], row["col"]) == self._wanted and self.cell.row is None:
                    self.cell.choose(row)
                    ui.run_javascript(f"workbench.goTo(...{json.dumps([side, row['id']])})")

    def _show_moved(self, standing: Standing) -> None:
        rebalanced, published = standing.rebalanced, standing.published
        if rebalanced is None:
            self.moved.wait("Rebalancing...")
        elif rebalanced.moved is None or published is None:
            self.moved.fill(
                [], "The tables cannot balance." if published else "No version is published to compare with."
            )
        else:
            version = f"version {published.manifest.version}"
            note = (
                f"Once balanced, against {version}." if len(rebalanced.moved) else f"Nothing: all is as in {version}."
            )
            self.moved.show(rebalanced.moved, standing.codes, note)

    async def _pasted(self, event: GenericEventArguments) -> None:
        await self._change(event.args["side"], event.args["text"], event.args["below"])

    async def _change(self, side: str, given: str, below: list[str]) -> None:
        standing, shown = self.standing, self.grids[side].rows
        if standing is None or not all(name in shown for name in below):
            return
        every, reading = [row for row in self._rows if row["side"] == side], standing.preview.inputs.settings.reading
        try:
            pasted = read_range(given, [shown[name] for name in below], every, reading, standing.money.decimals)
        except RefusalError as refusal:
            tell("Nothing was changed", str(refusal))
            return

        def entries(reason: str) -> list[Entry]:
            cells = (
                (row["table_name"], row["row"], row["col"], row["sign"] * new + 0.0) for row, new in pasted.changes
            )
            return [Entry(table, row, col, "set", value, reason) for table, row, col, value in cells]

        def show() -> None:
            show_entries(standing, entries(""))
            signs = ["Supply is negative in the Use table."] * any(row["sign"] < 0 for row, _ in pasted.changes)
            ui.label(" ".join([*pasted.notes, *signs, "A value that you set is locked."])).classes("note")

        await self.seat.propose("Change these cells" if len(pasted.changes) > 1 else "Change this cell", entries, show)

    async def _download(self) -> None:
        if self.standing and self.line:
            content = await asyncio.to_thread(sheet_workbook, sheets_of(self.standing.preview), [self.line])
            ui.download.content(content, f"balance-sheet-{re.sub(r'[^A-Za-z0-9]+', '-', self.line.code)}.xlsx")

    async def _upload(self, event: UploadEventArguments) -> None:
        standing, content, name = self.standing, await event.file.read(), event.file.name
        event.sender.run_method("reset")
        if standing is None:
            return
        # The reason that is asked for below takes the place of this one.
        read = partial(entries_from_workbook, content, name, standing.preview, _UNSAID)
        if taken := await self.seat.attempt("Nothing was taken from the workbook", read):

            def entries(reason: str) -> list[Entry]:
                return [replace(entry, reason=reason) if entry.reason == _UNSAID else entry for entry in taken[0]]

            def show() -> None:
                show_entries(standing, taken[0])
                ui.label(" ".join([*taken[1], "This reason is for rows that give none."])).classes("note")

            await self.seat.propose(f"Take these from {name}", entries, show, f"Changed in {name}")
