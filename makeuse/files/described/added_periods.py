"""How much of its year an establishment's added rows cover, where a quarter or one of its figures is missing."""

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.errors import amount_text, listed
from makeuse.core.words import printable, quoted
from makeuse.files.described.business_rows import Business, ReturnRows
from makeuse.files.described.household_rounds import time_unit

_MOST_PERIODS = 53


def covered_shares(
    survey: Business, table: ReturnRows, figures: pd.DataFrame, amounts: Floats, plants: pd.DataFrame
) -> pd.DataFrame:
    """The `plant` and `question` of each sum that lacks something, the share `covered`, and whether it `has_gap`.

    A gap is a missing figure in a row that was sent. `figures` are those in use, each with its `record`.
    """
    columns, records = survey.description.columns, table.records
    heading = columns.period if columns.period in records.rows else ""
    rows = pd.DataFrame({"plant": plants.index.get_indexer(table.ids.cat.categories)[table.ids.cat.codes.to_numpy()]})
    rows = rows.assign(amount=np.abs(amounts), share=1.0)[records.is_used]
    key, is_missing, lost = ["plant", "question"], figures["value"].isna(), np.zeros(len(plants))
    if heading:
        is_blank = np.asarray(records.rows[heading] == "") & records.is_used
        records.refuse(is_blank, survey.notices, heading, lambda _: "The period is blank. Fill it in.")
        # A plant with a missing figure would make that period seem smaller than it is.
        rows.loc[rows["plant"].isin(figures.loc[is_missing, "plant"].unique()), "amount"] = 0.0
        rows["share"], lost = _period_shares(rows, records.rows[heading], plants)
    else:
        _warn_of_lacking_periods(survey, table, rows, plants)
    gaps = figures.loc[is_missing, [*key, "record"]].assign(gap=0.0)
    if len(gaps):
        subjects = table.subjects([heading, *([columns.flow, columns.item] if table.is_long else [])])[rows.index]
        gaps["gap"] = gaps["record"].map(rows["share"] / rows.groupby(subjects)["share"].transform("size"))
    short = figures.loc[lost[figures["plant"]] > 0, key].assign(gap=np.nan)
    sums = pd.concat([gaps, short]).groupby(key)["gap"].sum(min_count=1).reset_index()
    covered = 1 - lost[sums["plant"]] - sums["gap"].fillna(0.0)
    return sums[key].assign(covered=covered, has_gap=sums["gap"].notna())[covered > 1e-9]


def _period_shares(rows: pd.DataFrame, periods: pd.Series, plants: pd.DataFrame) -> tuple[Floats, Floats]:
    """The share of the year in each row's period, and for each plant in those that it lacks.

    Shares are those of the industry's plants that have every period. If these have nothing in one, all are equal.
    """
    period, names = pd.factorize(periods[rows.index])
    sums = rows["amount"].groupby([rows["plant"], period]).sum().unstack()
    sums = sums.reindex(range(len(plants)), columns=range(len(names)))
    whole = sums.mul(sums.notna().all(axis=1), axis=0).groupby(plants["industry"].to_numpy()).transform("sum")
    whole.loc[~(whole > 0).all(axis=1)] = 1.0
    shares = whole.div(whole.sum(axis=1), axis=0)
    lost = shares.where(sums.isna(), 0.0).sum(axis=1).where(sums.notna().any(axis=1), 0.0)
    return shares.to_numpy()[rows["plant"], period], np.asarray(lost)


def _warn_of_lacking_periods(survey: Business, table: ReturnRows, rows: pd.DataFrame, plants: pd.DataFrame) -> None:
    """A column tells periods apart if its heading says so, or if most establishments have all its values."""
    records, columns = table.records, survey.description.columns
    for heading in records.rows.columns.difference([*records.sums.index, columns.item, columns.flow], sort=False):
        column = records.rows[heading][rows.index]
        if not 1 < (count := column.nunique()) <= _MOST_PERIODS:
            continue
        own = column.groupby(rows["plant"]).nunique()
        if not (own == count).mean() > (0.5 if time_unit(heading) is None else 0.0) or (own == count).all():
            continue
        if column.groupby(table.subjects([columns.flow, columns.item])[rows.index]).nunique().max() == 1:
            continue  # It goes with the item, as a title does.
        lost = _period_shares(rows, column, plants)[1][rows["plant"]]
        money = (rows["amount"] * lost / (1 - lost) * plants["weight"].fillna(1.0).to_numpy()[rows["plant"]]).sum()
        short = rows.index[lost > 0]
        notices, line = records.at(short[0], survey.notices)
        message = (
            f"{(own < count).sum():,} establishments lack some of {listed(map(quoted, column.unique()), 4)} in "
            f"{quoted(heading)}, and those count as zero. If they are missing, the weighted figures are too low by "
            f'about {amount_text(money)}: write period = "{printable(heading)}" under [columns] in {survey.file}.'
        )
        notices.warn("periods_lacking", printable(heading), message, line, money)
        return
