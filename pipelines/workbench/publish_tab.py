"""Publishing the ledger, and the versions that have been published."""

import asyncio
from functools import partial
from urllib.parse import urlencode

import pandas as pd
from nicegui import ui

from makeuse.core.acceptances import unaccepted
from makeuse.core.errors import RefusalError, listed
from makeuse.core.schemas.account_tables import ADJUSTMENTS, CHECKS, FINDINGS
from makeuse.pipelines.workbench.analyst_standing import Standing, cases_of
from makeuse.pipelines.workbench.data_grids import Row, link, number, records, text
from makeuse.pipelines.workbench.dialogs import button, confirm, dialog, tell
from makeuse.pipelines.workbench.draft_tab import ENTRY_COLUMNS, entry_rows
from makeuse.pipelines.workbench.open_years import HELD, REFUSED
from makeuse.pipelines.workbench.panels import MovedCells, Panel
from makeuse.pipelines.workbench.seat import Seat
from makeuse.reports.figures import counted
from makeuse.reports.terminal.differences import moved_cells, moved_multipliers
from makeuse.reports.terminal.version_list import version_history
from makeuse.warehouse.builds import open_version
from makeuse.warehouse.freshness import beyond_ledger, changed_files
from makeuse.warehouse.refusal_records import last_refusal

_EFFECT = ["table", "row", "column", "action", "value", "reason", "author"]


def report_address(seat: Seat, version: int | str) -> str:
    return "/report?" + urlencode({"region": seat.partition.region, "year": seat.partition.year, "version": version})


def unpublished_entries(standing: Standing) -> tuple[pd.DataFrame, int]:
    """Those of the ledger and the draft that the published version lacks, and how many of its own are gone."""
    ledger = standing.preview.inputs.ledger
    if standing.published is None:
        return ledger, 0
    applied = standing.published.table(ADJUSTMENTS.name).rename(columns={"table_name": "table", "col": "column"})

    def keys(entries: pd.DataFrame) -> pd.MultiIndex:
        effects = entries[_EFFECT].fillna({"value": 0.0})
        return pd.MultiIndex.from_frame(effects.assign(count=effects.groupby(_EFFECT).cumcount()))

    return ledger[~keys(ledger).isin(keys(applied))], int((~keys(applied).isin(keys(ledger))).sum())


class PublishTab:
    def __init__(self, seat: Seat) -> None:
        self.seat = seat
        self._listed: tuple[object, ...] | None = None
        self._is_busy = False
        with ui.element().classes("column-of wide"):
            self.ready = Panel("ready", "Not yet published", [*ENTRY_COLUMNS, text("author", "Author", 130)])
            columns = [
                number("version", "Version", 72, "whole"),
                text("state", "", 120),
                text("built", "Built (UTC)", 130),
            ]
            columns += [number("gdp", "GDP", 104), text("changed", "What had changed"), link("report", 64)]
            self.history = Panel("history", "Versions", [*columns, link("restore", 84)])
        with ui.element().classes("column-of"):
            self.cells = MovedCells(seat, "differences", "Cells that differ")
            ratios = [number(name, name.capitalize(), 76, "ratio") for name in ("before", "after", "change")]
            columns = [text("name", "Industry"), text("indicator", "Of", 70), *ratios]
            self.multipliers = Panel("multipliers", "Multipliers that differ", columns)
        with self.ready.bar:
            ui.space()
            self.refused = ui.link("Report of the refusal", report_address(seat, REFUSED), new_tab=True)
            self.publish = button("Publish", self._publish, main=True).classes("publish")
        with self.history.bar:
            ui.space()
            self.release = button("Release", self._release).classes("release")
        self.history.grid.on_click(self._compare, report=self._report, restore=self._roll_back)

    def show(self, standing: Standing) -> None:
        self.standing, published, inputs = standing, standing.published, standing.preview.inputs
        entries, gone = unpublished_entries(standing)
        changed = changed_files(published, dict(inputs.hashes)) if published else []
        drafted = 0 if standing.draft_fault else len(standing.draft)
        warnings = 0 if standing.warnings is None else len(cases_of(standing.warnings, standing))
        said = [
            "Nothing is published yet." * (published is None),
            f"Changed besides the ledger: {listed(beyond_ledger(changed), 3)}." * bool(beyond_ledger(changed)),
            f"{counted(gone, 'published entry has', 'published entries have')} left the ledger." * bool(gone),
            f"{drafted:,} of these {'is' if drafted == 1 else 'are'} still in your draft." * bool(drafted),
            "Settle the conflicts in your draft first." * bool(standing.blocking),
            f"It would have {counted(warnings, 'warning')}: see To do." * bool(warnings and (changed or drafted)),
            "The published version is up to date." * bool(published and not changed and not drafted),
            "Publishing runs the Dagster job with every check. Other analysts' drafts stay out.",
        ]
        self.ready.fill(entry_rows(standing, entries), " ".join(filter(None, said)))
        self.publish.text = "Submit and publish" if drafted else "Publish"
        self.publish.set_enabled(not standing.blocking and not self._is_busy)
        self.refused.set_visibility(last_refusal(self.seat.years.root, self.seat.partition) is not None)
        self.release.set_visibility(bool(published and published.settings.confidentiality))
        if (state := (published, standing.held, changed)) != self._listed:
            self._listed = state
            ui.timer(0, self._list_versions, once=True)

    async def _list_versions(self) -> None:
        seat = self.seat
        try:
            versions, notes, _ = await asyncio.to_thread(version_history, seat.years.root, seat.partition)
        except RefusalError as refusal:
            self.history.fill([], str(refusal))
            return
        rows = [
            row | {"report": "Report", "restore": "Roll back" * bool(row["version"] and "current" not in row["state"])}
            for row in records(versions[::-1])
        ]
        self.history.fill(rows, " ".join(["Click a version to compare it." * (len(rows) > 1), *notes]))
        await self._compare(next((row for row in rows if "current" in row["state"]), {"version": None}))

    async def _compare(self, row: Row) -> None:
        """The current version with the one before it, and any other with the current one."""
        seat, standing = self.seat, self.standing
        current = standing.published.manifest.version if standing.published else 0
        kept = [each["version"] for each in self.history.grid.rows.values() if each["version"] not in (None, current)]
        nearest = min(kept, key=lambda number: (number > current, abs(number - current)), default=None)
        other = nearest if row["version"] == current else row["version"]
        if not other or not current:
            for panel in (self.cells, self.multipliers):
                panel.fill([], "There are not two versions to compare.")
            return
        try:
            before, after = (open_version(seat.years.root, seat.partition, n) for n in sorted((other, current)))
            moved, note = await asyncio.to_thread(lambda: moved_cells(before.accounts, after.accounts))
            multipliers = await asyncio.to_thread(moved_multipliers, before, after)
        except RefusalError as refusal:
            for panel in (self.cells, self.multipliers):
                panel.fill([], str(refusal))
            return
        span = f"From version {before.manifest.version} to {after.manifest.version}"
        change = standing.money.change(after.manifest.gdp["income"] - before.manifest.gdp["income"])
        self.cells.show(moved, after.classifications, f"{span}, GDP changed by {change}. {note}")
        named = multipliers.assign(name=multipliers["industry"] + " " + multipliers["title"]).head(MovedCells.MOST)
        self.multipliers.fill(records(named), f"{span}, in the open model.", len(multipliers))

    def _report(self, row: Row) -> None:
        ui.navigate.to(report_address(self.seat, row["version"] or HELD), new_tab=True)

    async def _publish(self) -> None:
        seat, seen, stage = self.seat, self.standing, [""]

        def first() -> None:
            if not seat.desk.entries().equals(seen.draft):
                raise RefusalError("Your draft has changed since you looked. Look again, then publish.")
            if len(seen.draft) and not seen.draft_fault:
                seat.desk.submit()

        def work() -> tuple[int, list[str]]:
            done = seat.years.publisher.publish(seat.year, seen=seen.preview.inputs, first=first, say=stage.append)
            build, checks = done.build, done.build.table(CHECKS.name)
            warnings = cases_of(unaccepted(build.table(FINDINGS.name)), seen)
            said = [
                f"GDP is {seen.money(build.manifest.gdp['income'])}.",
                f"{checks['passed'].sum()} of {len(checks)} checks passed.",
                f"{counted(len(warnings), 'warning')} to review: see To do."
                if len(warnings)
                else "It has no warnings.",
            ]
            return build.manifest.version, [*said, *done.notes]

        self._is_busy = True
        with dialog(f"Publishing {seat.partition}") as box:
            box.props("persistent")
            ui.linear_progress(show_value=False).props("indeterminate")
            doing = ui.label("Starting").classes("note")
            ui.timer(0.2, lambda: doing.set_text(stage[-1] or "Starting"))
        try:
            done = await seat.attempt("Nothing was published", work)
        finally:
            self._is_busy = False
            box.close()
        if seat.standing:
            self.show(seat.standing)
        if done:
            tell(f"Version {done[0]} is published", "\n".join(done[1]))

    async def _roll_back(self, row: Row) -> None:
        message = (
            f"Version {row['version']} becomes current for everyone who reads the tables. No version is lost. "
            "The ledger stays as it is, so the next publication applies it again."
        )
        if await confirm(f"Roll back to version {row['version']}?", message, "Roll back"):
            await self._run("rollback", "Rolled back", f"--version={row['version']}")

    async def _release(self) -> None:
        message = (
            "This records that public/ is being handed out, and keeps the version for good. "
            "Later versions and years then hide what it hid. It cannot be undone."
        )
        if await confirm(f"Release {self.seat.partition}?", message, "Release"):
            await self._run("release", "Released")

    async def _run(self, command: str, done: str, *flags: str) -> None:
        seat = self.seat
        said = await seat.attempt(
            f"The {command} was refused", partial(seat.years.command, command, seat.partition, *flags)
        )
        await self._list_versions()
        if said is not None:
            tell(done, said)
