"""A year's inputs, with the year before as their reference."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from makeuse.compilation.coverage.margin_coverage import margins_as_rules
from makeuse.compilation.dropped_entries import dropped_entries
from makeuse.compilation.reclassification import as_step, carry_accounts, carry_cells, carry_reference
from makeuse.core.accounts import Accounts
from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.code_changes import CHANGES
from makeuse.files import folders
from makeuse.files.project_files import read_inputs
from makeuse.files.table_reader import read_table
from makeuse.warehouse.freshness import (
    STAND_INS,
    change_files,
    orphans,
    previous_build,
    price_year,
    with_other_years,
    year_before,
)
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.switch_log import withdrawal


def changes_between(inputs: Inputs, after: int, until: int) -> list[pd.DataFrame]:
    """The changes of classification from one year to a later one, in order."""
    named = {folders.relative(inputs.root, path): path for path in change_files(inputs.root, after, until)}
    options = inputs.settings.reading
    return [as_step(read_table(path, CHANGES, options=options, file=name), name) for name, path in named.items()]


def load_inputs(root: Path, partition: Partition) -> Inputs:
    inputs = read_inputs(root, partition)
    # Hashed before they are read, so that a change in between leaves the build out of date.
    inputs = replace(inputs, hashes=with_other_years(root, partition, inputs.settings, dict(inputs.hashes)))
    inputs = replace(
        inputs, findings=(*inputs.findings, *dropped_entries(inputs), *_without_extracts(inputs, partition))
    )
    earlier, previous = year_before(root, partition), previous_build(root, partition)
    if previous:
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


def _without_extracts(inputs: Inputs, partition: Partition) -> list[Finding]:
    """The published years that this one rests on, though their extracts are gone."""
    used = set() if STAND_INS.keys() <= inputs.extracts.keys() else {year_before(inputs.root, partition)}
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
