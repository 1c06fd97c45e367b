"""One establishment's return, and what the analyst decides about it."""

from nicegui import ui

from makeuse.compilation.ledger_file import add_decision
from makeuse.core.errors import RefusalError
from makeuse.core.return_terms import ACTIONS_WITH_VALUE
from makeuse.core.schemas.survey_tables import RETURN_LINES, RETURN_REVIEWS
from makeuse.pipelines.workbench.data_grids import Grid, Row, number, records, text
from makeuse.pipelines.workbench.dialogs import actions, button, dialog, field
from makeuse.pipelines.workbench.pasted_ranges import typed_number
from makeuse.pipelines.workbench.preview_tables import PreviewTables
from makeuse.pipelines.workbench.seat import Seat
from makeuse.pipelines.write_lock import write_lock

_DECISIONS = {
    "keep": "Keep as reported",
    "set": "Set to",
    "scale": "Multiply by",
    "impute": "Impute",
    "exclude": "Exclude the return",
    "weight": "Fix its weight at",
}
_OF_A_RETURN = ("exclude", "weight")


def show_return(seat: Seat, establishment: str) -> None:
    if (standing := seat.standing) is None:
        return
    tables, own = PreviewTables(standing.preview.surveyed), {"establishment": establishment}
    lines, failed = (tables.table(table.name, own) for table in (RETURN_LINES, RETURN_REVIEWS))
    doubts = failed.drop_duplicates(["flow", "item"])[["flow", "item", "rule", "expected"]]
    lines = lines.merge(doubts.rename(columns={"rule": "doubt"}), how="left", on=["flow", "item"])
    lines = lines.sort_values("doubt", key=lambda doubt: doubt.isna(), kind="stable")
    titles = standing.codes.titles("commodities", "primary_inputs")
    figure = {"flow": "", "item": ""}

    with dialog(f"The return of {establishment}", "wide") as box:
        for first in lines.head(1).itertuples():
            industry = f"{first.industry} {standing.codes.industries['title'].get(first.industry, '')}"
            ui.label(f"Confidential. In industry {industry}. From {first.file}.").classes("note")
        for rule in failed.loc[failed["item"] == "", "rule"].unique():
            ui.label(f"The return as a whole fails: {rule}").classes("bad")
        columns = [text("flow", "Flow", 120), text("name", "Item"), number("reported", "Reported", 104, "exact")]
        columns += [number("used", "Used", 104, "exact"), text("rule", "Changed by", 130), text("doubt", "Fails", 170)]
        columns += [number("expected", "Expected", 100), number("line", "Line", 76, "whole")]
        rows = records(lines.assign(name=lines["item"] + " " + lines["item"].map(titles).fillna("")))
        grid = Grid("return", columns, rows, most=11)
        about = ui.label("A decision is about the whole return, unless you click one figure.").classes("note")

        def pick(row: Row) -> None:
            figure.update(flow=row["flow"], item=row["item"])
            about.text = f"The decision is about {row['flow']} of {row['name'].strip()}."

        def decide() -> bool:
            text = (value.value or "").strip()
            if not (reason.value or "").strip():
                raise RefusalError("Give a reason.")
            if bool(text) != (action.value in ACTIONS_WITH_VALUE):
                raise RefusalError("Setting, multiplying and fixing a weight take a number. The others take none.")
            entry = {
                **(dict.fromkeys(figure, "") if action.value in _OF_A_RETURN else figure),
                **{"establishment": establishment, "action": action.value},
                **{"reason": reason.value, "author": seat.author},
                "value": typed_number(text, standing.preview.inputs.settings.reading) if text else None,
            }
            with write_lock(seat.years.root):
                add_decision(seat.years.root, seat.partition, entry)
            return True

        async def record() -> None:
            if await seat.attempt("Nothing was decided", decide):
                box.close()

        grid.on_click(pick)
        with ui.element().classes("bar"):
            action = ui.select(_DECISIONS, value="keep", label="Decision").props("outlined dense").classes("choice")
            value, reason = field("Value").classes("short"), field("Reason").classes("grow")
        ui.label("A decision is no draft: it is recorded at once, for everyone.").classes("note")
        with actions():
            button("Close", box.close)
            button("Record the decision", record, main=True)
