"""The work to do: suspects, warnings, gaps and returns to review."""

import pandas as pd
from nicegui import ui

from makeuse.compilation.desk import Entry
from makeuse.compilation.suspects.ranking import entries_for
from makeuse.core.schemas.survey_tables import RETURN_LINES, RETURN_REVIEWS
from makeuse.pipelines.cli.warning_review import accept
from makeuse.pipelines.workbench.analyst_standing import Standing, cases_of
from makeuse.pipelines.workbench.data_grids import Row, link, number, prose, records, text
from makeuse.pipelines.workbench.dialogs import ask_reason
from makeuse.pipelines.workbench.entry_review import show_entries
from makeuse.pipelines.workbench.panels import Panel, open_cell
from makeuse.pipelines.workbench.preview_tables import PreviewTables
from makeuse.pipelines.workbench.return_dialog import show_return
from makeuse.pipelines.workbench.seat import Seat
from makeuse.pipelines.write_lock import write_lock
from makeuse.reports.balance_sheets import DIMENSIONS, Line, titled_gaps
from makeuse.reports.terminal.imbalances import by_construction
from makeuse.reports.terminal.suspect_text import none_stands_out
from makeuse.reports.warning_groups import Case

_MOST_RETURNS = 500


async def accept_suspect(seat: Seat, standing: Standing, place: int) -> None:
    assert standing.suspects is not None
    suspect = standing.suspects.iloc[place]

    def entries(reason: str) -> list[Entry]:
        return [Entry(*entry, reason) for entry in entries_for(suspect)]

    def show() -> None:
        ui.label(f"{suspect['evidence']} {suspect['closes']}")
        show_entries(standing, entries(""))

    await seat.propose("Accept the suggestion", entries, show, suspect["evidence"])


class WorkTab:
    def __init__(self, seat: Seat) -> None:
        self.seat = seat
        self._cases: list[Case] = []
        with ui.element().classes("column-of wider"):
            amounts = [
                number("value", "Value", 92),
                number("suggested", "Suggested", 92),
                number("chance", "Chance", 68, "chance"),
            ]
            columns = [prose("cell", "Cell"), *amounts, prose("why", "Evidence", 2.2), link("accept")]
            self.suspects = Panel("suspects", "Suspects", columns)
            columns = [prose("what", "Warning"), prose("why", "", 2.2), link("accept")]
            self.warnings = Panel("warnings", "Warnings", columns)
        with ui.element().classes("column-of"):
            columns = [text("name", "Line"), text("kind", "", 88), number("gap", "Gap", 96, "change")]
            self.gaps = Panel("gaps", "Gaps", [*columns, number("share", "%", 76, "percent")])
            columns = [text("establishment", "Establishment", 124), text("figure", "Figure")]
            self.returns = Panel("returns", "Returns to review", [*columns, number("could_move", "Could move", 96)])
        self.suspects.grid.on_click(self._open_suspect, accept=self._accept_suspect)
        self.warnings.grid.on_click(self._open_warning, accept=self._accept_warning)
        self.gaps.grid.on_click(lambda row: seat.show_sheet(Line(row["kind"], row["code"]), None))
        self.returns.grid.on_click(lambda row: show_return(seat, row["establishment"]))

    def show(self, standing: Standing) -> None:
        self.standing = standing
        gaps = titled_gaps(standing.preview.gaps, standing.codes)
        gaps = gaps[gaps["gap"] != 0]
        note = "Supply less use, and output less inputs, before balancing." if len(gaps) else "Nothing is out."
        rows = records(gaps.assign(name=gaps["code"] + " " + gaps["title"]))
        self.gaps.fill(rows, f"{note} {by_construction(standing.preview.gaps)}")
        self._show_returns(standing)
        if standing.warnings is None:
            self.warnings.wait("Rebalancing...")
        else:
            self._show_warnings(standing, standing.warnings)
        if (suspects := standing.suspects) is None:
            self.suspects.wait("Weighing the gaps...")
            return
        named = suspects[["table_name", "row", "col", "value", "suggested", "chance"]].assign(
            cell=suspects["title"],
            why=suspects["evidence"] + " " + suspects["closes"],
            accept=["Accept" if entries_for(suspect) else "" for _, suspect in suspects.iterrows()],
        )
        note = "The cells most likely to be wrong. Check one against its source before you accept."
        self.suspects.fill(records(named), note if len(named) else none_stands_out(standing.preview))

    def _show_warnings(self, standing: Standing, warnings: pd.DataFrame) -> None:
        self._cases = cases_of(warnings, standing)
        rows = [
            {
                "what": f"{case.lead.kind.title}\n{case.lead.label}".strip(),
                "why": " ".join(
                    [case.lead.message, *[f"({len(case.others):,} more follow from it.)"] * bool(case.others)]
                ),
                "accept": "Accept" if standing.published or standing.held else "",
            }
            for case in self._cases
        ]
        self.warnings.fill(rows, "A published number may be wrong." if rows else "There is nothing to review.")

    def _show_returns(self, standing: Standing) -> None:
        tables = standing.preview.surveyed
        queue = PreviewTables(tables).table(RETURN_REVIEWS.name).drop_duplicates("establishment")
        first = queue.head(_MOST_RETURNS)
        figure = (first["flow"] + " " + first["item"]).str.strip().replace("", "whole return") + ": " + first["rule"]
        none = "No return is left to read." if RETURN_LINES.name in tables else "This year has no business returns."
        note = "Confidential. First are those that could move a cell most."
        self.returns.fill(records(first.assign(figure=figure)), note if len(queue) else none, len(queue))

    def _open_suspect(self, row: Row) -> None:
        if row["table_name"] in ("make", "use"):
            open_cell(self.seat, row["table_name"], row["row"], row["col"])

    async def _accept_suspect(self, row: Row) -> None:
        await accept_suspect(self.seat, self.standing, int(row["id"]))

    def _open_warning(self, row: Row) -> None:
        for subject in self._cases[int(row["id"])].lead.subjects:
            for kind, dimensions in DIMENSIONS.items():
                if set(subject.dimensions) & set(dimensions):
                    return self.seat.show_sheet(Line(kind, subject.code), None)
        return None

    async def _accept_warning(self, row: Row) -> None:
        seat, case = self.seat, self._cases[int(row["id"])]

        def show() -> None:
            for found in case.findings[:8]:
                ui.label(found.message)
            ui.label(f"Likely cause: {case.lead.kind.likely_cause} {case.lead.kind.remedy}").classes("note")

        def record(reason: str) -> None:
            with write_lock(seat.years.root):
                accept(seat.years.root, seat.partition, None, None, reason, seat.author, seen=case.findings)

        if reason := await ask_reason("Publish with this warning", show, "", "Accept"):
            await seat.attempt("The warning was not accepted", lambda: record(reason))
