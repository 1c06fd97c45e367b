"""One region's share of each of the nation's industries."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.errors import amount_text, listed
from makeuse.regionalising.size_file import MEASURES, Sizes

# A total may differ from its parts by this share of itself, for rounding.
_ROUNDING = 0.005
# Output per job, or per unit of wages, is never this many times the nation's in the median industry.
_OTHER_UNIT = 20.0
ASSUMED, ABSENT = "assumed", "absent"


@dataclass(frozen=True, eq=False)
class Region:
    """By industry: its `share` of the nation's output, the `basis` of that, and its own wages and jobs or NaN.

    A basis is a measure, `<measure> of a total`, `assumed` or `absent`.
    """

    name: str
    share: pd.Series
    basis: pd.Series
    wages: pd.Series
    jobs: pd.Series


@dataclass(frozen=True)
class Remarks:
    notes: list[str]
    warnings: list[str]


def real_industries(nation: Accounts) -> pd.Index:
    codes = nation.classifications
    unreal = [*codes.of_kind("industries", "fictive"), *codes.dummies("industries")]
    return nation.make.index[(nation.industry_output > 0) & ~nation.make.index.isin(unreal)]


def share_of_value_added(nation: Accounts, share: pd.Series) -> float:
    """Among the real industries whose share is known."""
    known = share[real_industries(nation)].dropna()
    weights = nation.value_added[known.index].clip(lower=0)
    if not (known * weights).any():
        weights = nation.industry_output[known.index]
    return float((known * weights).sum() / weights.sum()) if len(known) else 0.0


def sized_region(name: str, sizes: Sizes, nation: Accounts, remarks: Remarks) -> Region:
    rows, real = sizes.rows[sizes.rows["region"] == name].set_index("industry"), real_industries(nation)
    national = sizes.national.loc[real]
    given = rows[list(MEASURES)].reindex(real)
    _check_rows(sizes, rows, real, remarks)
    direct = given / national.where(national > 0)
    _refuse_mixed_units(sizes, direct)
    first = direct.bfill(axis=1).iloc[:, 0]
    hidden = pd.DataFrame({measure: _hidden(sizes, rows, real, measure) for measure in MEASURES})
    shares = pd.DataFrame(
        {m: _with_totals(sizes, rows, m, direct[m], first, hidden, remarks) for m in MEASURES}, index=real
    )
    # Nought in a total's remainder says only that the total has no room, so a figure of the industry's own wins.
    usable = shares.mask((shares == 0) & direct.isna() & (first > 0).to_numpy()[:, None])
    share, basis = pd.Series(np.nan, real), pd.Series(ABSENT, real)
    for measure in reversed(MEASURES):
        known = usable[measure].notna()
        share = share.mask(known, usable[measure])
        basis = basis.mask(known, np.where(direct[measure].notna(), measure, f"{measure} of a total"))

    used = [measure for measure in MEASURES if rows[measure].notna().any()]
    # Owner-occupied dwellings have no jobs or wages, so a list of those says nothing of them.
    counted = national[used].apply(lambda column: column.fillna(sizes.in_table["wages"]))
    unseen = share.isna() & (counted == 0).all(axis=1)
    unseen |= share.isna() & (given.notna() & (national == 0)).any(axis=1)
    if "output" in used:
        unseen |= share.isna() & _has_no_staff(sizes, rows, real, used)
    suppressed = share.isna() & hidden.any(axis=1) & ~unseen
    absent = share.isna() & ~suppressed & ~unseen
    # A total with an x leaves nothing for the industries that are not listed.
    absent |= (share == 0) & ~real.isin(rows.index) & ~hidden.any(axis=1)
    share, basis = share.mask(absent, 0.0), basis.mask(absent, ABSENT)
    usual = share_of_value_added(nation, share.reindex(nation.make.index))
    if not usual > 0:
        raise sizes.refusal(
            f"No industry of {name} has a size above zero that the nation has a figure to compare with."
        )
    _remark(name, usual, remarks, unseen, suppressed, absent & ~real.isin(rows.index), basis)
    every = nation.make.index
    share = share.fillna(usual)
    jobs = given["jobs"].fillna(usable["jobs"] * national["jobs"])
    if "jobs" in used and not sizes.national["jobs"].equals(sizes.in_table["jobs"]):
        # The file counts jobs in its own way, so the table's account cannot stand in for those that it lacks.
        jobs = jobs.fillna(share * national["jobs"].mask(unseen, 0.0))
    return Region(
        name,
        share.reindex(every, fill_value=0.0),
        basis.mask(unseen | suppressed, ASSUMED).reindex(every, fill_value=ABSENT),
        (usable["wages"] * sizes.in_table["wages"]).where(share > 0).reindex(every),
        jobs.reindex(every),
    )


def _has_no_staff(sizes: Sizes, rows: pd.DataFrame, real: pd.Index, used: list[str]) -> pd.Series:
    """In a file that mixes output with jobs or wages, an unlisted industry without those is as little seen."""
    staff = [
        measure for measure in used if measure != "output" and (rows[measure].notna() & rows["output"].isna()).any()
    ]
    return (sizes.national.loc[real, staff] == 0).all(axis=1) & bool(staff)


def _check_rows(sizes: Sizes, rows: pd.DataFrame, real: pd.Index, remarks: Remarks) -> None:
    unused = []
    for code, row in rows.iterrows():
        national = sizes.national.loc[real.intersection(sizes.members[str(code)])]
        stated = [measure for measure in MEASURES if pd.notna(row[measure])]
        if national.empty:
            unused += [code] * any(row[measure] > 0 for measure in stated)
        elif stated and not any(national[measure].notna().any() for measure in stated):
            if any(row[measure] > 0 for measure in stated):
                lacking = "account `jobs` in its satellites" if stated[0] == "jobs" else "wages in its Use table"
                message = (
                    f"The nation has no {lacking} to compare this with. Add a column national_{stated[0]} with the "
                    f"nation's {stated[0]} in each industry, from the same source, or give the region's output."
                )
                raise sizes.refusal(message, row["line"], stated[0])
        elif not stated and not any(row[f"hidden_{measure}"] for measure in MEASURES):
            is_national = any(pd.notna(row[f"national_{measure}"]) for measure in MEASURES)
            if not (national[["wages", "jobs"]] == 0).any(axis=None) and not (is_national and code == ""):
                message = "The row has no size. Give a number, 0 if the region has none, or x if it is not known."
                raise sizes.refusal(message, row["line"])
    if unused:
        remarks.warnings.append(
            f"The sizes of {listed(unused)} were not used: in the nation they make nothing, or are fictive or dummy."
        )


def _refuse_mixed_units(sizes: Sizes, shares: pd.DataFrame) -> None:
    positive = shares.where(shares > 0)
    for one, other in (("output", "wages"), ("output", "jobs"), ("wages", "jobs")):
        ratios = (positive[one] / positive[other]).dropna()
        if len(ratios) and not 1 / _OTHER_UNIT < ratios.median() < _OTHER_UNIT:
            raise sizes.refusal(
                f"As a share of the nation's, the region's {one} is {amount_text(ratios.median())} times its {other}, "
                "so one of them is in another unit. Give the unit of money with --scale, such as --scale 1 for plain "
                "currency, or the nation's figures in columns national_output, national_wages and national_jobs."
            )


def _hidden(sizes: Sizes, rows: pd.DataFrame, real: pd.Index, measure: str) -> pd.Series:
    """The industries that are x, and the unlisted members of a group that is."""
    marked = rows.index[rows[f"hidden_{measure}"]]
    within = {
        code for name in marked if name and not _has_listed_x(sizes, marked, name) for code in sizes.members[name]
    }
    return pd.Series(real.isin(marked) | (real.isin(within) & ~real.isin(rows.index)), real)


def _has_listed_x(sizes: Sizes, marked: pd.Index, name: str) -> bool:
    return bool(marked.drop(name).isin(sizes.members[name]).any())


def _with_totals(
    sizes: Sizes,
    rows: pd.DataFrame,
    measure: str,
    direct: pd.Series,
    first: pd.Series,
    hidden: pd.DataFrame,
    remarks: Remarks,
) -> pd.Series:
    """What a total leaves belongs to its x cells, or else to its unlisted industries. Small groups come first.

    `direct` has the shares by this measure, and `first` those by any.
    """
    share, base = direct.copy(), sizes.national.loc[direct.index, measure]
    totals = rows.loc[~rows.index.isin(sizes.in_table.index), measure].dropna()
    for name in sorted(totals.index, key=lambda code: len(sizes.members[code])):
        members = base.index[base.index.isin(sizes.members[name]) & (base > 0)]
        if members.empty:
            continue
        waiting = members[share[members].isna()]
        takers = waiting[hidden.loc[waiting, measure] | (hidden.loc[waiting].any(axis=1) & first[waiting].isna())]
        unlisted = waiting[first[waiting].isna()].difference(takers)
        guessed = waiting.difference(takers).difference(unlisted)
        staffed = rows[measure].reindex(base.index[base.index.isin(sizes.members[name]) & ~(base > 0)]).sum()
        known = (share[members] * base[members]).sum() + staffed
        left, slack = totals[name] - known - (first[guessed] * base[guessed]).sum(), _ROUNDING * totals[name]
        what = f"{measure} of {name or 'all industries'} ({amount_text(totals[name])})"
        if known > totals[name] + slack + 0.5 * len(members) * (measure == "jobs"):
            message = f"The {what} is less than its parts, which add up to {amount_text(known)}. Correct one of them."
            raise sizes.refusal(message, rows.at[name, "line"], measure)
        if left < -slack and len(guessed):
            remarks.warnings.append(f"The {what} was not used: the industries sized in other ways exceed it.")
            continue
        share[unlisted] = 0.0
        takers = takers if len(takers) or left <= slack else unlisted
        if len(takers):
            weights = first[takers] if (first[takers] > 0).all() else pd.Series(1.0, takers)
            share[takers] = weights * max(left, 0.0) / (weights * base[takers]).sum()
        elif left > slack and guessed.empty:
            remarks.warnings.append(
                f"The {what} exceeds its parts by {amount_text(left)}, which no industry was given."
            )
    return share


def _remark(
    name: str,
    usual: float,
    remarks: Remarks,
    unseen: pd.Series,
    suppressed: pd.Series,
    absent: pd.Series,
    basis: pd.Series,
) -> None:
    def named(chosen: pd.Series) -> str:
        return listed(chosen.index[chosen])

    at_usual = f"the {100 * usual:.3g}% of the nation that its other industries have"
    if suppressed.any():
        remarks.warnings.append(
            f"{name}: no total tells the size of {named(suppressed)}, given as x. Each was assumed to have {at_usual}. "
            "A row for their group, or a total, would be better."
        )
    if unseen.any():
        remarks.notes.append(f"{name}: jobs and wages say nothing of {named(unseen)}. Each was given {at_usual}.")
    if absent.any():
        remarks.notes.append(
            f"{name}: taken as zero, as the file does not list them: {named(absent)}. Write x for one that is there."
        )
    if (shared := basis.str.endswith("of a total")).any():
        remarks.notes.append(f"{name}: sized by what a total leaves, in the nation's proportions: {named(shared)}.")
