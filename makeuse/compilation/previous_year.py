"""A year's inputs, with the year before or the benchmarks around it as their reference."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from makeuse.compilation.coverage.margin_coverage import margins_as_rules
from makeuse.compilation.dropped_entries import dropped_entries
from makeuse.compilation.reclassification import as_step, carry_accounts, carry_cells, carry_reference
from makeuse.compilation.series.benchmark_inputs import from_benchmarks, of_old_vintage, setting_findings, with_findings
from makeuse.compilation.series.benchmark_tables import Benchmark, Recoding
from makeuse.compilation.series.between_benchmarks import Between
from makeuse.compilation.series.own_tables import refuse_unrevised
from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError, amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.core.settings.file_settings import Reading
from makeuse.files import folders
from makeuse.files.project_files import read_inputs
from makeuse.files.table_reader import read_table
from makeuse.files.year_folders import has_tables
from makeuse.warehouse.builds import current_build
from makeuse.warehouse.freshness import STAND_INS, with_other_years
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.other_years import (
    benchmark_before,
    change_files,
    orphans,
    price_year,
    reference_build,
    reference_year,
    span_of,
    why_unpublished,
)
from makeuse.warehouse.switch_log import withdrawal


def changes_between(inputs: Inputs, after: int, until: int) -> list[pd.DataFrame]:
    return changes_in(inputs.root, inputs.settings.reading, after, until)


def changes_in(root: Path, options: Reading, after: int, until: int) -> list[pd.DataFrame]:
    """The changes of classification from one year to a later one, in order."""
    named = {folders.relative(root, path): path for path in change_files(root, after, until)}
    return [as_step(read_table(path, CHANGES, options=options, file=name), name) for name, path in named.items()]


def load_inputs(root: Path, partition: Partition) -> Inputs:
    inputs = read_inputs(root, partition)
    # Hashed before they are read, so that a change in between leaves the build out of date.
    inputs = replace(inputs, hashes=with_other_years(root, partition, inputs.settings, dict(inputs.hashes)))
    inputs = replace(
        inputs, findings=(*inputs.findings, *dropped_entries(inputs), *_without_extracts(inputs, partition))
    )
    inputs, has_drawn = _with_benchmarks(with_findings(inputs, *setting_findings(inputs)), None)
    if has_drawn:
        return inputs
    series = inputs.settings.series
    earlier, previous = reference_year(root, partition, series), reference_build(root, partition, series)
    if previous:
        inputs = with_findings(inputs, *of_old_vintage(inputs, previous))
        return with_reference(inputs, previous.manifest.year, previous.accounts)
    if earlier and not STAND_INS.keys() <= inputs.extracts.keys():
        state, step = (
            ("is withdrawn", "Roll it back or build it")
            if withdrawal(Layout(root), earlier)
            else ("is not built", "Build it")
        )
        message = f"{earlier} {state}, so it could not serve as the reference. {step}, then build this year again."
        inputs = replace(inputs, findings=(*inputs.findings, Finding("reference_not_built", "", 0.0, message)))
    return carry_reference(inputs)


def as_its_build(
    inputs: Inputs, before: tuple[int, Accounts] | None, compiled: Sequence[tuple[Inputs, Accounts]]
) -> Inputs:
    """Another year's inputs, with the reference that its own build would have, to be compiled in memory.

    `before` is the year before it. `compiled` has the year that is being built, and then those compiled for it so far.
    """
    in_hand = {own.year: Benchmark.compiled(own, accounts) for own, accounts in compiled}
    inputs, has_drawn = _with_benchmarks(inputs, in_hand)
    if has_drawn:
        return inputs
    if earlier := benchmark_before(inputs.root, Partition(inputs.region, inputs.year), inputs.settings.series):
        found = _benchmark(inputs.root, earlier, in_hand, None)
        before = (found.year, found.accounts) if isinstance(found, Benchmark) else None
    return with_reference(inputs, *before) if before else carry_reference(inputs)


def _with_benchmarks(inputs: Inputs, in_hand: Mapping[int, Benchmark] | None) -> tuple[Inputs, bool]:
    """The inputs, and whether they draw on two benchmarks. If not, they still need a reference."""
    span = span_of(inputs.root, Partition(inputs.region, inputs.year), inputs.settings.series)
    found: list[Benchmark] = []
    for partition in span:
        benchmark = _benchmark(inputs.root, partition, in_hand or {}, found[0] if found else None)
        if isinstance(benchmark, str):
            refuse_unrevised(inputs, f"benchmark {partition} {benchmark}")
            message = f"Benchmark {partition} {benchmark}, so this year was compiled as if there were no benchmarks."
            return with_findings(inputs, Finding("benchmark_not_used", str(partition.year), 0.0, message)), False
        found.append(benchmark)
    if not found:
        return inputs, False
    earlier, later = found
    since, until = changes_between(inputs, earlier.year, inputs.year), changes_between(inputs, inputs.year, later.year)
    between = Between(carry_reference(inputs), earlier, later, Recoding(since, until))
    drawn, has_drawn = from_benchmarks(between)
    if has_drawn:
        return drawn, True
    # Its own reference is carried to this year's codes once only.
    return with_findings(inputs, *drawn.findings[len(between.inputs.findings) :]), False


def _benchmark(
    root: Path, partition: Partition, in_hand: Mapping[int, Benchmark], earlier: Benchmark | None
) -> Benchmark | str:
    """A benchmark's tables, or why it has none. They are the published ones, or else compiled from its extracts.

    `in_hand` begins with a year whose build compiles others in memory. What is published of later years does not
    serve that build, because they are built after it.
    """
    from makeuse.compilation.chain import compile_inputs  # Its first stage is in this module.

    if partition.year in in_hand:
        return in_hand[partition.year]
    is_later = partition.year > next(iter(in_hand), partition.year) and has_tables(root, partition)
    build = current_build(root, partition)
    if build and not is_later:
        return Benchmark.published(build)
    if not build and not in_hand and (why := why_unpublished(root, partition)):
        return why
    try:
        inputs = read_inputs(root, partition)
        if earlier is None and (previous := reference_build(root, partition, inputs.settings.series)):
            earlier = Benchmark.published(previous)
        compiled = compile_inputs(
            with_reference(inputs, earlier.year, earlier.accounts) if earlier else carry_reference(inputs)
        )
        return Benchmark.compiled(compiled.inputs, compiled.accounts)
    except RefusalError:
        why = f"cannot be compiled (`makeuse build --year {partition.year}` says why)"
        return Benchmark.published(build) if build else why


def _without_extracts(inputs: Inputs, partition: Partition) -> list[Finding]:
    """The published years that this one rests on, though their extracts are gone."""
    series = inputs.settings.series
    used = set() if STAND_INS.keys() <= inputs.extracts.keys() else {reference_year(inputs.root, partition, series)}
    used.update(span_of(inputs.root, partition, series))
    if "prices" in inputs.extracts and (year := price_year(inputs.root, partition, inputs.settings.prices)):
        used.add(partition._replace(year=year))
    if not (gone := [other for other in orphans(inputs.root) if other in used and other != partition]):
        return []
    message = (
        f"The extracts of {listed(gone)} are gone, but what is published of it still served this year as reference, "
        "base year or link. If it should not, run `makeuse withdraw` on it and build again."
    )
    return [Finding("reference_gone", "", 0.0, message)]


def with_reference(inputs: Inputs, year: int, earlier: Accounts) -> Inputs:
    """The inputs with an earlier year's tables in place of any reference that they lack."""
    tables, steps = earlier.to_tables(), changes_between(inputs, year, inputs.year - 1)
    dummies = list(earlier.classifications.dummies("industries"))
    borrowed, findings = {}, []
    if len(earlier.margins) and "reference_use" not in inputs.extracts:
        since = changes_between(inputs, year, inputs.year)
        carried_over = carry_accounts(earlier, since, inputs.classifications, compact=True)
        if len(carried_over.margins):
            inputs = replace(inputs, reference_margins=margins_as_rules(carried_over))
    for name in STAND_INS.keys() - inputs.extracts.keys():
        cells = tables[STAND_INS[name]]
        hidden = cells.drop(columns="value").isin(dummies).any(axis=1)
        if hidden.any():
            amount = cells.loc[hidden, "value"].abs().sum() / 2  # Each amount stands in a dummy row and a dummy column.
            message = (
                f"The cells that were suppressed in {year}, about {amount_text(amount)}, give no pattern to {name}. "
                "The visible cells of their lines take their place."
            )
            findings.append(Finding("reference_suppressed", name, amount, message))
        carried = carry_cells(cells[~hidden], name.removeprefix("reference_"), steps)
        borrowed[name] = carried.assign(alterability=float("nan"), line=0)
    inputs = carry_reference(replace(inputs, extracts={**borrowed, **inputs.extracts}))
    findings = sorted(findings, key=str) + _new_codes(inputs, year, earlier)
    return replace(inputs, findings=(*inputs.findings, *findings))


def _new_codes(inputs: Inputs, year: int, earlier: Accounts) -> list[Finding]:
    make, use = inputs.extract("reference_make"), inputs.extract("reference_use")
    patterned = {
        "commodities": {*make["commodity"], *use["input"]},
        "industries": {*make["industry"], *use["purchaser"]},
    }
    findings = []
    for dimension, word in (("commodities", "commodity"), ("industries", "industry")):
        known = earlier.classifications.with_idle().codes(dimension)
        for code in inputs.classifications.codes(dimension).difference(known):
            fate = (
                "takes its pattern from the reference"
                if code in patterned[dimension]
                else "has no pattern in the reference, so it holds only what the extracts report"
            )
            findings.append(Finding(f"new_{word}", code, 0.0, f"{code} is new since {year} and {fate}."))
    return findings
