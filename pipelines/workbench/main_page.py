"""The page's frame: who is working on which year, GDP three ways, and the tabs."""

from collections.abc import Callable
from typing import Protocol
from urllib.parse import urlencode

from nicegui import ui
from nicegui.events import KeyEventArguments

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.files.project_files import list_partitions
from makeuse.pipelines.workbench.analyst_standing import Standing
from makeuse.pipelines.workbench.dialogs import actions, button, field, tell
from makeuse.pipelines.workbench.draft_tab import DraftTab
from makeuse.pipelines.workbench.impacts_tab import ImpactsTab
from makeuse.pipelines.workbench.open_years import OpenYears
from makeuse.pipelines.workbench.publish_tab import PublishTab, report_address
from makeuse.pipelines.workbench.seat import Seat
from makeuse.pipelines.workbench.sheet_tab import SheetTab
from makeuse.pipelines.workbench.work_tab import WorkTab
from makeuse.reports.balance_sheets import Line
from makeuse.reports.figures import counted

_MEASURES = ("production", "income", "expenditure")
_SECONDS_BETWEEN_LOOKS = 2.0
_FAULT = "This is a fault of makeuse ({}), and its terminal has the details. Your draft is saved. Load the page again."


class Tab(Protocol):
    def show(self, standing: Standing) -> None: ...


def _go(author: str, partition: Partition) -> None:
    ui.navigate.to("/?" + urlencode({"analyst": author, "region": partition.region, "year": partition.year}))


def page(years: OpenYears, author: str, region: str, year: int) -> None:
    ui.colors(primary="#1f5a8f", negative="#a3261b", positive="#1d6b45")
    try:
        partitions = list_partitions(years.root)
    except RefusalError:
        partitions = [years.first]
    partition = Partition(region, year) if Partition(region, year) in partitions else years.first
    try:
        seat = Seat(years, partition, author) if author else None
    except RefusalError as refusal:
        return _ask_name(partition, str(refusal))
    if seat is None:
        return _ask_name(partition, "")
    Frame(seat, partitions)
    return None


def _ask_name(partition: Partition, fault: str) -> None:
    with ui.card().classes("dialog welcome"):
        ui.label("makeuse workbench").classes("heading")
        ui.label(fault or "Your edits are kept as a draft under your name, and go to the ledger with it.")
        name = field("Your name").props("autofocus")
        name.on("keydown.enter", lambda: _go(name.value or "", partition))
        with actions():
            button("Start", lambda: _go(name.value or "", partition), main=True)


class Frame:
    def __init__(self, seat: Seat, partitions: list[Partition]) -> None:
        self.seat = seat
        ui.on_exception(lambda error: tell("Something went wrong", _FAULT.format(type(error).__name__)))
        self._header(partitions)
        kinds: dict[str, Callable[[Seat], Tab]] = {
            **{"To do": WorkTab, "Sheets": SheetTab, "Draft": DraftTab},
            **{"Publish": PublishTab, "Impacts": ImpactsTab},
        }
        with ui.element().classes("tab-bar"):
            with ui.tabs().props("dense no-caps align=left") as self.chosen:
                self.labels = {name: ui.tab(name).classes(f"tab-{name.split()[0].lower()}") for name in kinds}
            self.chosen.value = "To do"
            self.chosen.on_value_change(self._draw_tab)
            ui.space()
            undo = seat.stepping(seat.desk.undo, "Undone.", "There is nothing to undo.")
            redo = seat.stepping(seat.desk.redo, "Done again.", "There is nothing to redo.")
            button("Undo", undo).props("flat icon=undo dense").classes("undo")
            button("Redo", redo).props("flat icon=redo dense").classes("redo")
        self.banner = ui.label().classes("banner")
        self.tabs: dict[str, tuple[ui.element, Tab]] = {}
        for name, kind in kinds.items():
            with ui.element().classes(f"tab body-{name.split()[0].lower()}") as body:
                self.tabs[name] = body, kind(seat)
            body.set_visibility(False)

        async def key(event: KeyEventArguments) -> None:
            if event.action.keydown and (event.modifiers.ctrl or event.modifiers.meta):
                letter = event.key.name.lower()
                if letter in ("z", "y"):
                    await (redo if letter == "y" or event.modifiers.shift else undo)()

        ui.keyboard(key, repeating=False, ignore=["input", "select", "textarea"])
        seat.redraw, seat.show_sheet = self._draw, self._show_sheet
        self.banner.text = "Reading the project..."
        ui.timer(_SECONDS_BETWEEN_LOOKS, seat.refresh)

    def _header(self, partitions: list[Partition]) -> None:
        seat = self.seat
        with ui.element().classes("top"):
            with ui.element().classes("project"):
                self.name = ui.label().classes("name")
                with ui.element().classes("bar"):
                    ui.select(
                        dict(enumerate(map(str, partitions))),
                        value=partitions.index(seat.partition) if seat.partition in partitions else None,
                        on_change=lambda event: _go(seat.author, partitions[event.value]),
                    ).props("dense borderless options-dense").classes("year")
                    self.unit = ui.label().classes("note")
            self.tiles = {name: _Tile(f"GDP by {name}") for name in _MEASURES} | {"": _Tile("GDP once balanced")}
            ui.space()
            self.report = ui.link("Report", new_tab=True).classes("report")
            with ui.element().classes("analyst"):
                ui.icon("person")
                ui.label(seat.author)

    def _show_sheet(self, line: Line, cell: tuple[str, str, str] | None) -> None:
        sheets = self.tabs["Sheets"][1]
        assert isinstance(sheets, SheetTab)
        sheets.choose(line, cell)
        self.chosen.value = "Sheets"

    def _draw(self) -> None:
        standing = self.seat.standing
        self.banner.text = self.seat.fault and f"The project cannot be used until this is mended.\n{self.seat.fault}"
        if standing:
            settings, rebalanced = standing.preview.inputs.settings, standing.rebalanced
            self.name.text, self.unit.text = settings.name, settings.unit
            ui.run_javascript(f"workbench.decimals = {standing.money.decimals}")
            if standing.draft_fault:
                self.banner.text = f"Your draft is left out of these figures. {standing.draft_fault}"
            elif rebalanced and rebalanced.refusal:
                self.banner.text = f"These tables cannot balance.\n{rebalanced.refusal}"
            label = f"Draft ({len(standing.draft):,})" if len(standing.draft) else "Draft"
            conflicts = f": {counted(len(standing.blocking), 'conflict')}" if standing.blocking else ""
            self.labels["Draft"].set_label(label + conflicts)
            self.labels["Draft"].classes(**{"add" if conflicts else "remove": "bad"})
            self.report.set_visibility(standing.published is not None)
            if standing.published:
                self.report.props["href"] = report_address(self.seat, standing.published.manifest.version)
        self._draw_gdp(standing)
        self._draw_tab()

    def _draw_gdp(self, standing: Standing | None) -> None:
        if standing is None:
            for tile in self.tiles.values():
                tile.show("", "")
            return
        money, before, rebalanced = standing.money, standing.preview.valued.accounts.gdp, standing.rebalanced
        for name in _MEASURES:
            apart = money.change(before[name] - before["production"])
            differs = name != "production" and apart != money(0.0)
            self.tiles[name].show(money(before[name]), f"{apart} on production" if differs else "before balancing")
        if rebalanced is None or rebalanced.accounts is None:
            self.tiles[""].show("\u2026", "cannot balance" if rebalanced else "rebalancing")
            return
        gdp, remark = rebalanced.accounts.gdp["income"], "not yet published"
        if standing.published:
            change, version = money.change(gdp - standing.published.manifest.gdp["income"]), standing.published.manifest
            remark = (
                f"as in version {version.version}" if change == money(0.0) else f"{change} on version {version.version}"
            )
        self.tiles[""].show(money(gdp), remark)

    def _draw_tab(self) -> None:
        for name, (body, tab) in self.tabs.items():
            body.set_visibility(name == self.chosen.value and self.seat.standing is not None)
            if body.visible and self.seat.standing:
                tab.show(self.seat.standing)


class _Tile:
    def __init__(self, label: str) -> None:
        with ui.element().classes(f"tile tile-{label.split()[-1]}"):
            ui.label(label).classes("note")
            self._figure, self._remark = ui.label().classes("figure"), ui.label().classes("note")

    def show(self, figure: str, remark: str) -> None:
        self._figure.text, self._remark.text = figure, remark
