"""What a year takes from the benchmarks around it, and what it is told when it can take nothing."""

from dataclasses import replace

import pandas as pd

from makeuse.compilation.series.benchmark_tables import Benchmark, by_cell
from makeuse.compilation.series.between_benchmarks import Between
from makeuse.compilation.series.own_tables import refuse_unrevised, whole_tables, why_not_revised, with_revised_tables
from makeuse.core.classifications import AXES
from makeuse.core.errors import listed
from makeuse.core.finding_kinds.kind_declarations import NOTE
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.series_tables import SUPERSEDED
from makeuse.files.project_files import list_partitions
from makeuse.warehouse.builds import Build, built
from makeuse.warehouse.other_years import benchmarks_of, has_sensitive_cells, span_of


def with_findings(inputs: Inputs, *findings: Finding) -> Inputs:
    return replace(inputs, findings=(*inputs.findings, *findings))


def from_benchmarks(between: Between) -> tuple[Inputs, bool]:
    """The year's inputs, and whether they draw on the benchmarks. If not, they still need a reference."""
    inputs, whole, findings = between.inputs, whole_tables(between), list[Finding]()
    if why := why_not_revised(between, whole) if whole else "":
        refuse_unrevised(inputs, why)
        message = f"The year's own {' and '.join(f'`{table}`' for table in whole)} stand unrevised, because {why}."
        findings.append(Finding("tables_not_revised", "", 0.0, message))
    revising = [] if why else whole
    given = [table for table in AXES if f"reference_{table}" in inputs.extracts]
    for table in (table for table in given if table not in whole):
        message = f"The year has its own `reference_{table}`, which serves in place of the benchmarks' tables."
        findings.append(Finding("benchmark_not_used", f"reference_{table}", 0.0, message))
    if not revising and {*whole, *given} == {*AXES}:
        return with_findings(inputs, *findings), False
    inputs = between.with_reference([table for table in AXES if table not in (*revising, *given)])
    if revising:
        inputs = with_revised_tables(between, inputs, revising)
    return with_findings(inputs, *findings, *between.dropped(), *_unpublished(between), *_disclosing(between)), True


def _unpublished(between: Between) -> list[Finding]:
    message = "Benchmark {} is not built yet, so it was compiled from its extracts for this year, and not published."
    return [
        Finding("benchmark_not_built", str(each.year), 0.0, message.format(each.year), NOTE)
        for each in (between.earlier, between.later)
        if each.build is None
    ]


def _disclosing(between: Between) -> list[Finding]:
    """The audit follows a year's cells to one other table. It has no proof for cells that are made from two."""
    if between.inputs.settings.confidentiality is None:
        return []
    years = [b.year for b in (between.earlier, between.later) if b.build is None or has_sensitive_cells(b.build)]
    message = (
        f"This year is made from the cells of {listed(years)}, of which some are sensitive or have not been judged. "
        "A reader of the series could work them out, so this year has no public release."
    )
    return [Finding("benchmark_sensitive", "", 0.0, message)] * bool(years)


def of_old_vintage(inputs: Inputs, previous: Build) -> list[Finding]:
    """A year after the last benchmark whose own Use is nearer to the superseded table than to the benchmark."""
    if (
        previous.manifest.year not in inputs.settings.series.benchmarks
        or SUPERSEDED.name not in previous.manifest.tables
    ):
        return []
    benchmark = Benchmark.published(previous)
    own, old, new = (
        by_cell(cells, "use") for cells in (inputs.extract("use"), benchmark.old_cells("use"), benchmark.cells()["use"])
    )
    both = pd.concat([own, old, new], axis=1, keys=["own", "old", "new"]).dropna()
    if both.empty or both["old"].abs().sum() < 0.8 * old.abs().sum() or not both.any().all():
        return []
    shares = both / both.abs().sum()
    distances = shares.sub(shares["own"], axis=0).abs().sum()
    message = (
        f"This year's `use` is nearer to the superseded table of {benchmark.year} than to the benchmark, so the series "
        f"may break here. Years after the last benchmark are not revised: give revised tables, or only totals."
    )
    return [Finding("tables_not_revised", "", 0.0, message)] * bool(distances["old"] < 0.9 * distances["new"])


def setting_findings(inputs: Inputs) -> list[Finding]:
    """Listed benchmarks that this year should have drawn on and that do not exist, and tables that nothing reads."""
    root, year, series = inputs.root, inputs.year, inputs.settings.series
    present, findings = benchmarks_of(root, inputs.region, series), []
    if year in series.benchmarks:
        anywhere = {partition.year for partition in (*list_partitions(root), *built(root))}
        lacking = [other for other in series.benchmarks if other not in anywhere]
    else:
        lacking = [other for other in series.around(year) or () if other not in present]
    for other in lacking:
        message = f"{other} is listed under [series] benchmarks, but {inputs.region} has no tables for it to draw on."
        findings.append(Finding("benchmark_not_used", str(other), 0.0, message))
    if year not in series.benchmarks and not span_of(root, Partition(inputs.region, year), series):
        refuse_unrevised(inputs, f"{year} is neither a benchmark nor between two. See `benchmarks` under [series]")
    return findings
