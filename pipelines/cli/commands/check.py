"""Read and validate a project's inputs, and build nothing.

Every problem of every region and year is listed at once. Where the files are sound, the first estimates are made
too, which finds missing totals and ledger entries that match nothing.
"""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from makeuse.pipelines.cli.arguments import add_partition, add_project

if TYPE_CHECKING:
    from makeuse.core.errors import Problem
    from makeuse.core.partitions import Partition

_MOST_NOTES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser, "all when left out")


def run(arguments: argparse.Namespace) -> int:
    from dataclasses import replace

    from makeuse.core.errors import RefusalError
    from makeuse.core.partitions import matching
    from makeuse.files.folders import partitions
    from makeuse.files.project_files import check_project
    from makeuse.pipelines.cron_lines import check_cron

    root, region, year = arguments.project, arguments.region, arguments.year
    found = partitions(root)
    problems = check_project(root) if not found or (region is None and year is None) else []
    notes: list[str] = []
    try:
        for warning in check_cron(root):
            print(f"Warning: {warning}")
    except RefusalError as refusal:
        problems += refusal.problems
    for partition in found and matching(found, region, year, "folder of extracts"):
        try:
            print(f"{partition}: {_check(root, partition, notes)}")
        except RefusalError as refusal:
            problems += [p if p.file else replace(p, file=str(partition)) for p in refusal.problems]
    _print_notes(notes)
    return _print_problems(problems)


def _check(root: Path, partition: "Partition", notes: list[str]) -> str:
    from makeuse.compilation.chain import compile_inputs
    from makeuse.compilation.previous_year import load_inputs
    from makeuse.warehouse.freshness import previous_build, year_before

    inputs = load_inputs(root, partition)
    notes += [finding.message for finding in inputs.findings]
    rows = sum(len(inputs.extracts[name]) for name in inputs.extracts if name in inputs.files)
    said = f"no problems in {rows:,} rows of extracts and {len(inputs.ledger):,} of the ledger."
    earlier = year_before(root, partition)
    has_reference = {"reference_make", "reference_use"} <= inputs.extracts.keys()
    if earlier and not has_reference and previous_build(root, partition) is None:
        return f"{said} Its first estimates can be checked once {earlier}, its reference, is built."
    compile_inputs(inputs, until="gaps")
    return said


def _print_notes(notes: list[str]) -> None:
    distinct = list(dict.fromkeys(notes))
    for note in distinct[:_MOST_NOTES]:
        print(f"Note: {note}")
    if len(distinct) > _MOST_NOTES:
        print(f"A build records {len(distinct) - _MOST_NOTES:,} more notes among its findings.")


def _print_problems(problems: Iterable["Problem"]) -> int:
    distinct = list(dict.fromkeys(problems))
    if not distinct:
        return 0
    sys.stdout.flush()
    print(*distinct, f"{len(distinct):,} problem{'s' * (len(distinct) > 1)} to mend.", sep="\n", file=sys.stderr)
    return 1
