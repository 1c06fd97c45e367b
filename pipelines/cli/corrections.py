"""Rebalance after a correction, or preview that."""

from pathlib import Path

from makeuse.compilation.previous_year import load_inputs
from makeuse.compilation.stored_estimates import REBALANCE
from makeuse.core.errors import listed
from makeuse.core.partitions import Partition
from makeuse.pipelines.cli.build_queue import working
from makeuse.reports.finding_subjects import titles_of
from makeuse.reports.terminal.differences import cells_text, difference_text, gdp_text
from makeuse.reports.terminal.imbalances import gap_ranking, notes
from makeuse.reports.terminal.summary import build_summary
from makeuse.reports.terminal.warning_text import warning_lines
from makeuse.warehouse.builds import Build, current_build
from makeuse.warehouse.freshness import beyond_ledger, changed_files, fingerprint
from makeuse.warehouse.staging import reviewed_findings


def _stored_estimates_hold(root: Path, partition: Partition, current: Build | None) -> bool:
    if current is None:
        print(f"{partition} has no stored first estimates, so this starts from the extracts.")
        return False
    if changed := beyond_ledger(changed_files(current, fingerprint(root, partition))):
        print(f"Changed since version {current.manifest.version}: {listed(changed)}. So this starts from the extracts.")
    return not changed


def rebalance(root: Path, partition: Partition, most: int) -> int:
    with working(root) as work:
        before = current_build(root, partition)
        if before and partition in work.damaged:
            before = None
        after = work.runner.run(REBALANCE if _stored_estimates_hold(root, partition, before) else "build", partition)
        print(build_summary(root, after))
        if before:
            print(f"\n{difference_text(before, after, most)}", end="\n\n")
        return 0 if work.join(partition.year) else 1


def preview(root: Path, partition: Partition, most: int) -> int:
    """No Dagster run and no lock, because nothing is written."""
    from makeuse.compilation.chain import compile_inputs

    before = current_build(root, partition)
    _stored_estimates_hold(root, partition, before)
    compiled = compile_inputs(load_inputs(root, partition))
    tables, codes = compiled.tables, compiled.accounts.classifications
    findings = reviewed_findings(compiled.inputs, compiled.accounts, compiled.outcomes.values())
    heading = f"Dry run of {partition}{compiled.inputs.settings.unit_note}. Nothing is published."
    parts = ["\n".join([heading, *warning_lines(findings, titles_of(codes))]).rstrip()]
    if before:
        parts += [
            gdp_text(before.manifest.gdp["income"], compiled.accounts.gdp["income"]),
            cells_text(before.accounts, compiled.accounts, most),
        ]
    moves = notes(findings, ("large_move",), most, "Large moves by the balancer")
    print("\n\n".join([*parts, gap_ranking(tables["gaps"], codes, most, "Gaps left to the balancer") + moves]))
    return 0
