"""Families' spending, carried through its concordance into the tables' codes and units."""

from dataclasses import dataclass

import pandas as pd

from makeuse import sql
from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.schemas.survey_tables import SURVEY_CELLS
from makeuse.core.words import quoted
from makeuse.surveys.category_split import categories_of, category_shares
from makeuse.surveys.concordances import item_shares


@dataclass(frozen=True, eq=False)
class FamilySpending:
    """Each group's spending `by_item` and by cell. `quality` has rows of `survey_cells`, where errors are known."""

    by_item: pd.DataFrame
    spending: pd.DataFrame
    quality: pd.DataFrame
    findings: list[Finding]


def family_spending(inputs: Inputs) -> FamilySpending:
    units = pd.DataFrame({"scale": [float(inputs.settings.scale)]})
    famex = sql.run("famex_totals", famex=inputs.extract("famex"), households=inputs.extract("households"), units=units)
    spending, findings = _spending(inputs, famex)
    return FamilySpending(famex, spending, SURVEY_CELLS.empty(), findings + _groups_left_out(inputs, famex))


def _spending(inputs: Inputs, famex: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    reference = inputs.extract("reference_use")
    households = inputs.classifications.of_kind("final_demand", "households")
    pattern = reference[reference["purchaser"].isin(households) & (reference["value"] > 0)]
    wanted = famex["value"].abs().groupby(famex["item"]).sum().reset_index().assign(owner="households")
    shares, findings = item_shares(inputs, "famex", wanted, pattern.assign(owner="households"))
    named = shares["purchaser"].fillna("") != ""
    if not named.all():
        loose = shares[~named].drop(columns="purchaser")
        spent = loose["share"] * loose["item"].map(famex.groupby("item")["value"].sum())
        categories = categories_of(inputs, "famex", "spending", "households")
        split, found = category_shares(inputs, spent.groupby(loose["input"]).sum(), categories)
        loose = loose.merge(split, on="input", suffixes=("", "_of_input"))
        shares = pd.concat([shares[named], loose.assign(share=loose["share"] * loose.pop("share_of_input"))])
        findings += found
    return sql.run("famex_spending", totals=famex, shares=shares.astype({"purchaser": str})), findings


def _groups_left_out(inputs: Inputs, famex: pd.DataFrame) -> list[Finding]:
    """Income groups that have families and no spending at all, or none in one of two surveys."""
    families, rows = inputs.extract("households").set_index("group")["families"], inputs.extract("famex")
    spent = famex.merge(rows[["group", "item", "period"]]).groupby(["period", "group"])["value"].sum()
    findings = []
    for period, own in spent.groupby("period"):
        absent = families[~families.index.isin(own.index.get_level_values("group")) & (families > 0)]
        if len(absent) and families.sum() > absent.sum():
            message = (
                f"famex has no spending by the {period} for {listed(map(quoted, absent.index), 5)}, with "
                f"{amount_text(absent.sum())} families. They count as spending nothing."
            )
            amount = own.sum() * absent.sum() / (families.sum() - absent.sum())
            findings.append(Finding("groups_without_spending", "famex", amount, message))
    return findings
