"""The time that each amount of a household survey covers."""

import pandas as pd

from makeuse.core.errors import amount_text
from makeuse.core.household_surveys import ItemTree
from makeuse.core.settings.household_keys import DAYS, PERIODS, times_a_year
from makeuse.core.words import quoted
from makeuse.files.described.household_rows import Described, refuse_rows
from makeuse.files.described.item_trees import nearest_name

DIARY = "diary's days"


def with_periods(survey: Described, rows: pd.DataFrame, tree: ItemTree, households: pd.DataFrame) -> pd.DataFrame:
    """An amount's period is its row's, or else its item's, its file's, the diary's or the survey's.

    `rows` have `weighted`: the amount times its household's weight, in the tables' units.
    """
    description = survey.description
    named = {name: period for period, names in description.periods.items() for name in names}
    entries = rows["item"].map({item: nearest_name(tree, item, named) for item in rows["item"].unique()})
    own, of_item = rows["period"].where(rows["period"] != ""), entries.map(named).astype("str")
    of_file = rows["source"].map(description.file_periods).astype("str")
    default = DIARY if description.columns.days else description.period
    periods = own.fillna(of_item).fillna(of_file).fillna(default)
    if len(lacking := rows.loc[periods == "", "item"]):
        message = f"Say what time the amounts of {quoted(lacking.iloc[0])} cover, above every [section]: period = "
        survey.refuse((), f"{message}{PERIODS}.")
    times = _times(periods).mask(periods == DIARY, DAYS / rows["household"].map(households["days"]))
    rows = rows.assign(period=periods, times=times)
    if description.file_periods:
        _refuse_rival_periods(survey, rows.assign(entry=entries, of_file=_times(of_file))[own.isna()])
    if description.columns.period:
        judged = rows.assign(entry=entries, of_item=_times(of_item), is_own=own.notna())
        _refuse_blank_periods(survey, judged)
        _warn_of_overruled_entries(survey, judged)
    return rows


def _times(periods: pd.Series) -> pd.Series:
    return periods.map({period: times_a_year(period) for period in periods.dropna().unique()}).astype(float)


def _refuse_rival_periods(survey: Described, rows: pd.DataFrame) -> None:
    """An entry that reaches into files of different periods may have been meant for only one of them."""
    for entry, own in rows.groupby("entry"):
        rivals = own[own["of_file"].notna() & (own["of_file"] != own["times"])]
        if len(rivals) and own["of_file"].nunique(dropna=False) > 1:
            item, source, period = rivals.iloc[0][["item", "source", "period"]]
            survey.refuse(
                ("periods",),
                f"{quoted(item)} in {quoted(source)} has the period {quoted(period)} by {quoted(entry)} under "
                f"[periods], and {quoted(survey.description.file_periods[source])} by [file_periods]. Under [periods], "
                "name only items that are in one file and do not have its period.",
            )


def _refuse_blank_periods(survey: Described, rows: pd.DataFrame) -> None:
    """A blank is no answer where other rows of its item have another period than it would take."""
    key = ["source", "item"]
    stated = rows.loc[rows["is_own"], [*key, "times"]].drop_duplicates()
    blank = rows[~rows["is_own"] & rows["entry"].isna() & (rows["reported"] != 0)]
    blank = blank.merge(stated, on=key, suffixes=("", "_stated")).query("times != times_stated")
    message = (
        "The period is blank, and other rows of {id} have one that is not the survey's. Fill it in, name the item "
        f'under [periods] in {survey.file}, or say what a blank is under [period_codes], as in "" = "month".'
    )
    blank = blank.assign(id=blank["item"]).drop_duplicates(["file", "line"])
    refuse_rows(survey, blank, survey.description.columns.period, message)


def _warn_of_overruled_entries(survey: Described, rows: pd.DataFrame) -> None:
    for entry, own in rows.groupby("entry"):
        if own["is_own"].all() and (own["times"] != own["of_item"]).any():
            change = (own["weighted"] * (own["of_item"] - own["times"])).sum()
            message = f"{quoted(entry)}, under `periods`, is not used, as each of its rows gives a period of its own."
            if own["household"].nunique() > 2:
                message += f" It would change spending by {amount_text(change)}."
            survey.notices.warn("household_name_unused", str(entry), message, survey.toml.line(("periods",)), change)
