"""From files to a project."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition
from makeuse.files.encodings import ASSUMED
from makeuse.importers import office_tables, own_exports, statcan_downloads
from makeuse.importers.existing_project import ExistingProject
from makeuse.importers.import_plan import plan
from makeuse.importers.layout_contract import (
    ImportedYear,
    ImportRequest,
    ReadingRecord,
    ReadingRefusalError,
    Recognised,
)
from makeuse.importers.long_tables import laid_out
from makeuse.importers.options import Options
from makeuse.importers.own_releases import read_releases
from makeuse.importers.plan_writer import write
from makeuse.importers.sheets import Sheet, read_all, slug
from makeuse.reports.html.reading_page import reading_page


@np.errstate(over="ignore", invalid="ignore")
def import_files(paths: Sequence[Path], root: Path, options: Options) -> list[str]:
    """Write the project, and return what was recognised, checked and assumed, as lines for the user."""
    request = ImportRequest(options, ExistingProject(root))
    years, rest = read_releases(paths, options)
    sheets = read_all(rest, options.reading)
    sheets = [own for sheet in sheets for own in laid_out(sheet, options) or [sheet]]
    try:
        found, unused, last = _recognised(sheets, request)
        years = sorted([*years, *found], key=lambda imported: (imported.year, imported.region))
        if not years:
            message = (
                f"No table was recognised in {listed(dict.fromkeys(str(sheet.path) for sheet in sheets))}. An import "
                "needs a Use table with value added and its Make or Supply table, a symmetric table, or a "
                "Statistics Canada download."
            )
            raise ReadingRefusalError(RefusalError(message), last.record)
    except ReadingRefusalError as refusal:
        raise RefusalError(*refusal.problems, *_left_for_correction(refusal, paths[0], root)) from None
    planned = plan(years, request.project)
    said = [*_report(years), *planned.notes, *_code_pages(sheets, unused), *_left_aside(sheets, unused), *last.notes]
    if last.record and last.years:
        name = "_".join(dict.fromkeys([last.years[0].region, str(last.years[0].year), str(last.years[-1].year)]))
        files = _record_files(last.record, root / "imports", name, said, refused=False)
        planned.files |= {path.relative_to(root).as_posix(): content for path, content in files.items()}
        said.append("How the files were read is in {}, and {} shows it in colour.".format(*files))
    written = write(planned, request.project)
    many = f"{len(written):,} file{'s' * (len(written) > 1)}"
    return [*said, f"Wrote {many} in {root}." if written else f"{root} has it all already."]


def _recognised(sheets: Sequence[Sheet], request: ImportRequest) -> tuple[list[ImportedYear], list[Sheet], Recognised]:
    years, results = list[ImportedYear](), []
    for read in (own_exports.read, statcan_downloads.read, office_tables.read):
        results.append(read(sheets, request) if sheets else Recognised())
        years += results[-1].years
        sheets = [sheet for sheet in sheets if sheet not in results[-1].claimed]
    incoming = {Partition(each.region, each.year): each.classifications for each in years if each.classifications}
    informed = replace(request, project=ExistingProject(request.project.root, incoming))
    years += [imported for result in results if result.later for imported in result.later(informed)]
    return years, [*(sheet for result in results for sheet in result.unused), *sheets], results[-1]


def _record_files(
    record: ReadingRecord, folder: Path, name: str, said: Sequence[str], refused: bool
) -> dict[Path, bytes]:
    """The layout file and its page, under a name that no other has: the user may have corrected an earlier one."""
    contents = record.layout.encode(), reading_page(name.replace("_", " "), said, record.tables, refused).encode()
    names = (name + f"-{number}" * (number > 1) for number in count(1))
    free = ((folder / f"{own}.toml", folder / f"{own}.html") for own in names)
    paths = next(
        own for own in free if not own[0].exists() or (own[0].is_file() and own[0].read_bytes() == contents[0])
    )
    return {
        paths[0]: contents[0],
        paths[1]: paths[1].read_bytes() if paths[1].is_file() and not refused else contents[1],
    }


def _left_for_correction(refusal: ReadingRefusalError, first: Path, root: Path) -> list[str]:
    """A refused import leaves the project as it was, so its layout file and page go into a folder beside it."""
    if not refusal.record:
        return []
    folder = (root if root.name not in ("", "..") else root.resolve()).with_name(f"{root.resolve().name}-refused")
    files = _record_files(
        refusal.record, folder, slug(first.stem)[:60] or "layout", str(refusal).splitlines(), refused=True
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_bytes(content)
    except OSError as error:
        return [f"How the files were read could not be written to {folder}: {error.strerror}."]
    return ["{1} shows how the files were read. Correct {0} and give it with --layout.".format(*files)]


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
    return [f"Assumed: the text of {listed(names)} is {ASSUMED}. `encoding` in the layout file names another."] * bool(
        names
    )


def _left_aside(sheets: Sequence[Sheet], unused: Sequence[Sheet]) -> list[str]:
    used = {sheet.path for sheet in sheets if sheet not in unused}
    names: dict[Path, list[str]] = {}
    for sheet in (sheet for sheet in unused if sheet.grid.counts.any()):
        names.setdefault(sheet.path, []).append(sheet.name)
    files = [f"{path.name} ({listed(own)})" if path in used else path.name for path, own in names.items()]
    return [f"Not used: {', '.join(files)}."] if files else []
