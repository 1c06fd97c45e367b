"""The files that add imported years to a project, or that start one."""

import codecs
import csv
import json
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from makeuse.core.aggregation import joined_kinds_warning
from makeuse.core.classifications import DIMENSIONS
from makeuse.core.csv_text import csv_text
from makeuse.core.errors import RefusalError, listed
from makeuse.core.version import FORMAT_VERSION
from makeuse.core.words import quoted
from makeuse.files.folders import unsafe_name
from makeuse.importers.existing_project import SETTINGS, ExistingProject
from makeuse.importers.layout_contract import ImportedYear

_MONEY = ("make", "use", "margins", "outputs", "controls", "imported_use")


@dataclass(eq=False)
class ImportPlan:
    """Contents by path within the project. Those among `additions` may be appended to a file that is there."""

    files: dict[str, bytes] = field(default_factory=dict)
    additions: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """With a byte-order mark if Excel needs one, `x` for a suppressed value, and no text that Excel would run."""
    columns = {}
    for name, column in table.items():
        if pd.api.types.is_numeric_dtype(column):
            texts = {value: f"{value + 0.0:.15g}" for value in column.dropna().unique()}
            columns[name] = column.map(texts).astype(object).where(column.notna(), "x" if name == "value" else "")
        else:
            columns[name] = column
    text = csv_text(pd.DataFrame(columns))
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def appended(old: bytes, new: bytes) -> bytes | None:
    """The old file with the new rows, if it has the same header and no other value for any of them."""
    header, *rows = new.removeprefix(codecs.BOM_UTF8).decode().splitlines()
    try:
        first, *held = old.decode("utf-8-sig").splitlines() or [""]
        keys = {tuple(row[:-1]) for row in csv.reader(held)}
    except (UnicodeDecodeError, csv.Error):
        return None
    known = set(held)
    rows = [row for row in rows if row not in known]
    if first != header or any(tuple(row[:-1]) in keys for row in csv.reader(rows)):
        return None
    end = "\r\n" if b"\r\n" in old else "\n"
    return old + ("" if old.endswith(b"\n") or not rows else end).encode() + "".join(row + end for row in rows).encode()


def plan(years: Sequence[ImportedYear], project: ExistingProject) -> ImportPlan:
    planned = ImportPlan()
    currency, scale = _units(years, project)
    if joined := sorted({code for imported in years for code in imported.joined_kinds}):
        planned.notes.append(f"Check: {joined_kinds_warning(joined)}")
    if project.settings is None:
        name = next((imported.name for imported in years if imported.name), project.root.resolve().name)
        more = next((imported.settings for imported in years if imported.settings), "")
        if joined:
            setting = f"[model]\njoined_kinds = {json.dumps(joined, ensure_ascii=False)}"
            more = more.replace("[model]", setting) if "[model]" in more else f"{setting}\n{more}"
        planned.files[SETTINGS] = settings_text(name, currency, scale, more).encode()
    for imported in years:
        _check_region(imported.region, project)
        _extracts(imported, scale, planned)
    _classifications([imported for imported in years if imported.classifications], project, planned)
    planned.notes[:] = dict.fromkeys(planned.notes)
    return planned


def _check_region(region: str, project: ExistingProject) -> None:
    if advice := unsafe_name(region):
        raise RefusalError(f"{quoted(region)} cannot be a region's name. {advice} --region gives one.")
    for other in project.regions:
        if other != region and other.casefold() == region.casefold():
            raise RefusalError(f"The project spells this region {other}. Give --region {other}.")


def _extracts(imported: ImportedYear, scale: float, planned: ImportPlan) -> None:
    factor = (imported.scale or scale) / scale
    for name, table in {**imported.extracts, **imported.additions}.items():
        if name.removesuffix("_previous_prices") in _MONEY and factor != 1:
            table = table.assign(value=pd.to_numeric(table["value"], errors="coerce") * factor)
            planned.notes.append(f"Values are multiplied by {factor:,.12g}, for the project's scale of {scale:,.12g}.")
        path, content = f"extracts/{imported.region}/{imported.year}/{name}.csv", csv_bytes(table)
        if path in planned.files:
            joined = appended(planned.files[path], content) if name in imported.additions else None
            if joined is None:
                raise RefusalError(f"Two of the files give {path}, with different values. Leave one of them out.")
            content = joined
        elif name in imported.additions:
            planned.additions.add(path)
        planned.files[path] = content
    for name, table in imported.kept.items():
        path = f"imports/{imported.region}/{imported.year}/{name}.csv"
        planned.files[path] = csv_bytes(table.assign(value=table["value"] * factor))


def settings_text(name: str, currency: str, scale: float, more: str = "") -> str:
    texts = {"name": name.encode(errors="replace").decode(), "currency": currency}
    lines = [f"{key} = {json.dumps(text, ensure_ascii=False)}".replace("\x7f", "") for key, text in texts.items()]
    return "\n".join(
        [
            f"format_version = {FORMAT_VERSION}",
            *lines,
            f"scale = {scale:.15g}",
            "ui_token = true",
            *([f"\n{more}".rstrip()] * bool(more)),
            "",
        ]
    )


def _units(years: Sequence[ImportedYear], project: ExistingProject) -> tuple[str, float]:
    currencies = [c for c in dict.fromkeys([project.currency, *(imported.currency for imported in years)]) if c]
    if len(currencies) > 1:
        raise RefusalError(
            f"A project has one currency, and this one would have {listed(currencies)}. Import into another folder, "
            f"or correct currency in {SETTINGS}."
        )
    scale = project.scale or next((imported.scale for imported in years if imported.scale), 1.0)
    return "".join(currencies), scale


def _codes(table: pd.DataFrame | None) -> set[str]:
    return set() if table is None else set(table["code"])


def _classifications(years: Sequence[ImportedYear], project: ExistingProject, planned: ImportPlan) -> None:
    """A year whose codes are not those in force gets its own files, and the years after it keep theirs."""
    held = {partition.year for partition in project.tabled}
    written: dict[str, tuple[int, pd.DataFrame]] = {}
    for imported in years:
        year = imported.year
        in_force: dict[str, pd.DataFrame | None] = {}
        for name in DIMENSIONS:
            since, table = written.get(name, (0, None))
            ended = any(since < other <= year for other in (*held, *project.classification_years(name)))
            in_force[name] = project.classification(name, year) if table is None or ended else table
        new = {name: imported.classifications.get(name, pd.DataFrame({"code": []})) for name in DIMENSIONS}
        if all(_codes(new[name]) <= _codes(in_force[name]) for name in DIMENSIONS):
            continue
        for name in DIMENSIONS:
            if _codes(new[name]) != _codes(in_force[name]):
                _replace(name, imported, new[name], held, bool(written.get(name)), project, planned)
                written[name] = year, new[name]
        if year in held:
            raise RefusalError(
                f"The project has other codes for {year} than {imported.source}, such as "
                f"{listed(sorted(set().union(*(_codes(new[n]) - _codes(in_force[n]) for n in DIMENSIONS))), 4)}. "
                "All regions share a year's classifications, so import into another folder."
            )


def _replace(
    name: str,
    imported: ImportedYear,
    table: pd.DataFrame,
    held: set[int],
    later: bool,
    project: ExistingProject,
    planned: ImportPlan,
) -> None:
    year = imported.year
    if not later and not held and not project.file(f"classifications/{name}"):
        planned.files[f"classifications/{name}.csv"] = csv_bytes(table)
        return
    planned.files[f"classifications/{year}/{name}.csv"] = csv_bytes(table)
    planned.notes.append(f"The codes of {year} differ, so classifications/{year}/ holds those in force from then on.")
    following = min((other for other in held if other > year), default=None)
    if following and not any(year < start <= following for start in project.classification_years(name)):
        kept = project.file(project.classification_name(name, following))
        content = kept.read_bytes() if kept else csv_bytes(table.iloc[:0])
        planned.files[f"classifications/{following}/{name}{kept.suffix if kept else '.csv'}"] = content
