"""Which cells the surveys speak for, although they do not report them."""

import pandas as pd

from makeuse.compilation.estimates import KEY
from makeuse.core.classifications import INVENTORY_KINDS
from makeuse.core.errors import Problem, RefusalError, suggestion
from makeuse.core.inputs import Inputs
from makeuse.core.words import quoted
from makeuse.surveys.survey_totals import Surveys

# The census flow that gives a part of each kind of final demand.
_FLOWS = {"exports": ("exports",), "inventory_change": INVENTORY_KINDS}


def _named_inputs(inputs: Inputs, key: str, names: tuple[str, ...]) -> pd.Index:
    groups = inputs.classifications.groups("commodities", "primary_inputs")
    for name in names:
        if name not in groups:
            message = f"[coverage] {key} names {quoted(name)}, which is no input and no level's code."
            raise RefusalError(Problem(message + suggestion(name, groups), "makeuse.toml"))
    return pd.Index(sorted({code for name in names for code in groups[name]}), dtype=str)


def census_purchases(surveys: Surveys) -> pd.DataFrame:
    returns = surveys.returns
    return returns[(returns["table_name"] == "use") & (returns["col"] == returns["industry"])]


def census_inputs(inputs: Inputs, surveys: Surveys) -> pd.Index:
    """The inputs that the census asks about: those that any return reports as purchased.

    A concordance is the census's own list of goods, for purchases as for shipments. So an industry's main product
    that stands in it is covered too, though nobody bought it.
    """
    if (named := inputs.settings.coverage.census_inputs) is not None:
        return _named_inputs(inputs, "census_inputs", named)
    made = surveys.returns[surveys.returns["table_name"] == "make"].groupby(["row", "col"], as_index=False)["value"]
    main = made.sum().sort_values(["value", "col"]).drop_duplicates("row", keep="last")["col"]
    concordance = inputs.concordance("manufactures")
    listed = concordance.loc[concordance["item"] != concordance["input"], "input"]
    return pd.Index(sorted({*census_purchases(surveys)["row"].unique(), *main[main.isin(listed)]}), dtype=str)


def famex_inputs(inputs: Inputs, surveys: Surveys) -> pd.Index:
    if (named := inputs.settings.coverage.famex_inputs) is not None:
        return _named_inputs(inputs, "famex_inputs", named)
    return pd.Index(sorted(surveys.spending["input"].unique()), dtype=str)


def census_categories(inputs: Inputs) -> pd.Index:
    """The final-demand categories of which the census gives its industries' part."""
    flows = set(inputs.extract("manufactures")["flow"].unique())
    kinds = [kind for flow in flows & _FLOWS.keys() for kind in _FLOWS[flow]]
    return inputs.classifications.of_kind("final_demand", *kinds)


def silent_zeros(inputs: Inputs, surveys: Surveys, reported: pd.DataFrame, cells: pd.DataFrame) -> pd.Series:
    """Which of `cells` lie within a source's coverage, and so are zero unless they are reported."""
    codes, settings = inputs.classifications, inputs.settings.coverage
    table, row, col = (cells[name] for name in KEY)
    bought, made = census_purchases(surveys), surveys.returns.loc[surveys.returns["table_name"] == "make", "row"]
    is_commodity = row.isin(codes.commodities.index)
    # An industry that reports no commodity has not answered that part. None works without wages or surplus.
    answered = bought.loc[bought["row"].isin(codes.commodities.index), "col"]
    asked = census_inputs(inputs, surveys).difference(codes.of_kind("primary_inputs", "wages", "surplus"))
    zero = col.isin(answered.unique()) & row.isin(asked)
    if settings.famex_inputs is not None and len(surveys.spending):
        zero |= col.isin(codes.of_kind("final_demand", "households")) & row.isin(famex_inputs(inputs, surveys))
    if settings.use == "whole":
        direct = reported[(reported["source"] == "use") & reported["row"].isin(codes.commodities.index)]
        zero |= col.isin(direct["col"].unique()) & is_commodity
    return zero.where(table == "use", row.isin(made.unique()))
