"""The three surveys, carried through their concordances into the tables' codes and units."""

from dataclasses import dataclass

import pandas as pd

from makeuse import sql
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity, residuals
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.survey_tables import INCOME, RETURNS, SPENDING
from makeuse.surveys.category_split import categories_of, category_shares
from makeuse.surveys.concordances import item_shares
from makeuse.surveys.family_spending import family_spending
from makeuse.surveys.non_response import incomplete_returns, response_factors
from makeuse.surveys.weights import MADE, weighted_returns

SURVEYS_CONSERVED = Identity("surveys_conserved", "Each survey's totals are the same before and after its concordance.")


@dataclass(frozen=True, eq=False)
class Surveys:
    """Each survey's table, empty where there is no survey. `response` has the factors for non-response, by industry."""

    returns: pd.DataFrame
    spending: pd.DataFrame
    income: pd.DataFrame
    response: pd.Series


def aggregate_surveys(inputs: Inputs) -> Outcome[Surveys]:
    units = pd.DataFrame({"scale": [float(inputs.settings.scale)]})
    returns, spending, income = RETURNS.empty(), SPENDING.empty(), INCOME.empty()
    findings, measured = [], []
    response = pd.Series(dtype=float)
    if len(inputs.extract("manufactures")):
        reported, weighing = weighted_returns(inputs)
        reported = reported.assign(own=inputs.extract("manufactures")["value"], imputed=0.0)
        census, split = _census(inputs, reported)
        returns = _industry_cells(census)
        response, scaling = response_factors(inputs, returns)
        final, placed = _final_demand_cells(inputs, census, response)
        returns = pd.concat([returns, *final]).groupby(RETURNS.names[:5], as_index=False)[RETURNS.names[5:]].sum()
        findings += weighing + split + scaling + placed
        findings += incomplete_returns(inputs, reported) + _exports_beyond_shipments(census)
        measured.append(conserved("manufactures", reported, census, ["industry", "flow"]))
    if len(inputs.extract("famex")):
        family = family_spending(inputs)
        spending = family.spending
        findings += family.findings
        measured.append(conserved("famex", family.by_item, spending, ["group"]))
    if len(reported := inputs.extract("census_income")):
        income = sql.run("census_income", census_income=reported, units=units)
    coded = len(inputs.extract("manufactures")) or len(inputs.extract("famex"))
    return Outcome(
        Surveys(returns, spending, income, response),
        findings=tuple(findings),
        measured={SURVEYS_CONSERVED: pd.concat(measured)} if measured else {},
        exempt={} if coded else {SURVEYS_CONSERVED: "There are no census returns and no family spending."},
    )


def conserved(survey: str, before: pd.DataFrame, after: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    terms = pd.concat([before[[*keys, "value"]], after[[*keys, "value"]].assign(value=-after["value"])])
    lines = terms.assign(survey=survey, size=terms["value"].abs() / 2).groupby(["survey", *keys])
    return residuals(lines["value"].sum(skipna=False), lines["size"].sum())


def _census(inputs: Inputs, returns: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    patterns = {
        True: inputs.extract("reference_use").rename(columns={"purchaser": "owner"}),
        False: inputs.extract("reference_make").rename(columns={"industry": "owner", "commodity": "input"}),
    }
    shares, findings = [], []
    for bought, pattern in patterns.items():
        side = returns[(returns["flow"] == "purchases") == bought].rename(columns={"industry": "owner"})
        wanted = side["value"].abs().groupby([side["owner"], side["item"]]).sum().reset_index()
        split, found = item_shares(inputs, "manufactures", wanted, pattern)
        shares.append(split.assign(bought=bought))
        findings += found

    sold = shares[1][shares[1]["input"].isin(inputs.classifications.primary_inputs.index)]
    for item, primary in zip(sold["item"], sold["input"], strict=True):
        line = returns.loc[(returns["item"] == item) & (returns["flow"] != "purchases"), "line"].min()
        message = f"'{item}' is the primary input {primary}, which can only be purchased. Mend the flow or the item."
        raise RefusalError(inputs.problem("manufactures", message, line, "flow"))
    return sql.run("census_returns", manufactures=returns, shares=pd.concat(shares)), findings


def _industry_cells(census: pd.DataFrame) -> pd.DataFrame:
    made, bought = census[census["flow"].isin(MADE)], census[census["flow"] == "purchases"]
    return pd.concat(
        [
            made.assign(table_name="make", row=made["industry"], col=made["input"]),
            bought.assign(table_name="use", row=bought["input"], col=bought["industry"]),
        ]
    )


def _final_demand_cells(
    inputs: Inputs, census: pd.DataFrame, response: pd.Series
) -> tuple[list[pd.DataFrame], list[Finding]]:
    stocks = census[census["flow"] == "inventory_change"]
    flows = [("exports", census[census["flow"] == "exports"], "exports")]
    if len(inputs.classifications.of_kind("final_demand", "inventories")):
        flows.append(("changes in inventories", stocks[stocks["value"] != 0], "inventories"))
    else:
        flows.append(("additions to inventories", stocks[stocks["value"] > 0], "inventory_additions"))
        flows.append(("withdrawals from inventories", stocks[stocks["value"] < 0], "inventory_withdrawals"))
    parts, findings = [], []
    for what, rows, kind in flows:
        if len(rows):
            kinds = (kind,) if kind == "exports" else ("inventories", kind)
            amounts = (rows["value"] * rows["industry"].map(response).astype(float).fillna(1.0)).groupby(rows["input"])
            categories = categories_of(inputs, "manufactures", what, *kinds)
            shares, found = category_shares(inputs, amounts.sum(), categories, at_producers_prices=True)
            split = rows.merge(shares, on="input")
            values = {name: split[name] * split["share"] for name in RETURNS.names[5:]}
            parts.append(split.assign(table_name="use", row=split["input"], col=split["purchaser"], **values))
            findings += found
    return parts, findings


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
