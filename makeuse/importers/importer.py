"""From files to a project."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition
from makeuse.files.encodings import ASSUMED
from makeuse.importers.existing_project import ExistingProject
from makeuse.importers.import_plan import plan
from makeuse.importers.layout_contract import ImportedYear, ImportRequest, Recognised
from makeuse.importers.layouts import LAYOUTS
from makeuse.importers.options import Options
from makeuse.importers.own_releases import read_releases
from makeuse.importers.plan_writer import write
from makeuse.importers.sheets import Sheet, read_all


def import_files(paths: Sequence[Path], root: Path, options: Options) -> list[str]:
    """Write the project, and return what was recognised, checked and assumed, as lines for the user."""
    request = ImportRequest(options, ExistingProject(root))
    years, rest = read_releases(paths, options)
    sheets = read_all(rest, options.reading)
    found, unused = _recognised(sheets, request)
    years = sorted([*years, *found], key=lambda imported: (imported.year, imported.region))
    if not years:
        raise RefusalError(
            f"No table was recognised in {listed(dict.fromkeys(str(sheet.path) for sheet in sheets))}. An import needs "
            "a Use table with its Make or Supply table, a symmetric table, or a CSV download from Statistics Canada. "
            "If the rows of wages and surplus have unusual titles, give their kinds under [rows] in a file given with "
            "--settings."
        )
    planned = plan(years, request.project)
    written = write(planned, request.project)
    done = (
        f"Wrote {len(written):,} file{'s' * (len(written) > 1)} in {root}."
        if written
        else f"{root} has it all already."
    )
    return [*_report(years), *planned.notes, *_code_pages(sheets, unused), *_left_aside(sheets, unused), done]


def _recognised(sheets: Sequence[Sheet], request: ImportRequest) -> tuple[list[ImportedYear], list[Sheet]]:
    years, results = list[ImportedYear](), []
    for layout in LAYOUTS:
        results.append(layout(sheets, request) if sheets else Recognised())
        years += results[-1].years
        sheets = [sheet for sheet in sheets if sheet not in results[-1].claimed]
    incoming = {Partition(each.region, each.year): each.classifications for each in years if each.classifications}
    informed = replace(request, project=ExistingProject(request.project.root, incoming))
    years += [imported for result in results if result.later for imported in result.later(informed)]
    return years, [*(sheet for result in results for sheet in result.unused), *sheets]


def _report(years: Sequence[ImportedYear]) -> list[str]:
    """One paragraph for each set of years with the same source and notes. Notes common to all are given once."""
    paragraphs: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for imported in years:
        paragraphs.setdefault((imported.source, imported.notes), []).append(f"{imported.region} {imported.year}")
    common = [note for note in years[0].notes if len(paragraphs) > 1 and all(note in each.notes for each in years)]
    lines = []
    for (source, notes), places in paragraphs.items():
        lines += [f"{listed(places)}: {source}", *(f"  {note}" for note in notes if note not in common)]
    return lines + (["In each:", *(f"  {note}" for note in common)] if common else [])


def _code_pages(sheets: Sequence[Sheet], unused: Sequence[Sheet]) -> list[str]:
    names = [sheet.short for sheet in sheets if sheet.grid.assumed_encoding and sheet not in unused]
    return [f"Assumed: the text of {listed(names)} is {ASSUMED}. `encoding` in --settings names another."] * bool(names)


def _left_aside(sheets: Sequence[Sheet], unused: Sequence[Sheet]) -> list[str]:
    used = {sheet.path for sheet in sheets if sheet not in unused}
    names: dict[Path, list[str]] = {}
    for sheet in (sheet for sheet in unused if sheet.grid.counts.any()):
        names.setdefault(sheet.path, []).append(sheet.name)
    files = [f"{path.name} ({listed(own)})" if path in used else path.name for path, own in names.items()]
    return [f"Not used: {', '.join(files)}."] if files else []
