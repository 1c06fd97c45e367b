"""From the rows of a shock file to labelled demand at producers' prices."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from makeuse.core.classifications import SUPPLY_KINDS
from makeuse.core.errors import Problem, RefusalError, listed, suggestion
from makeuse.core.matrices import to_matrix
from makeuse.core.schemas.model_tables import SHOCK
from makeuse.models.national.buyer_shares import BuyerShares
from makeuse.models.national.households import in_order
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.open_model import OpenModel
from makeuse.models.national.shock_valuation import at_producers_prices


@dataclass(frozen=True, eq=False)
class OwnFigures:
    """What producers state of themselves, which counts as a direct effect.

    `costs` is real inputs by producers, at producers' prices, and `indicators` is producers by output and satellite
    accounts. A new plant has its whole costs here. An industry among the `deliveries` has what it differs by from
    the average, which sums to zero.
    """

    costs: pd.DataFrame
    indicators: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Shock:
    """`purchases` is real inputs by purchasers at producers' prices; a blank purchaser is domestic final demand.

    `deliveries` is output by industry. `earnings` is income by source and earnings class, and `transfers` by group.
    """

    prices: str
    value: float
    rows: pd.DataFrame
    purchases: pd.DataFrame
    deliveries: pd.Series
    earnings: pd.Series
    transfers: pd.Series
    notes: tuple[str, ...]
    own: OwnFigures | None = None


def shock_from_rows(
    models: NationalModels, rows: pd.DataFrame, model: str, prices: str, file: str | None = None
) -> Shock:
    """`rows` has every column of the `shock` table and `line`, and its codes are known ones."""
    rows = rows.assign(commodity=_with_sources(models, rows))
    if problems := _problems(models, rows, model, file):
        raise RefusalError(*dict.fromkeys(problems))
    c = models.open.tables.classifications
    classed = rows["earnings_class"] != ""
    bought = rows[(rows["commodity"] != "") & ~classed]
    purchasers = pd.Index(bought["purchaser"].unique(), dtype=str)
    purchases, notes = valued_purchases(models.open, bought, "purchaser", purchasers, prices)
    delivered = rows[rows["industry"] != ""].assign(shock="")
    return Shock(
        prices,
        float(rows["value"].sum()),
        rows[SHOCK.names].reset_index(drop=True),
        purchases,
        to_matrix(delivered, "industry", "shock", c.industries.index, pd.Index([""]))[""],
        _sums(rows[classed].rename(columns={"commodity": "source"}), "source", "earnings_class"),
        _sums(rows[rows["group"] != ""], "group"),
        tuple(notes),
    )


def valued_purchases(
    model: OpenModel, rows: pd.DataFrame, buyer: str, buyers: pd.Index, prices: str
) -> tuple[pd.DataFrame, list[str]]:
    """Real inputs by buyers at producers' prices, and notes. `prices` holds for the rows that give none."""
    marked_up = rows["prices"].replace("", prices) == "purchasers"
    inputs, notes = model.tables.classifications.inputs, list[str]()
    purchases = to_matrix(rows[~marked_up], "commodity", buyer, inputs, buyers)
    if marked_up.any():
        paid = to_matrix(rows[marked_up], "commodity", buyer, inputs, buyers)
        converted, notes = at_producers_prices(model.tables, paid)
        purchases += converted
    return model.translation.purchases(purchases), notes


def _sums(rows: pd.DataFrame, *key: str) -> pd.Series:
    return rows.groupby(list(key))["value"].sum() if len(rows) else pd.Series(dtype=float)


def first_round_shares(model: OpenModel, rows: pd.DataFrame, file: str | None = None) -> Mapping[str, BuyerShares]:
    """The additive shares by kind of buyer, with a `first_round` table's in their place.

    The key `suppliers` holds the shares for the inputs of the industries that the shock reaches first.
    """
    shares = {**model.leakages.by_buyer, "suppliers": model.leakages.by_buyer["industries"]}
    problems = {}
    for buyer in shares if len(rows) else ():
        reaching = ("industries",) if buyer == "suppliers" else ("", buyer)
        chosen = rows[rows["buyer"].isin(reaching)].sort_values("buyer", kind="stable")
        changed = shares[buyer].usual.copy()
        for row in chosen.itertuples():
            changed.loc[row.commodity, row.leakage] = row.value
        for row in chosen.itertuples():
            together = changed.loc[row.commodity]
            # An unnamed buyer of re-exports keeps importing what the other shares leave.
            if buyer == "re_exports" and not row.buyer and together.sum() > 1:
                changed.loc[row.commodity, "imports"] = max(1 - together.drop("imports").sum(), 0.0)
            if changed.loc[row.commodity].sum() > 1 + 1e-12:
                parts = listed(f"{name} {share:.4g}" for name, share in together[together != 0].items())
                message = f"The shares of {row.commodity} would sum to more than 1 ({parts}). Lower the others too."
                problems[row.commodity] = Problem(message, file, row.line, "value")
        shares[buyer] = shares[buyer].overridden(changed, chosen)
    if problems:
        raise RefusalError(*problems.values())
    return shares


def first_round_note(model: OpenModel, rows: pd.DataFrame) -> str:
    """What a `first_round` table sets, in words."""
    titles = model.tables.classifications.commodities["title"]
    shares = [
        f"{row.leakage} meet {100 * row.value:.3g}% of the {titles.get(row.commodity, row.commodity)} bought "
        f"{f'by {row.buyer}' if row.buyer else 'directly'}".replace("_", " ")
        for row in rows.itertuples()
    ]
    return f"In the first round of purchases, stated shares replace the tables' own: {listed(shares, 12)}."


def _with_sources(models: NationalModels, rows: pd.DataFrame) -> pd.Series:
    """An earnings class without a source is one of wages."""
    unnamed = (rows["earnings_class"] != "") & (rows["commodity"] == "")
    if not unnamed.any():
        return rows["commodity"]
    covered = list(models.households.earnings["source"].unique())
    wages = [code for code in models.open.tables.classifications.of_kind("primary_inputs", "wages") if code in covered]
    return rows["commodity"].mask(unnamed, (wages or covered)[0]) if len(wages or covered) == 1 else rows["commodity"]


def _problems(models: NationalModels, rows: pd.DataFrame, name: str, file: str | None) -> list[Problem]:
    model = models.open
    given = {column: rows[column] != "" for column in ("commodity", "purchaser", "industry", "earnings_class", "group")}
    targets = sum(
        flags.astype(int) for flags in (given["commodity"] | given["earnings_class"], given["industry"], given["group"])
    )
    supply = model.tables.classifications.of_kind("final_demand", *SUPPLY_KINDS)
    faults = [
        (targets != 1, "commodity", "Name one of commodity, industry, earnings_class or group in each row."),
        (
            given["purchaser"] & (given["industry"] | given["group"] | given["earnings_class"]),
            "purchaser",
            "Only a commodity has a purchaser. Leave this blank.",
        ),
        (
            rows["purchaser"].isin(supply) & (model.settings.leakages != "none"),
            "purchaser",
            "This category is supply, which follows from the leakage shares. Name a buyer, or leave the row out.",
        ),
        (
            rows["industry"].isin(model.industries[model.output == 0]),
            "industry",
            "This industry is fictive or had no output in the base year, so it has no inputs to follow.",
        ),
        (given["earnings_class"] & (name == "open"), "earnings_class", "Income is only spent in a closed model."),
        (given["group"] & (name == "open"), "group", "Income is only spent in a closed model."),
    ]
    problems = [
        Problem(message, file, int(line), column) for faulty, column, message in faults for line in rows["line"][faulty]
    ]
    if name != "open" and not problems and (given["earnings_class"] | given["group"]).any():
        problems = _unknown_households(models, rows[given["earnings_class"] | given["group"]], name, file)
    return sorted(problems, key=lambda problem: problem.line or 0)[:20]


def _unknown_households(models: NationalModels, rows: pd.DataFrame, name: str, file: str | None) -> list[Problem]:
    earnings, sectors = models.households.earnings, models.closed(name).sectors
    problems = []
    for row in rows.itertuples():
        if row.group:
            column, text, known = "group", row.group, {*sectors.groups, *models.households.spending["group"]}
        elif row.commodity in sectors.paid.index.get_level_values("source"):
            column, text = "earnings_class", row.earnings_class
            known = {*earnings.loc[earnings["source"] == row.commodity, "earnings_class"]}
        else:
            message = "An earnings class needs a source of household income that census_income covers. Name it here."
            problems.append(Problem(message, file, row.line, "commodity"))
            continue
        if text not in known:
            choices = f" Choose from {listed(in_order(known), 12)}." if known else ""
            message = f"There is no {column.replace('_', ' ')} '{text}'.{suggestion(text, known) or choices}"
            problems.append(Problem(message, file, row.line, column))
    return problems
