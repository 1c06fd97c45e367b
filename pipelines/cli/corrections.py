"""Rebalance after a correction, or preview that."""

from pathlib import Path

from makeuse.compilation.desk import drafters, preview_for
from makeuse.compilation.ledger_order import person
from makeuse.compilation.stored_estimates import REBALANCE
from makeuse.core.errors import listed
from makeuse.core.partitions import Partition
from makeuse.pipelines.cli.build_queue import Work, working
from makeuse.reports.finding_subjects import titles_of
from makeuse.reports.terminal.differences import cells_text, difference_text, gdp_text
from makeuse.reports.terminal.imbalances import gap_ranking, notes
from makeuse.reports.terminal.summary import build_summary
from makeuse.reports.terminal.warning_text import warning_lines
from makeuse.warehouse.builds import Build, current_build
from makeuse.warehouse.freshness import beyond_ledger, changed_files, fingerprint


def _why_afresh(root: Path, partition: Partition, current: Build | None) -> str:
    if current is None:
        return f"{partition} has no stored first estimates, so this starts from the extracts.\n"
    if changed := beyond_ledger(changed_files(current, fingerprint(root, partition))):
        return (
            f"Changed since version {current.manifest.version}: {listed(changed)}. So this starts from the extracts.\n"
        )
    return ""


def job_for(work: Work, partition: Partition) -> tuple[str, Build | None, str]:
    """The job that applies the ledger, the version that it replaces, and a line on why if the job is `build`."""
    before = None if partition in work.damaged else current_build(work.root, partition)
    why = _why_afresh(work.root, partition, before)
    return "build" if why else REBALANCE, before, why


def _drafts_note(root: Path, partition: Partition, but: str = "") -> str:
    others = (f"{name} ({count:,})" for name, count in drafters(root, partition).items() if person(name) != person(but))
    return f"Drafts that are not submitted, and so are left out: {names}.\n" if (names := listed(others)) else ""


def rebalance(root: Path, partition: Partition, most: int) -> int:
    with working(root) as work:
        job, before, why = job_for(work, partition)
        print(why, end="")
        after = work.runner.run(job, partition)
        print(build_summary(root, after))
        if before:
            print(f"\n{difference_text(before, after, most)}", end="\n\n")
        print(_drafts_note(root, partition), end="")
        return 0 if work.join(partition.year) else 1


def preview(root: Path, partition: Partition, most: int, author: str | None = None) -> int:
    """With an author's draft, if one is named. No Dagster run and no lock, because nothing is written."""
    before = current_build(root, partition)
    print(_why_afresh(root, partition, before) + _drafts_note(root, partition, author or ""), end="")
    tried = preview_for(root, partition, author)
    compiled, findings = tried.balanced, tried.findings
    tables, codes = compiled.tables, compiled.accounts.classifications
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
