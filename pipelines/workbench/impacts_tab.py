"""A shock in a form, and its report."""

from dataclasses import dataclass

import pandas as pd
from nicegui import ui

from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.core.errors import RefusalError
from makeuse.core.schemas.model_tables import SHOCK
from makeuse.core.words import quoted
from makeuse.models.impact_studies import ShockOptions
from makeuse.models.national import stored_models
from makeuse.pipelines.workbench.analyst_standing import Standing
from makeuse.pipelines.workbench.dialogs import button, field
from makeuse.pipelines.workbench.pasted_ranges import typed_number
from makeuse.pipelines.workbench.seat import Seat
from makeuse.reports.html.impact_page import impact_report
from makeuse.warehouse.builds import Build
from makeuse.warehouse.freshness import changed_files

_MODELS = {"open": "Open (Type I)", "closed": "Closed (Type II)", "closed_by_group": "Closed, by income group"}
_PRICE_FIELDS = ("At the prices of (year)", "Inflation, % a year")
_MEASURES = {
    **{"value": "Spending or output", "jobs": "Jobs", "payroll": "Payroll", "shop_sales": "Sales in shops"},
    **{"contribution": "Its contribution", "closure": "Its closure"},
}
_PRICES = {"producers": "Producers' prices", "purchasers": "Purchasers' prices"}


@dataclass(frozen=True)
class _ShockRow:
    box: ui.element
    target: ui.select
    measure: ui.select
    purchaser: ui.select
    value: ui.input


class ImpactsTab:
    def __init__(self, seat: Seat) -> None:
        self.seat = seat
        self.build: Build | None = None
        self.rows: list[_ShockRow] = []
        self._html = ""
        with ui.element().classes("panel form"):
            ui.label("A shock").classes("heading")
            self.note = ui.label().classes("note")
            with ui.element().classes("stack") as self.form:
                self.title = field("Title of the report").classes("title")
                self.lines = ui.element().classes("stack")
                button("Add a row", self._add_row).props("flat dense icon=add")
                with ui.element().classes("bar"):
                    self.model = ui.select(_MODELS, value="open", label="Model").props("outlined dense").classes("grow")
                    self.prices = ui.select(_PRICES, value="producers", label="Valued at").props("outlined dense")
                with ui.element().classes("bar"):
                    self.year, self.inflation = (field(label).classes("grow") for label in _PRICE_FIELDS)
                with ui.element().classes("bar"):
                    button("Run", self._run, main=True).classes("run")
                    self.save = button("Save the report", lambda: ui.download.content(self._html, "impact.html"))
        with ui.element().classes("panel result"):
            self.waiting = ui.label("The report will stand here.").classes("note")
            self.frame = ui.element("iframe").props("title='The impact report'")
            self.frame.props["sandbox"] = ""
        for part in (self.frame, self.save):
            part.set_visibility(False)

    def show(self, standing: Standing) -> None:
        build = standing.published
        self.form.set_visibility(build is not None)
        if build is None:
            self.note.text = "Impacts use the published tables, and there are none yet."
            return
        is_behind = len(standing.draft) or changed_files(build, dict(standing.preview.inputs.hashes))
        said = [f"It runs on version {build.manifest.version}."]
        said += ["Corrections since then are not in it."] * bool(is_behind)
        said += [f"A bare amount is in {build.settings.unit}; $5m is five million."] * bool(build.settings.unit)
        self.note.text = " ".join(said)
        was, self.build = self.build, build
        if was is None or not was.table("codes").equals(build.table("codes")):
            codes = build.classifications
            self._targets = [
                (column, code, f"{code} {title} ({column})")
                for column, dimension in (("commodity", "commodities"), ("industry", "industries"))
                for code, title in codes.titles(dimension).items()
            ]
            buyers = codes.titles("final_demand").drop(codes.of_kind("final_demand", *SUPPLY_KINDS))
            self._buyers = {"": "Any buyer at home", **buyers}
            self.rows.clear()
            self.lines.clear()
            self._add_row()

    def _add_row(self) -> None:
        assert self.build is not None
        with self.lines, ui.element().classes("stack callout plain") as box:
            names = {place: name for place, (_, _, name) in enumerate(self._targets)}
            target = ui.select(names, with_input=True, label="Commodity or industry").classes("target")
            with ui.element().classes("bar"):
                measure = ui.select(_MEASURES, value="value", label="Stated as").classes("grow measure")
                value = field("Amount").classes("grow value")
            with ui.element().classes("bar"):
                purchaser = ui.select(self._buyers, value="", label="Bought by, for a commodity").classes("grow")
                row = _ShockRow(box, target, measure, purchaser, value)
                button("", lambda: self._remove(row)).props("flat dense round icon=close aria-label=Remove")
        for choice in (target, measure, purchaser):
            choice.props("outlined dense options-dense")
        self.rows.append(row)

    def _remove(self, row: _ShockRow) -> None:
        self.rows.remove(row)
        row.box.delete()

    def _shock(self) -> pd.DataFrame:
        """Amounts stay as they were typed, so that they are read as a shock file's are."""
        rows = []
        for place, row in enumerate(self.rows, 1):
            amount, measure = (row.value.value or "").strip(), row.measure.value
            if row.target.value is None and amount:
                raise RefusalError(f"Row {place} needs a commodity or an industry.")
            if row.target.value is not None:
                column, code, _ = self._targets[row.target.value]
                stated = {measure: amount} if measure in SHOCK.names else {"event": measure, "value": amount}
                rows.append({"commodity": "", "value": "", column: code, "purchaser": row.purchaser.value, **stated})
        if not rows:
            raise RefusalError("Choose a commodity or an industry, and give an amount.")
        return pd.DataFrame(rows).fillna("")

    def _options(self, build: Build) -> ShockOptions:
        year, rate = ((box.value or "").strip() for box in (self.year, self.inflation))
        if year and not year.isdecimal():
            raise RefusalError(f"{quoted(year)} is not a year.")
        inflation = typed_number(rate.removesuffix("%"), build.settings.reading) if rate else None
        return ShockOptions(price_year=int(year) if year else None, inflation=inflation)

    async def _run(self) -> None:
        build = self.build
        assert build is not None

        def report() -> str:
            models = stored_models.stored_models(build)
            chosen = self.model.value, self.prices.value
            result = stored_models.impact(models, self._shock(), *chosen, options=self._options(build))
            return impact_report(build, result, "", title=(self.title.value or "").strip() or None)

        self._html = await self.seat.attempt("The shock could not be run", report) or ""
        self.frame.props["srcdoc"] = self._html
        self.waiting.set_visibility(not self._html)
        for part in (self.frame, self.save):
            part.set_visibility(bool(self._html))
