"""State what each source was taken to cover, for the report and the warehouse."""

from collections.abc import Iterator

import pandas as pd

from makeuse.compilation.coverage.survey_coverage import business_coverage, census_categories, famex_inputs
from makeuse.compilation.estimates import REFERENCE, Estimates
from makeuse.core.errors import listed
from makeuse.core.inputs import Inputs
from makeuse.core.schemas.account_tables import COVERAGE
from makeuse.surveys.survey_totals import Surveys

# Source, subject, what is covered, and the key of the setting.
_Statement = tuple[str, str, str, str]


def coverage_table(inputs: Inputs, surveys: Surveys, estimates: Estimates, handed_on: int) -> pd.DataFrame:
    """`handed_on` counts the margins that keep the previous year's rates."""
    statements = [*_tables(inputs, estimates), *_surveys(inputs, surveys), *_residuals(estimates)]
    if len(estimates.margin_rules):
        rest = f"{handed_on:,} others keep the previous year's rates." if handed_on else "Other purchases bear none."
        statements.append(("margins", "margins", f"{len(inputs.extract('margins')):,} rows. {rest}", "margins"))
    rows = [
        (*said, "inferred" if getattr(inputs.settings.coverage, key, None) in (None, "auto") else "setting", key)
        for *said, key in statements
    ]
    return pd.DataFrame(rows, columns=COVERAGE.names)


def _some_of(codes: pd.Index, every: pd.Index, noun: str) -> str:
    if len(others := every.difference(codes)) < len(codes):
        return f"All {noun}" + (f" but {listed(others)}" if len(others) else "")
    return f"{len(codes):,} of {len(every):,} {noun}" + (f": {listed(codes)}" if len(codes) else "")


def _tables(inputs: Inputs, estimates: Estimates) -> Iterator[_Statement]:
    codes = inputs.classifications
    for table, axis, every, noun in (
        ("make", "row", codes.industries.index, "industries"),
        ("use", "col", codes.purchasers, "purchasers"),
    ):
        cells = estimates.of(table)
        direct, borrowed = (pd.Index(cells.loc[cells["source"] == s, axis].unique()) for s in (table, REFERENCE))
        if len(direct):
            said = (
                f"{_some_of(direct, every, noun)}. The reference adds cells to {len(direct.intersection(borrowed)):,}."
            )
            yield table, noun, said, "use" if table == "use" else ""
        if len(borrowed):
            yield f"reference_{table}", noun, f"{_some_of(borrowed, every, noun)}, where no source covers a cell.", ""


def _surveys(inputs: Inputs, surveys: Surveys) -> Iterator[_Statement]:
    codes = inputs.classifications
    for own in business_coverage(inputs, surveys) if len(surveys.returns) else ():
        source, scope = (f"survey {own.survey.name}", own.survey.scope) if own.survey else ("manufactures", None)
        industries = _some_of(own.industries.sort_values(), codes.industries.index, "industries")
        scaled = int(((surveys.response.reindex(own.industries) - 1).abs() > 1e-9).sum())
        raised = f"The returns of {scaled:,} were scaled to a total."
        if scope and not scope.is_whole:
            raised = "The establishments that it leaves out take the reference's pattern."
        yield source, "industries", f"{industries}. {raised}", ""
        asked = _some_of(own.inputs, codes.inputs, "inputs")
        asked += f". It gives only a part of {listed(sorted(scope.in_part))}" if scope and scope.in_part else ""
        key = "" if scope and scope.named_inputs else "census_inputs"
        yield source, "inputs", f"{asked}. The others come from the reference, if it has them.", key
        if len(categories := census_categories(inputs, own.flows)):
            is_whole = inputs.settings.coverage.census_final_demand == "whole"
            part = "The whole of each reported cell" if is_whole else "The census industries' part"
            yield source, "final demand", f"{part} of {listed(categories)}.", "census_final_demand"
    if len(surveys.spending):
        asked = _some_of(famex_inputs(inputs, surveys), codes.inputs, "inputs")
        yield "famex", "inputs", f"{asked}. The others come from the reference, if there is a total.", "famex_inputs"
    if len(surveys.income):
        payers = _some_of(pd.Index(surveys.income["purchaser"].unique()), codes.purchasers, "purchasers")
        yield "census_income", "payers", f"{payers}, for {listed(surveys.income['source'].unique())}.", ""


def _residuals(estimates: Estimates) -> Iterator[_Statement]:
    codes, use = estimates.classifications, estimates.of("use")
    if len(columns := codes.of_kind("final_demand", "imports")):
        own = use[use["col"].isin(columns)]
        count = own.loc[own["source"] != REFERENCE, "row"].nunique()
        rest = "are a residual" if estimates.open_imports else "are zero"
        if (own["source"] == REFERENCE).any():
            rest = "share their total as residuals if that fits, and otherwise as in the reference"
        yield "use", "imports", f"{count:,} of {len(codes.commodities):,} commodities. The others {rest}.", "imports"
    if len(codes.of_kind("primary_inputs", "surplus")):
        lacking = len(estimates.lacking_surplus())
        said = f"{len(codes.industries) - lacking:,} of {len(codes.industries):,} industries, with the reference."
        yield "use", "surplus", f"{said} {lacking:,} get a residual.", "surplus"
