"""The renames that change what is published. They all happen, or are taken back, or are left for the next command.

The DuckDB file goes last. Its rename is the only one that cannot be taken back, and so decides the matter.
"""

import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.warehouse.builds import Build, current_builds, kept_build
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.closed_folders import make_folders, settle
from makeuse.warehouse.database import is_as_written, source_of, was_loaded, write_ahead_log
from makeuse.warehouse.disk_writes import allow_change, flush, flush_trees, move
from makeuse.warehouse.folder_swap import Swap, replace_file
from makeuse.warehouse.inspection import checksums_of, damaged_files, public_part
from makeuse.warehouse.interruptions import uninterrupted
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.switch_log import Switch, read_log

# A new folder and the place that it is to take. Where there is no such folder, the place is emptied.
Move = tuple[Path, Path]


class SwapError(RefusalError):
    """The same inputs may well be published next time. The message has only paths, so Dagster's log may keep it."""


def vacate(work: Path, target: Path) -> Move:
    return work / uuid.uuid4().hex[:8], target


def switch_over(layout: Layout, work: Path, moves: Sequence[Move], switch: Switch | None = None) -> None:
    """Make the moves, and install the DuckDB file if one was prepared in `work`."""
    database, is_resumed, swap = work / layout.database.name, layout.pending.exists(), Swap()
    has_database = database.exists()
    records = [(work / layout.database_stamp.name, layout.database_stamp)] * has_database
    if switch:
        records.append((work / "history.json", log := layout.log(switch.partition)))
        make_folders(log.parent)
        records[-1][0].write_text(read_log(layout, switch.partition).with_switch(switch).text, encoding="utf-8")
    prepared = [*moves, (database, layout.database), *records]
    flush_trees(*(new for new, _ in prepared))
    for new, target in prepared:
        settle(new, target)
    with uninterrupted():
        try:
            if switch:
                replace_file(switch.text.encode(), layout.pending, work)
            for new, target in moves:
                swap.replace(new, target)
            if has_database:
                swap.replace(*vacate(work, write_ahead_log(layout)))
                allow_change(layout.database)
                move(database, layout.database)
        except BaseException as error:
            if not has_database or database.exists():
                _take_back(layout, swap, keep_marker=is_resumed)
            if isinstance(error, OSError):
                raise _refusal(layout, error, switch) from None
            raise
        # It is published now. If a record cannot follow, the marker stays, and the next command writes it.
        with suppress(OSError):
            for new, target in records:
                move(new, target)
            flush([*swap.folders, layout.warehouse, layout.scratch, *(p for _, t in records for p in t.parents[:2])])
            if switch:
                layout.pending.unlink()
                flush([layout.scratch])


def _take_back(layout: Layout, swap: Swap, *, keep_marker: bool) -> None:
    with suppress(OSError):
        swap.undo()
        flush(swap.folders)
        if not keep_marker:
            layout.pending.unlink(missing_ok=True)
            flush([layout.scratch])


def _refusal(layout: Layout, error: OSError, switch: Switch | None) -> SwapError:
    names = [str(name) for name in (error.filename2, error.filename) if name]
    aside = (str(layout.scratch), str(layout.public_incoming))
    name = next((name for name in (*(n for n in names if not n.startswith(aside)), *names)), "A file")
    state = half_done(layout, switch) if switch and layout.pending.exists() else "What was published is unchanged."
    return SwapError(
        f"{name} could not be replaced: {error.strerror or error}. Close any program that has it open, or a file in "
        f"it (R, Excel, an ODBC connection), and check its permissions. Then run the command again. {state}"
    )


def half_done(layout: Layout, switch: Switch) -> str:
    """What each place holds while a switch is unfinished."""
    root, partition = layout.root, switch.partition
    candidates: list[Build] = []
    for number in filter(None, dict.fromkeys((switch.version, switch.before))):
        with suppress(DamageError):
            candidates.append(kept_build(root, partition, number))
    public, is_known = partition.under(layout.public), is_as_written(layout)
    in_database = [build for build in candidates if is_known and was_loaded(layout, source_of(build))]
    published = ((build, public_part(checksums_of(root, build))) for build in candidates)
    in_public = [build for build, files in published if files and not damaged_files(public, files)]

    def held(builds: Sequence[Build], otherwise: str) -> str:
        return f"version {builds[0].manifest.version}" if builds else otherwise

    places = [
        f"current/ has {held(current_builds(root, [partition]), 'no version')}",
        f"the DuckDB file has {held(in_database, 'no version' if is_known else 'either')}",
        f"public/ has {held(in_public, 'another version' if public.is_dir() else 'no version')}",
    ]
    goal = "withdrawal" if switch.version is None else f"switch to version {switch.version}"
    return (
        f"The {goal} of {partition} is unfinished: {', '.join(places[: 2 + layout.public.is_dir()])}. "
        "The next command that writes, such as `makeuse build`, finishes it first."
    )
