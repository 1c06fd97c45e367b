"""A survey's purchases by the year, with missing amounts imputed and nothing counted twice."""

from dataclasses import dataclass

import pandas as pd

from makeuse import sql
from makeuse.core.errors import amount_text, listed
from makeuse.core.findings import Finding
from makeuse.core.household_surveys import HouseholdSurvey
from makeuse.core.words import quoted

# A total and its parts may differ by this share of the total through rounding alone.
_ROUNDING = 0.005
_DONORS, _WHOLE = 3, -2
REMAINDER = "total less its parts"


@dataclass(frozen=True, eq=False)
class AnnualPurchases:
    """`amounts` has the columns of `household_items.sql`. `repeated` is the weighted money that totals repeated."""

    amounts: pd.DataFrame
    repeated: float
    findings: list[Finding]


def annual_purchases(survey: HouseholdSurvey, groups: pd.Series, scale: float) -> AnnualPurchases:
    rows = survey.purchases.reset_index(drop=True)
    corrected = rows["reported"].notna() & (rows["value"] != rows["reported"])
    rows = rows.assign(annual=rows["value"] * rows["times"], rule=corrected.map({True: "corrected", False: ""}))
    rows["spread"], rows["weight"] = rows["annual"], rows["household"].map(survey.households["weight"])
    above = {parent for item in rows["item"].unique() for parent in survey.tree.lineage(item)[1:]}
    totals = above & survey.tree.totals
    # A total that is missing says nothing that its parts do not.
    rows = _imputed(survey, rows[~(rows["item"].isin(totals) & rows["value"].isna())], groups)
    unanswered = rows.loc[rows["annual"].isna(), "item"].unique()
    stated = pd.MultiIndex.from_frame(rows.loc[rows["item"].isin(totals), ["household", "item"]])
    rows, repeated, findings = _without_totals(survey, rows[rows["annual"].notna()], totals, scale)
    for source in (source for source, absent in survey.absent.items() if len(absent)):
        rows = _with_absent_households(survey, rows, source, groups, stated)
    if len(unanswered):
        message = f"{survey.file}: no household gave an amount for {listed(map(quoted, unanswered), 5)}."
        findings.append(Finding("item_unanswered", survey.name, 0.0, message + " The survey is silent on that."))
    if len(imputed := rows[rows["value"].isna()]):
        amount = (imputed["annual"] * imputed["weight"]).sum() / scale
        # A build prints this, and an amount that was deduced from a total is the household's own.
        total = f", to {amount_text(amount)} in all" * (imputed["household"].nunique() > 2)
        message = f"{survey.file}: {len(imputed):,} missing amounts were imputed{total}."
        findings.append(Finding("purchases_imputed", survey.name, amount, message))
    return AnnualPurchases(sql.run("household_items", purchases=rows.astype({"rule": "str"})), repeated, findings)


def _imputed(survey: HouseholdSurvey, rows: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    missing = rows["value"].isna()
    if not missing.any():
        return rows
    # Own produce is mostly zero, so each column of values has its own mean.
    items = rows.groupby(["item", "column"]).ngroup()
    affected = rows[["household", "value", "times"]].assign(item=items)[items.isin(items[missing].unique())]
    households = survey.households[["weight"]].assign(group=groups.cat.codes).reset_index(names="household")
    filled = sql.run("household_imputation", purchases=affected.reset_index(names="row"), households=households)
    rows = rows.assign(rule=rows["rule"].mask(missing, "imputed mean"))
    rows.loc[filled["row"], ["annual", "spread"]] = filled[["annual", "spread"]].to_numpy(float)
    return rows


def _with_absent_households(
    survey: HouseholdSurvey, rows: pd.DataFrame, source: str, groups: pd.Series, stated: pd.MultiIndex
) -> pd.DataFrame:
    """A household whose diary is missing takes each item's mean over those that sent one, buyers or not.

    It takes none of an item under a total that it has `stated` elsewhere. For the variance, all these amounts are
    stretched by the response rate, as the means rest on the others alone.
    """
    households, is_own = survey.households.assign(group=groups.cat.codes), rows["source"] == source
    has_sent = pd.Series(~households.index.isin(survey.absent[source]), households.index)
    # A group with too few donors takes the whole sample's means.
    pools = households["group"].where(has_sent.groupby(households["group"]).transform("sum") >= _DONORS, _WHOLE)
    members = pd.concat([households[pools != _WHOLE], households.assign(group=_WHOLE)]).reset_index(names="household")
    sent = (members["weight"] * members["household"].map(has_sent)).groupby(members["group"]).sum()
    stretch = pools.map(members.groupby("group")["weight"].sum() / sent)
    own = rows[is_own].merge(members[["household", "group"]])
    own["annual"] *= own["weight"] / own["group"].map(sent)
    means = own.groupby(["group", "item"], as_index=False).agg(
        annual=("annual", "sum"), period=("period", "first"), times=("times", "first")
    )
    lacking = households.assign(group=pools).loc[~has_sent, ["group", "weight", "file", "line"]]
    added = lacking.reset_index(names="household").merge(means).drop(columns="group")
    added = added.drop(_parts(survey, added, stated).index) if len(stated) and len(added) else added
    added = added.assign(spread=added["annual"], source=source, column="", rule="imputed mean")
    rows = pd.concat([rows, added], ignore_index=True)
    return rows.assign(spread=rows["spread"] * rows["household"].map(stretch).where(rows["source"] == source, 1.0))


def _without_totals(
    survey: HouseholdSurvey, rows: pd.DataFrame, totals: set[str], scale: float
) -> tuple[pd.DataFrame, float, list[Finding]]:
    """A total keeps only what its parts leave of it. Where parts are missing, they share that instead."""
    is_total = rows["item"].isin(totals)
    if not is_total.any():
        return rows, 0.0, []
    key = ["household", "item"]
    sums = rows[is_total].groupby(key).agg(annual=("annual", "sum"), spread=("spread", "sum"))
    parts = _parts(survey, rows, sums.index)
    own = rows.loc[parts.index]
    missing, under = own["value"].isna(), [own["household"], parts]
    rest = sums["annual"].sub(own["annual"].mask(missing, 0.0).groupby(under).sum().rename_axis(key), fill_value=0.0)

    # Missing parts share it as their imputed means do, or else equally.
    lacking = own[missing].assign(total=parts[missing], pattern=lambda lacking: lacking["annual"].abs() + 1e-12)
    of_total = pd.MultiIndex.from_frame(lacking[["household", "total"]], names=key)
    share = lacking["pattern"] / lacking.groupby(["household", "total"])["pattern"].transform("sum")
    deduced = share * rest.clip(lower=0).reindex(of_total).to_numpy()
    rows = rows.copy()
    rows.loc[deduced.index, "annual"] = rows.loc[deduced.index, "spread"] = deduced
    rows.loc[deduced.index, "rule"] = "deduced from its total"

    left = rest.mask(rest.index.isin(of_total), 0.0)
    left = left.where(left * sums["annual"] > 0, 0.0).mask(left.abs() <= 1e-12 * sums["annual"].abs(), 0.0)
    first = rows[is_total].drop_duplicates(key).set_index(key).reindex(sums.index)
    remainders = first.assign(annual=left, spread=left, rule=REMAINDER)[left != 0].reset_index()
    repeated = float(((sums["annual"] - left) * first["weight"]).sum())
    excess = first.assign(excess=-rest * first["weight"] / scale)[(rest < -_ROUNDING * sums["annual"])]
    findings = _parts_beyond_totals(survey, excess[sums["annual"].reindex(excess.index) > 0].reset_index())
    return pd.concat([rows[~is_total], remainders], ignore_index=True), repeated, findings


def _parts(survey: HouseholdSurvey, rows: pd.DataFrame, reported: pd.MultiIndex) -> pd.Series:
    """For each row that lies under a total that its household reported: the nearest such total."""
    lineages = {item: survey.tree.lineage(item)[1:] for item in rows["item"].unique()}
    found = pd.Series(pd.NA, rows.index, dtype="str")
    for height in range(max(map(len, lineages.values()))):
        above = rows["item"].map({item: line[height] for item, line in lineages.items() if height < len(line)})
        found = found.fillna(above.where(pd.MultiIndex.from_arrays([rows["household"], above]).isin(reported)))
    return found.dropna()


def _parts_beyond_totals(survey: HouseholdSurvey, cases: pd.DataFrame) -> list[Finding]:
    findings = []
    for item, own in cases.sort_values("excess", ascending=False).groupby("item"):
        worst = own.iloc[0]
        message = (
            f"{worst['file']}, line {worst['line']}: the parts of {quoted(item)} exceed it, here and for "
            f"{len(own) - 1:,} other households. The parts were counted, and the total was not."
        )
        amount = own["excess"].sum()
        findings.append(Finding("parts_exceed_total", f"{survey.name}: {item}", amount, message, cause=survey.file))
    return findings
