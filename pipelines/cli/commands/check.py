"""Read and validate a project's inputs, and build nothing.

Warnings come first, then the account of each file: what was used, and what was not and why. Every problem of every
region and year is listed at once. Where the files are sound, the first estimates are made too, which finds missing
totals and ledger entries that match nothing.
"""

import argparse
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from makeuse.pipelines.cli.arguments import add_partition, add_project

if TYPE_CHECKING:
    from makeuse.core.errors import Problem
    from makeuse.core.findings import Finding
    from makeuse.core.partitions import Partition

_MOST_NOTES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_partition(parser, "all when left out")


def run(arguments: argparse.Namespace) -> int:
    from makeuse.core.errors import RefusalError
    from makeuse.core.partitions import matching
    from makeuse.files.folders import partitions
    from makeuse.files.notices import WARNING_LABEL
    from makeuse.files.project_files import check_project
    from makeuse.pipelines.cli.stale_reading import warn
    from makeuse.pipelines.cron_lines import check_cron
    from makeuse.warehouse.staleness import orphan_warnings

    root, region, year = arguments.project, arguments.region, arguments.year
    found = partitions(root)
    warn(orphan_warnings(root, region, year))
    problems = check_project(root) if not found or (region is None and year is None) else []
    said = _Said()
    try:
        said.warnings += map(str, check_cron(root))
    except RefusalError as refusal:
        problems += refusal.problems
    for partition in found and matching(found, region, year, "folder of extracts"):
        try:
            _check(root, partition, said)
        except RefusalError as refusal:
            problems += [p if p.file or _is_warning(p) else replace(p, file=str(partition)) for p in refusal.problems]
    warnings = [*(WARNING_LABEL + warning for warning in said.warnings), *map(str, filter(_is_warning, problems))]
    for text in (*dict.fromkeys(warnings), *said.accounts):
        print(text)
    _print_notes(said.notes)
    return _print_problems(problem for problem in problems if not _is_warning(problem))


@dataclass
class _Said:
    """What there is to print. `files` are those in an account already, as years share their classifications."""

    warnings: list[str] = field(default_factory=list)
    accounts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    files: set[str] = field(default_factory=set)


def _is_warning(problem: "Problem") -> bool:
    from makeuse.files.notices import WARNING_LABEL

    return problem.file is None and problem.message.startswith(WARNING_LABEL)


def _check(root: Path, partition: "Partition", said: _Said) -> None:
    from makeuse.compilation.chain import compile_inputs
    from makeuse.compilation.ledger_order import doubtful_entries
    from makeuse.core.finding_kinds import household_kinds, survey_kinds
    from makeuse.files.year_folders import only_lends_prices
    from makeuse.pipelines.rereading import checked_inputs
    from makeuse.reports.terminal.account_text import account_text
    from makeuse.warehouse.other_years import reference_build, reference_year

    inputs, expectations = checked_inputs(root, partition)
    series = inputs.settings.series
    earlier = reference_year(root, partition, series)
    has_reference = {"reference_make", "reference_use"} <= inputs.extracts.keys()
    waits = bool(earlier and not has_reference and reference_build(root, partition, series) is None)
    # Output stands in for GDP, which is not known yet, in telling a sizeable amount from a small one.
    size = max(inputs.extract(name)["value"].sum() for name in ("make", "outputs")) / 2
    # The line about the year says that its reference is not built.
    findings = [finding for finding in inputs.findings if not (waits and finding.kind == "reference_not_built")]
    warnings = _sort([*findings, *doubtful_entries(inputs)], size, said)
    first = None
    if not waits and not only_lends_prices(root, partition):
        compiled = compile_inputs(inputs, until="gaps")
        first = compiled.tables["first_estimates"]
        of_returns = {kind.name for kind in (*survey_kinds.KINDS, *household_kinds.KINDS)}
        size = first.loc[first["table_name"] == "make", "value"].sum() / 2
        warnings += _sort([f for f in compiled.findings if f.kind in of_returns and f not in findings], size, said)
    rows = sum(len(inputs.extracts[name]) for name in inputs.extracts if name in inputs.files)
    line = f"{partition}: no problems in {rows:,} rows of extracts and {len(inputs.ledger):,} of the ledger"
    line += f", but {len(warnings):,} warning{'s' * (len(warnings) > 1)}." if warnings else "."
    if expectations:
        line += f" A build will test {expectations:,} of your own expectations."
    if waits:
        line += f" Its first estimates can be checked once {earlier}, its reference, is built."
    account = inputs.account[~inputs.account["file"].isin(said.files)]
    said.accounts += [line, account_text(account, first, inputs.classifications, inputs.settings.unit_note)]
    said.files.update(account["file"])


def _sort(findings: list["Finding"], gdp: float, said: _Said) -> list[str]:
    """Into warnings, which are returned too, and notes."""
    from makeuse.core.findings import severity_of

    warnings = [finding.message for finding in findings if severity_of(finding, gdp) == "warning"]
    said.warnings += warnings
    said.notes += [finding.message for finding in findings if finding.message not in warnings]
    return warnings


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
