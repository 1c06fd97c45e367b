"""Read every file in a project's `expectations/` folder."""

from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.schemas.expectation_table import EXPECTATIONS
from makeuse.core.words import is_near, plain
from makeuse.files import folders, limits
from makeuse.files.file_kinds import SUFFIXES
from makeuse.files.notices import Notices
from makeuse.reports.own_expectations.expectation_rows import read_rows
from makeuse.reports.own_expectations.expectation_scope import Scope
from makeuse.reports.own_expectations.expectation_types import Expectation
from makeuse.reports.own_expectations.saved_suites import read_suite

_MOST_BYTES = 10 * limits.MEGABYTE
_READERS = dict.fromkeys(SUFFIXES, read_rows) | {".json": read_suite}


def read_expectations(inputs: Inputs) -> tuple[list[Expectation], tuple[Finding, ...]]:
    """Those that concern this region and year, or a RefusalError with every problem."""
    scope, notices, folder = Scope(inputs), Notices(""), inputs.root / EXPECTATIONS.name
    found: list[Expectation] = []
    unread = [path for path in folders.entries(inputs.root) if _is_misplaced(path, folder)]
    for path in folders.entries(folder):
        suffix, here = path.suffix.lower(), notices.at(folders.relative(inputs.root, path))
        if suffix == ".md" or plain(path.stem) == "readme":
            continue
        if suffix not in _READERS or not path.is_file():
            unread.append(path)
            continue
        try:
            found += _READERS[suffix](limits.read_bytes(path, here.file, _MOST_BYTES), scope, here)
        except RefusalError as refusal:
            notices.problems.extend(refusal.problems)
    for path in unread:
        message = "This was not read. Expectations go directly in expectations/, as .csv, .xlsx or .json files."
        notices.at(folders.relative(inputs.root, path)).note("ignored_file", "", message)
    if notices.problems:
        raise RefusalError(*sorted(dict.fromkeys(notices.problems), key=lambda p: (p.file or "", p.line or 0)))
    return found, tuple(notices.findings)


def _is_misplaced(path: Path, folder: Path) -> bool:
    is_own = folder.is_dir() and path.is_dir() and path.samefile(folder)
    return not is_own and path.suffix.lower() in (*_READERS, "") and is_near(plain(path.stem), folder.name)
