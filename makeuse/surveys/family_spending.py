"""Families' spending, carried through its concordance into the tables' codes and units."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from makeuse import sql
from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.schemas.household_tables import HOUSEHOLD_CONTRIBUTIONS
from makeuse.core.schemas.survey_tables import SURVEY_CELLS
from makeuse.core.words import quoted
from makeuse.files.survey_checks import famex_amounts
from makeuse.surveys.category_split import categories_of, category_shares
from makeuse.surveys.concordances import item_shares
from makeuse.surveys.microdata.household_cells import HouseholdCells, cell_quality
from makeuse.surveys.microdata.household_estimates import HouseholdEstimates
from makeuse.surveys.microdata.household_level import level_doubts, overlaps


@dataclass(frozen=True, eq=False)
class FamilySpending:
    """Each group's spending `by_item` and by cell. Microdata add rows of `survey_cells` as `quality`, and `tables`."""

    by_item: pd.DataFrame
    spending: pd.DataFrame
    quality: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    findings: list[Finding]


def family_spending(inputs: Inputs, microdata: HouseholdEstimates | None = None) -> FamilySpending:
    inputs = microdata.added_to(inputs) if microdata else inputs
    rows = inputs.extract("famex").sort_values(["group", "item"], ignore_index=True)
    famex = rows.assign(value=famex_amounts(rows, inputs.extract("households"), inputs.settings.scale))
    shares, findings = _shares(inputs, famex)
    spending = sql.run("famex_spending", totals=famex, shares=shares)
    findings += _groups_left_out(inputs, famex)
    if microdata is None:
        return FamilySpending(famex, spending, SURVEY_CELLS.empty(), {}, findings)

    cells = spending.groupby(["input", "purchaser"], as_index=False)["value"].sum()
    shares = shares.merge(cells.reset_index(names="cell"), on=["input", "purchaser"])[["item", "cell", "share"]]
    cells = cells.set_axis(["row", "col", "estimate"], axis=1)
    families = microdata.families if microdata.families_given else None
    surveys = [HouseholdCells(one, shares, cells, families, inputs.settings.scale) for one in microdata.surveys]
    findings += level_doubts(inputs, surveys) + overlaps(surveys) + [f for one in surveys for f in one.extremes()]
    quality = cell_quality(cells, [one.measures() for one in surveys])
    largest = pd.concat(one.largest() for one in surveys)
    return FamilySpending(famex, spending, quality, {HOUSEHOLD_CONTRIBUTIONS.name: largest}, findings)


def _shares(inputs: Inputs, famex: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Each item's share in each input and household category."""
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
    return shares.astype({"purchaser": str}), findings


def _groups_left_out(inputs: Inputs, famex: pd.DataFrame) -> list[Finding]:
    """Income groups that have families and no spending at all, or none in one of two surveys."""
    families = inputs.extract("households").set_index("group")["families"]
    spent = famex.groupby(["period", "group"])["value"].sum()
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
