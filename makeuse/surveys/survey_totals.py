"""The three surveys, carried through their concordances into the tables' codes and units."""

from dataclasses import dataclass

import pandas as pd

from makeuse import sql
from makeuse.core.errors import RefusalError, amount_text
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity, residuals
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.core.schemas.survey_tables import INCOME, RETURNS, SPENDING
from makeuse.surveys.concordances import item_shares

SURVEYS_CONSERVED = Identity("surveys_conserved", "Each survey's totals are the same before and after its concordance.")


@dataclass(frozen=True, eq=False)
class Surveys:
    """Each survey's table, empty where there is no survey."""

    returns: pd.DataFrame
    spending: pd.DataFrame
    income: pd.DataFrame


def aggregate_surveys(inputs: Inputs) -> Outcome[Surveys]:
    units = pd.DataFrame({"scale": [float(inputs.settings.scale)]})
    returns, spending, income = RETURNS.empty(), SPENDING.empty(), INCOME.empty()
    findings, measured = [], []
    if len(reported := inputs.extract("manufactures")):
        census, split = _census(inputs)
        returns, placed = _as_cells(inputs, census)
        findings += split + placed
        measured.append(conserved("manufactures", reported, census, ["industry", "flow"]))
    if len(reported := inputs.extract("famex")):
        famex = sql.run("famex_totals", famex=reported, households=inputs.extract("households"), units=units)
        spending, split = _spending(inputs, famex)
        findings += split
        measured.append(conserved("famex", famex, spending, ["group"]))
    if len(reported := inputs.extract("census_income")):
        income = sql.run("census_income", census_income=reported, units=units)
    coded = len(inputs.extract("manufactures")) or len(inputs.extract("famex"))
    return Outcome(
        Surveys(returns, spending, income),
        findings=tuple(findings),
        measured={SURVEYS_CONSERVED: pd.concat(measured)} if measured else {},
        exempt={} if coded else {SURVEYS_CONSERVED: "There are no census returns and no family spending."},
    )


def conserved(survey: str, before: pd.DataFrame, after: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    terms = pd.concat([before[[*keys, "value"]], after[[*keys, "value"]].assign(value=-after["value"])])
    lines = terms.assign(survey=survey, size=terms["value"].abs() / 2).groupby(["survey", *keys])
    return residuals(lines["value"].sum(skipna=False), lines["size"].sum())


def _census(inputs: Inputs) -> tuple[pd.DataFrame, list[Finding]]:
    returns = inputs.extract("manufactures")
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


def _category(inputs: Inputs, survey: str, what: str, *kinds: str) -> tuple[str, list[Finding]]:
    """The final-demand category that receives a survey's flow: the first, by code, of the first kind there is."""
    for kind in kinds:
        codes = sorted(inputs.classifications.of_kind("final_demand", kind))
        if len(codes) > 1:
            message = f"Several categories are of kind {kind}; the {what} of {survey} went to {codes[0]}."
            return codes[0], [Finding("category_chosen", codes[0], 0.0, message)]
        if codes:
            return codes[0], []
    message = f"It reports {what}, but no final-demand category is of kind {kinds[0]}. Add one to the classification."
    raise RefusalError(inputs.problem(survey, message))


def _as_cells(inputs: Inputs, census: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    flow = census["flow"]
    made, bought = census[flow.isin(["shipments", "inventory_change"])], census[flow == "purchases"]
    parts = [
        made.assign(table_name="make", row=made["industry"], col=made["input"]),
        bought.assign(table_name="use", row=bought["input"], col=bought["industry"]),
    ]
    stocks = census[flow == "inventory_change"]
    findings = _exports_beyond_shipments(census)
    for what, rows, kinds in (
        ("exports", census[flow == "exports"], ("exports",)),
        ("additions to inventories", stocks[stocks["value"] > 0], ("inventories", "inventory_additions")),
        ("withdrawals from inventories", stocks[stocks["value"] < 0], ("inventories", "inventory_withdrawals")),
    ):
        if len(rows):
            category, found = _category(inputs, "manufactures", what, *kinds)
            parts.append(rows.assign(table_name="use", row=rows["input"], col=category))
            findings += found
    return pd.concat(parts).groupby(["enterprise", "industry", *CELL_KEY], as_index=False)["value"].sum(), findings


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


def _spending(inputs: Inputs, famex: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    reference = inputs.extract("reference_use")
    households = inputs.classifications.of_kind("final_demand", "households")
    pattern = reference[reference["purchaser"].isin(households) & (reference["value"] > 0)]
    wanted = famex["value"].abs().groupby(famex["item"]).sum().reset_index().assign(owner="households")
    shares, findings = item_shares(inputs, "famex", wanted, pattern.assign(owner="households"))

    # Without a category of its own, an input is spread over the household categories as in the reference.
    named = shares["purchaser"].fillna("") != ""
    weights = pattern[["input", "purchaser"]].assign(
        weight=pattern["value"] / pattern.groupby("input")["value"].transform("sum")
    )
    spread = shares[~named].drop(columns="purchaser").merge(weights, on="input", how="left")
    spread["share"] *= spread.pop("weight").fillna(1.0)
    if spread["purchaser"].isna().any():
        category, found = _category(inputs, "famex", "spending", "households")
        spread["purchaser"] = spread["purchaser"].fillna(category)
        findings += found
    shares = pd.concat([shares[named], spread]).astype({"purchaser": str})
    return sql.run("famex_spending", totals=famex, shares=shares), findings
