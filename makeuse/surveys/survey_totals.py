"""The three surveys, carried through their concordances into the tables' codes and units."""

from dataclasses import dataclass

import pandas as pd

from makeuse import sql
from makeuse.core.code_columns import figures_of
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity, residuals
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.return_terms import FLOWS
from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.core.schemas.survey_tables import INCOME, ITEM_CELLS, RETURNS, SPENDING, SURVEY_CELLS
from makeuse.surveys.category_split import categories_of, category_shares
from makeuse.surveys.concordances import item_shares
from makeuse.surveys.family_spending import family_spending
from makeuse.surveys.microdata.household_estimates import HouseholdEstimates
from makeuse.surveys.non_response import incomplete_returns, response_factors
from makeuse.surveys.plant_returns import MADE, QUESTION
from makeuse.surveys.weighting.final_weights import Weighted

SURVEYS_CONSERVED = Identity("surveys_conserved", "Each survey's totals are the same before and after its concordance.")


@dataclass(frozen=True, eq=False)
class Surveys:
    """Each survey's table, empty where there is no survey. `response` has the factors for non-response, by industry.

    `item_cells` leads from the returns' items to their cells, and `quality` has the errors of family spending.
    """

    returns: pd.DataFrame
    spending: pd.DataFrame
    income: pd.DataFrame
    response: pd.Series
    item_cells: pd.DataFrame
    quality: pd.DataFrame


def aggregate_surveys(
    inputs: Inputs, weighted: Weighted | None, microdata: HouseholdEstimates | None
) -> Outcome[Surveys]:
    units = pd.DataFrame({"scale": [float(inputs.settings.scale)]})
    returns, spending, income = RETURNS.empty(), SPENDING.empty(), INCOME.empty()
    item_cells, quality = ITEM_CELLS.empty(), SURVEY_CELLS.empty()
    findings, measured = [], []
    response = pd.Series(dtype=float)
    if weighted and len(items := _weighted_items(inputs, weighted)):
        shares, split = _item_shares(inputs, items)
        census = sql.run("census_returns", items=items, shares=shares)
        response, scaling = response_factors(inputs, _industry_cells(census))
        categories, placed = _categories(inputs, census, response)
        returns = _enterprise_cells(census, categories)
        item_cells = _item_cells(items, shares, categories)
        findings += split + scaling + placed
        findings += incomplete_returns(inputs, weighted.returns, weighted.weights["weight"])
        findings += _exports_beyond_shipments(census)
        measured.append(conserved("manufactures", _weighted_flows(weighted), census, ["industry", "flow"]))
    tables = {ITEM_CELLS.name: item_cells} if len(item_cells) else {}
    if microdata or len(inputs.extract("famex")):
        family = family_spending(inputs, microdata)
        tables |= family.tables
        spending, quality = family.spending, family.quality
        findings += family.findings
        measured.append(conserved("famex", family.by_item, spending, ["group"]))
    if len(reported := inputs.extract("census_income")):
        income = sql.run("census_income", census_income=reported, units=units)
    return Outcome(
        Surveys(returns, spending, income, response, item_cells, quality),
        tables,
        findings=tuple(findings),
        measured={SURVEYS_CONSERVED: pd.concat(measured)} if measured else {},
        exempt={} if measured else {SURVEYS_CONSERVED: "There are no census returns and no family spending."},
    )


def conserved(survey: str, before: pd.DataFrame, after: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    terms = pd.concat([before[[*keys, "value"]], after[[*keys, "value"]].assign(value=-after["value"])])
    lines = terms.assign(survey=survey, size=terms["value"].abs() / 2).groupby(["survey", *keys])
    return residuals(lines["value"].sum(skipna=False), lines["size"].sum())


def _weighted_items(inputs: Inputs, weighted: Weighted) -> pd.DataFrame:
    plants = weighted.weights.reset_index()
    plants["owner"] = plants["enterprise"].mask(plants["enterprise"] == "", plants["establishment"])
    return sql.run(
        "weighted_items",
        lines=weighted.returns.lines[["establishment", "flow", "item", "used", "flow_weight", "imputed", "line"]],
        plants=plants[["establishment", "owner", "industry", "weight"]],
        options=pd.DataFrame({"by_owner": [inputs.settings.confidentiality is not None]}),
    )


def _weighted_flows(weighted: Weighted) -> pd.DataFrame:
    """Each return's weighted flows, summed apart from the queries that they are to check."""
    returns, plants = weighted.returns, weighted.weights
    values = returns.used * returns.lines["flow_weight"].to_numpy()
    flows = {
        flow: returns.per_plant(values, returns.flows(flow)).reindex(plants.index) * plants["weight"] for flow in FLOWS
    }
    return pd.DataFrame(flows).assign(industry=plants["industry"]).melt("industry", var_name="flow").dropna()


def _item_shares(inputs: Inputs, items: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    patterns = {
        True: inputs.extract("reference_use").rename(columns={"purchaser": "owner"}),
        False: inputs.extract("reference_make").rename(columns={"industry": "owner", "commodity": "input"}),
    }
    shares, findings = [], []
    for bought, pattern in patterns.items():
        side = items[(items["flow"] == "purchases") == bought].rename(columns={"industry": "owner"})
        wanted = side.groupby(["owner", "item"])["size"].sum().reset_index(name="value")
        split, found = item_shares(inputs, "manufactures", wanted, pattern)
        shares.append(split.assign(bought=bought))
        findings += found

    sold = shares[1][shares[1]["input"].isin(inputs.classifications.primary_inputs.index)]
    for item, primary in zip(sold["item"], sold["input"], strict=True):
        line = items.loc[(items["item"] == item) & (items["flow"] != "purchases"), "line"].min()
        message = f"'{item}' is the primary input {primary}, which can only be purchased. Mend the flow or the item."
        raise RefusalError(inputs.problem("manufactures", message, line, "flow"))
    return pd.concat(shares), findings


def _industry_cells(census: pd.DataFrame) -> pd.DataFrame:
    made, bought = census[census["flow"].isin(MADE)], census[census["flow"] == "purchases"]
    return pd.concat(
        [
            made.assign(table_name="make", row=made["industry"], col=made["input"]),
            bought.assign(table_name="use", row=bought["input"], col=bought["industry"]),
        ]
    )


def _categories(inputs: Inputs, census: pd.DataFrame, response: pd.Series) -> tuple[pd.DataFrame, list[Finding]]:
    """The cells of final demand that exports and inventories go to: flow, input, sign, the cell, and its `part`."""
    stocks = census[census["flow"] == "inventory_change"]
    flows = [("exports", census[census["flow"] == "exports"], "exports", 0)]
    if len(inputs.classifications.of_kind("final_demand", "inventories")):
        flows.append(("changes in inventories", stocks[stocks["value"] != 0], "inventories", 0))
    else:
        flows.append(("additions to inventories", stocks[stocks["value"] > 0], "inventory_additions", 1))
        flows.append(("withdrawals from inventories", stocks[stocks["value"] < 0], "inventory_withdrawals", -1))
    parts, findings = [], []
    for what, rows, kind, sign in flows:
        if len(rows):
            kinds = (kind,) if kind == "exports" else ("inventories", kind)
            amounts = (rows["value"] * figures_of(rows["industry"], response).fillna(1.0)).groupby(rows["input"])
            categories = categories_of(inputs, "manufactures", what, *kinds)
            shares, found = category_shares(inputs, amounts.sum(), categories, at_producers_prices=True)
            cell = {"table_name": "use", "row": shares["input"], "col": shares["purchaser"]}
            parts.append(shares.assign(flow=rows["flow"].iloc[0], sign=sign, part=shares["share"], **cell))
            findings += found
    names = ["flow", "input", "sign", *CELL_KEY, "part"]
    return (
        pd.concat(parts)[names] if parts else pd.DataFrame(columns=names).astype({"sign": int, "part": float})
    ), findings


def _enterprise_cells(census: pd.DataFrame, categories: pd.DataFrame) -> pd.DataFrame:
    keys, amounts = RETURNS.names[:5], RETURNS.names[5:]
    final = census[(census["flow"] == "exports") | ((census["flow"] == "inventory_change") & (census["value"] != 0))]
    final = final.merge(categories, on=["flow", "input"])
    final = final[final["sign"] * final["value"] >= 0]
    final = final.assign(**{name: final[name] * final["part"] for name in amounts})
    return pd.concat([_industry_cells(census), final]).groupby(keys, as_index=False)[amounts].sum()


def _item_cells(items: pd.DataFrame, shares: pd.DataFrame, categories: pd.DataFrame) -> pd.DataFrame:
    asked = items[QUESTION].drop_duplicates()
    asked = asked.assign(owner=asked["industry"], bought=asked["flow"] == "purchases")
    asked = asked.merge(shares[["owner", "item", "bought", "input", "share"]])
    final = asked.merge(categories, on=["flow", "input"])
    cells = pd.concat([_industry_cells(asked).assign(sign=0), final.assign(share=final["share"] * final["part"])])
    return ITEM_CELLS.conform(cells)


def _exports_beyond_shipments(census: pd.DataFrame) -> list[Finding]:
    sign = census["flow"].map({"exports": 1.0, "shipments": -1.0 - 1e-9}).astype(float).fillna(0.0)
    excess = (census["value"] * sign).groupby([census["industry"], census["input"]]).sum()
    return [
        Finding(
            "exports_exceed_shipments",
            industry,
            value,
            f"It exports {amount_text(value)} more of {code} than it ships.",
        )
        for (industry, code), value in excess[excess > 0].items()
    ]
