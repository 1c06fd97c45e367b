"""Which cells the surveys speak for, although they do not report them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain

import pandas as pd

from makeuse.compilation.estimates import KEY
from makeuse.core.business_surveys import BusinessSurvey
from makeuse.core.classifications import INVENTORY_KINDS
from makeuse.core.errors import Problem, RefusalError, suggestion
from makeuse.core.inputs import Inputs
from makeuse.core.matrices import positions
from makeuse.core.words import quoted
from makeuse.surveys.survey_scopes import plain_lines
from makeuse.surveys.survey_totals import Surveys

# The census flow that gives a part of each kind of final demand.
_FLOWS = {"exports": ("exports",), "inventory_change": INVENTORY_KINDS}


def _named_inputs(inputs: Inputs, key: str, names: tuple[str, ...], file: str = "makeuse.toml") -> pd.Index:
    groups = inputs.classifications.groups("commodities", "primary_inputs")
    for name in names:
        if name not in groups:
            message = f"{key} names {quoted(name)}, which is no input and no level's code."
            raise RefusalError(Problem(message + suggestion(name, groups), file))
    return pd.Index(sorted({code for name in names for code in groups[name]}), dtype=str)


def census_purchases(surveys: Surveys) -> pd.DataFrame:
    returns = surveys.returns
    return returns[(returns["table_name"] == "use") & (returns["col"] == returns["industry"])]


@dataclass(frozen=True, eq=False)
class BusinessCoverage:
    """What one business survey speaks for. `survey` is None for the plain extract."""

    survey: BusinessSurvey | None
    industries: pd.Index
    inputs: pd.Index
    flows: frozenset[str]


def business_coverage(inputs: Inputs, surveys: Surveys) -> list[BusinessCoverage]:
    named, found = inputs.settings.coverage.census_inputs, []
    for_all = None if named is None else _named_inputs(inputs, "[coverage] census_inputs", named)
    if len(plain := plain_lines(inputs)):
        asked = _plain_inputs(inputs, surveys, plain) if for_all is None else for_all
        industries, flows = plain["industry"].unique(), plain["flow"].unique()
        found.append(BusinessCoverage(None, pd.Index(industries), asked, frozenset(flows)))
    for survey in inputs.surveys.values():
        scope = survey.scope
        own = scope.named_inputs or (for_all if for_all is not None else chain(*scope.purchases.values()))
        industries = pd.Index(survey.plants["industry"].unique()).intersection(surveys.returns["industry"].unique())
        found.append(BusinessCoverage(survey, industries, pd.Index(sorted({*own}), dtype=str), scope.flows))
    return found


def _plain_inputs(inputs: Inputs, surveys: Surveys, lines: pd.DataFrame) -> pd.Index:
    """The inputs that the census asks about: those that any return reports as purchased.

    A concordance is the census's own list of goods, for purchases as for shipments. So an industry's main product
    that stands in it is covered too, though nobody bought it.
    """
    returns = surveys.returns[surveys.returns["industry"].isin(lines["industry"].unique())]
    made = returns[returns["table_name"] == "make"].groupby(["row", "col"], as_index=False)["value"]
    main = made.sum().sort_values(["value", "col"]).drop_duplicates("row", keep="last")["col"]
    concordance, items = inputs.concordance("manufactures"), lines.loc[lines["flow"] == "purchases", "item"].unique()
    if "file" in concordance:
        concordance = concordance[concordance["file"] == inputs.files.get("concordances/manufactures")]
    listed = concordance.loc[concordance["item"] != concordance["input"], "input"]
    reached = {*items, *concordance.loc[concordance["item"].isin(items), "input"]}
    bought = reached.intersection(census_purchases(surveys)["row"].unique())
    return pd.Index(sorted({*bought, *main[main.isin(listed)]}), dtype=str)


def asked_cells(inputs: Inputs, surveys: Surveys) -> pd.DataFrame:
    """The `row` and `col` of each cell of Use that a business survey asks about.

    Its figure `is_whole` unless its item is only a part, or another survey of the industry does not ask about it.
    """
    codes, bought, parts = inputs.classifications, census_purchases(surveys), []
    coverages = business_coverage(inputs, surveys)
    for own in coverages:
        in_part = own.survey.scope.in_part if own.survey else frozenset()
        cells = pd.MultiIndex.from_product([own.inputs.union(sorted(in_part)), own.industries], names=["row", "col"])
        parts.append(cells.to_frame(index=False).assign(whole=~cells.isin(in_part, level="row")))
    if not parts:
        return pd.DataFrame({"row": [], "col": []}, dtype=str).assign(is_whole=True, is_silent_zero=True)
    asked = pd.concat(parts).groupby(["row", "col"], as_index=False)["whole"].sum()
    counts = pd.Series([industry for own in coverages for industry in own.industries]).value_counts()
    is_whole = asked.pop("whole") == counts.to_numpy()[positions(counts.index, asked["col"])]
    # An industry that reports no commodity has not answered that part. None works without wages or surplus.
    answered = bought.loc[bought["row"].isin(codes.commodities.index), "col"].unique()
    never_zero = asked["row"].isin(codes.of_kind("primary_inputs", "wages", "surplus"))
    return asked.assign(is_whole=is_whole, is_silent_zero=is_whole & asked["col"].isin(answered) & ~never_zero)


def famex_inputs(inputs: Inputs, surveys: Surveys) -> pd.Index:
    if (named := inputs.settings.coverage.famex_inputs) is not None:
        return _named_inputs(inputs, "[coverage] famex_inputs", named)
    asked = set(surveys.spending["input"].unique())
    for survey in inputs.household_surveys.values():
        asked.update(_named_inputs(inputs, "[covers] inputs", survey.covers, survey.file))
    return pd.Index(sorted(asked), dtype=str)


def census_categories(inputs: Inputs, flows: Collection[str]) -> pd.Index:
    """The final-demand categories of which a survey with these flows gives its industries' part."""
    kinds = [kind for flow in _FLOWS if flow in flows for kind in _FLOWS[flow]]
    return inputs.classifications.of_kind("final_demand", *kinds)


def reporting_industries(inputs: Inputs, surveys: Surveys) -> Iterator[tuple[pd.Index, list[str]]]:
    """The categories of exports, then of inventories, each with the industries whose surveys all ask about them."""
    coverages = business_coverage(inputs, surveys)
    made = surveys.returns.loc[surveys.returns["table_name"] == "make", "row"].unique()
    for flow in _FLOWS:
        if any(flow in own.flows for own in coverages):
            silent = {industry for own in coverages if flow not in own.flows for industry in own.industries}
            yield census_categories(inputs, [flow]), [industry for industry in made if industry not in silent]


def silent_zeros(inputs: Inputs, surveys: Surveys, reported: pd.DataFrame, cells: pd.DataFrame) -> pd.Series:
    """Which of `cells` lie within a source's coverage, and so are zero unless they are reported."""
    codes, settings = inputs.classifications, inputs.settings.coverage
    table, row, col = (cells[name] for name in KEY)
    made = surveys.returns.loc[surveys.returns["table_name"] == "make", "row"]
    is_commodity = row.isin(codes.commodities.index)
    asked = asked_cells(inputs, surveys).loc[lambda own: own["is_silent_zero"], ["row", "col"]]
    zero = pd.Series(pd.MultiIndex.from_arrays([row, col]).isin(pd.MultiIndex.from_frame(asked)), cells.index)
    is_named = settings.famex_inputs is not None or any(own.covers for own in inputs.household_surveys.values())
    if is_named and len(surveys.spending):
        zero |= col.isin(codes.of_kind("final_demand", "households")) & row.isin(famex_inputs(inputs, surveys))
    if settings.use == "whole":
        direct = reported[(reported["source"] == "use") & reported["row"].isin(codes.commodities.index)]
        zero |= col.isin(direct["col"].unique()) & is_commodity
    return zero.where(table == "use", row.isin(made.unique()))
