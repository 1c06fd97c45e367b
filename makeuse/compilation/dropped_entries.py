"""Corrections that the published version applied, and that the analysts' files no longer hold, or not in that order."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath

import pandas as pd

from makeuse.compilation.ledger_order import reordered_entries
from makeuse.core.acceptances import accepted, one_line
from makeuse.core.cell_words import block_text
from makeuse.core.errors import RefusalError, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.account_tables import ADJUSTMENTS, FINDINGS
from makeuse.core.schemas.project_tables import ACCEPTANCES
from makeuse.core.schemas.survey_tables import APPLIED_DECISIONS, DECISIONS
from makeuse.warehouse.builds import Build, current_build, latest_version
from makeuse.warehouse.checksums import DamageError

AGAINST_PUBLISHED = ("corrections_dropped", "acceptances_dropped", "ledger_reordered")


def dropped_entries(inputs: Inputs) -> tuple[Finding, ...]:
    """An entry whose action, value or reason was edited is still there."""
    partition = Partition(inputs.region, inputs.year)
    with suppress(RefusalError):  # A damaged version must not stop the build that replaces it.
        if build := current_build(inputs.root, partition) or latest_version(inputs.root, partition):
            return tuple(_findings(inputs, build))
    return ()


def _findings(inputs: Inputs, build: Build) -> Iterator[Finding]:
    version = f"version {build.manifest.version}"
    for folder, kind, compare in (
        ("adjustments", "corrections_dropped", _of_ledger),
        (DECISIONS.name, "corrections_dropped", _of_decisions),
        (ACCEPTANCES.name, "acceptances_dropped", _of_acceptances),
    ):
        if not (file := _file(build, folder)):
            continue
        try:
            yield from compare(inputs, build, file, version)
        except DamageError:
            if inputs.hashes.get(file) != build.manifest.inputs[file]:
                message = (
                    f"{file} has changed since {version}, whose copy of it is lost or damaged, so entries may have "
                    "been dropped. Compare it with a backup."
                )
                yield Finding(kind, file, 0.0, message)


def _of_ledger(inputs: Inputs, build: Build, file: str, version: str) -> Iterator[Finding]:
    then = build.table(ADJUSTMENTS.name)
    if gone := _missing(then[["table_name", "row", "col"]], inputs.ledger[["table", "row", "column"]]):
        cells = listed((block_text(*cell) for cell in gone), 5)
        message = (
            f"{_state(inputs, file, 'ledger', inputs.ledger)} {gone.total():,} of the {len(then):,} entries of "
            f"the ledger that {version} applied: {cells}. If that is a mistake, restore them from "
            f"{ADJUSTMENTS.file} in that version's folder, heading its table_name and col as table and column."
        )
        yield Finding("corrections_dropped", file, 0.0, message)
    yield from reordered_entries(inputs, then, version)


def _of_decisions(inputs: Inputs, build: Build, file: str, version: str) -> Iterator[Finding]:
    key = ["establishment", "flow", "item"]
    then = build.table(APPLIED_DECISIONS.name)[key]
    if gone := _missing(then, inputs.decisions[key]):
        message = (
            f"{_state(inputs, file, DECISIONS.name, inputs.decisions)} {gone.total():,} of the {len(then):,} "
            f"decisions on returns that {version} applied. If that is a mistake, restore them from "
            f"{APPLIED_DECISIONS.file} in that version's folder."
        )
        yield Finding("corrections_dropped", file, 0.0, message)


def _of_acceptances(inputs: Inputs, build: Build, file: str, version: str) -> Iterator[Finding]:
    then = accepted(build.table(FINDINGS.name))[["kind", "code"]].drop_duplicates()
    if gone := _missing(then, inputs.acceptances[["kind", "code"]]):
        message = (
            f"{_state(inputs, file, ACCEPTANCES.name, inputs.acceptances)} the acceptance of {len(gone):,} of "
            f"the {len(then):,} warnings accepted in {version} ({listed(dict.fromkeys(k for k, _ in gone))}). "
            f"Any that still holds is a warning again. That version's {FINDINGS.file} has the reasons."
        )
        yield Finding("acceptances_dropped", file, 0.0, message)


def _file(build: Build, folder: str) -> str:
    """The file of this folder that the build read."""
    own = (PurePosixPath(folder, build.manifest.region), str(build.manifest.year))
    paths = (PurePosixPath(name) for name in build.manifest.inputs if not name.endswith(")"))
    return next((str(path) for path in paths if (path.parent, path.stem) == own), "")


def _missing(then: pd.DataFrame, now: pd.DataFrame) -> Counter[tuple[str, ...]]:
    before, after = (Counter(tuple(map(one_line, row)) for row in t.to_numpy().tolist()) for t in (then, now))
    return before - after


def _state(inputs: Inputs, was: str, name: str, rows: pd.DataFrame) -> str:
    if name not in inputs.files:
        return f"{was} is gone, and with it"
    return f"{inputs.files[name]} {'no longer has' if len(rows) else 'has no rows now, and so lacks'}"
