"""Purchases that one household reported for several periods: in a file for each week, or with a column for it."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.errors import amount_text, listed
from makeuse.core.settings.household_keys import DAYS
from makeuse.core.words import plain, quoted
from makeuse.files.described.household_periods import DIARY
from makeuse.files.described.household_rows import Described, is_long, refuse_rows
from makeuse.files.described.sources import Records

# Words for a column of time, by how often its unit goes into a year. A round is as long as the period.
_ANY_ROUND = 0
_TIME_WORDS = {
    _ANY_ROUND: r"round|wave|visit|interview|vague|passage|visita|ronda",
    52: r"week|wk|semaine|semana|woche",
    12: r"month|mois|mes|monat",
    4: r"quarter|qtr|q|trimestre|quartal",
    DAYS: r"day|date|jour|dia|fecha",
}
# Files are of the same households if they share this part of the smaller. A file that is cut in two shares one.
_SHARED = 0.1
_MOST_SILENT = 0.25
_FEW = 3
# A round with under this share of another's households did not ask. It takes so many to tell that from chance.
_STRAY, _TELLING = 0.1, 10


def time_unit(heading: str) -> int | None:
    """How often the unit of time that a heading names goes into a year: 0 for a round, and None if it names none."""
    name = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading))
    fitting = (n for n, words in _TIME_WORDS.items() if re.search(rf"(^|_)({words})(no|nr|num|n|id)?(_|$)", name))
    return next(fitting, None)


def times_over_rounds(survey: Described, rows: pd.DataFrame, sources: Mapping[str, Records]) -> pd.Series:
    """`times`, divided so that a household's rounds are averaged. Each row is a `record` of its `source`."""
    times, description = rows["times"].copy(), survey.description
    shortest = times[rows["period"] != DIARY].max() if not description.columns.days else np.inf
    for name, own in rows.groupby("source", sort=False):
        records = sources[str(name)]
        if not is_long(survey, records):
            continue
        own = own.assign(round=_rounds(survey, records, own))
        _warn_of_repeated_rows(survey, records, own)
        # A household's own days are those of all its rounds.
        own = own[own["period"] != DIARY]
        if own.empty:
            continue
        if description.period_covers is None:
            for doubt in _undeclared(survey, records, own):
                survey.refuse(("files", records.name), doubt)
                break
        if own["round"].nunique() > 1:
            times[own.index] /= _counts(survey, records.name, own, own["times"] < shortest)
    return times


def _rounds(survey: Described, records: Records, rows: pd.DataFrame) -> pd.Series:
    """A number for each round that the description declares."""
    heading, parts = survey.description.columns.round, pd.DataFrame({"all": 0}, rows.index)
    if survey.description.period_covers == "each_file":
        parts["file"] = rows["file"]
    if heading in records.rows:
        parts["value"] = records.rows[heading].array.take(rows["record"].to_numpy())
        refuse_rows(survey, rows[parts["value"] == ""].assign(id=""), heading, "The purchase has no round.")
    return parts.groupby(list(parts), observed=True).ngroup()


def _series(parts: pd.Series, buyers: pd.Series, items: pd.Series, least: float) -> pd.Series:
    """For each row, a number for the parts that have the same buyers and items as its own, as weeks of a diary do."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    places = pd.factorize(parts)[0]

    def shared(values: pd.Series) -> Floats:
        has = (sparse.csr_array((np.ones(len(places)), (places, pd.factorize(values)[0]))) > 0).astype(float)
        both = (has @ has.T).toarray()
        return np.asarray(both / np.minimum.outer(both.diagonal(), both.diagonal()))

    linked = (shared(buyers) > least) & (shared(items) > least)
    return pd.Series(connected_components(linked, directed=False)[1][places], parts.index)


def _undeclared(survey: Described, records: Records, rows: pd.DataFrame) -> Iterator[str]:
    together = 'write period_covers = "together" above every [section].'
    buyers = rows.groupby(["household", "round"]).ngroup()
    if rows["file"].nunique() > 1:
        files = rows["file"].groupby(_series(rows["file"], buyers, rows["item"], _SHARED)).unique()
        for names in (names for names in files if len(names) > 1):
            yield (
                f"The same households buy the same items in {listed(names, 4)}. If each file is a whole period, such "
                f'as one week of two, write period_covers = "each_file", and they are averaged. If they are parts of '
                f"one period, to be added, {together}"
            )
    columns = survey.description.columns
    for heading in (h for h in records.rows if h not in (columns.period, columns.item, *columns.value)):
        if (unit := time_unit(heading)) is None:
            continue
        values = pd.Series(records.rows[heading].array.take(rows["record"].to_numpy()), rows.index)
        counts = values[values != ""].groupby([rows["times"], buyers]).nunique()
        for times, own in counts.groupby(level=0):
            units = (unit or times) / times
            # A week's diary may well fall in two months, but not for most households.
            if (own > np.ceil(units)).mean() > (_SHARED if units == 1 else 0.5):
                period = rows.loc[rows["times"] == times, "period"].iloc[0]
                yield (
                    f"Households have purchases in up to {own.max():,} values of {quoted(heading)}, but the period is "
                    f"{quoted(period)}. If each value is a whole period, name the column as `round` under [columns], "
                    f"and they are averaged. If not, make the period the time that they cover in all, or {together}"
                )


def _counts(survey: Described, name: str, rows: pd.DataFrame, is_recall: pd.Series) -> pd.Series:
    """The rounds that each amount is averaged over. A recall of a longer period may be asked in only some of them."""
    # Files may be split by item as well, but a column's rounds are rounds whatever was bought in them.
    items = rows["source"] if survey.description.columns.round else rows["item"]
    series = _series(rows["round"], rows["household"], items, 0.0)
    counts = rows["round"].groupby([series, rows["times"]]).transform("nunique")
    rows = rows.assign(series=series)
    if is_recall.any():
        counts[is_recall] = _rounds_asked(rows[is_recall], ["series", "times"], rows).fillna(counts[is_recall])
        # A year is the same year whenever it is recalled, so a round without the item did not ask for it.
        yearly = rows[is_recall & (rows["times"] == 1)]
        counts[yearly.index] = yearly.groupby(["series", "household", "item"])["round"].transform("nunique")
    # That leaves open other recalls, and yearly amounts where the survey has no shorter period.
    _warn_of_modules(survey, name, rows.assign(count=counts), is_recall != (rows["times"] == 1))
    asked = rows["round"].groupby(series).transform("nunique")
    answered = rows["round"].groupby([series, rows["household"]]).transform("nunique")
    said = listed((f"{count:,}" for count in sorted(counts.unique())), 4)
    survey.notices.note("household_survey", survey.name, f"{quoted(name)} is averaged over its rounds: {said}.")
    buyers = ~pd.DataFrame({"series": series, "household": rows["household"]}).duplicated()
    silent = 1 - answered[buyers].sum() / asked[buyers].sum()
    if silent > _MOST_SILENT and buyers.sum() >= _FEW:
        more = (rows["weighted"] * rows["times"] / counts * (asked / answered - 1)).sum()
        message = (
            f"In {quoted(name)}, {silent:.0%} of the households' rounds have no purchase, and count as zero. If they "
            f"were not asked then, spending is too low by {amount_text(more)}: give each household a row for each "
            "round that it was in, and add the round's column to `household`."
        )
        survey.notices.warn("household_purchases_lacking", name, message, amount=more)
    return counts


def _rounds_asked(rows: pd.DataFrame, key: list[str], every: pd.DataFrame) -> pd.Series:
    """How often a household was asked about each `key`, where the purchases can tell, and otherwise NaN.

    It is once if far fewer households have it in two rounds than would by chance. A few strays make no round.
    """
    pairs = rows[[*key, "household", "round"]].drop_duplicates()
    buyers = pairs.groupby([*key, "round"]).size()
    busiest = buyers.groupby(key).max()
    counts = (buyers >= _STRAY * buyers.groupby(key).transform("max")).groupby(key).sum()
    households = every.groupby("series")["household"].nunique()
    by_chance = (buyers.groupby(key).sum() ** 2 - (buyers**2).groupby(key).sum()).div(2 * households, level="series")
    own = pairs.groupby([*key, "household"]).size()
    twice = (own * (own - 1) / 2).groupby(key).sum()
    counts = counts.mask((by_chance >= _TELLING) & (twice < _STRAY * by_chance), 1).where(busiest >= _TELLING)
    return rows[key].join(counts.rename("count"), on=key)["count"]


def _warn_of_modules(survey: Described, name: str, rows: pd.DataFrame, is_open: pd.Series) -> None:
    """An item that only some rounds have may be seasonal, or may have been asked about only then."""
    if not (own := rows[is_open & (rows["count"] > 1)]).empty:
        own = own.assign(asked=_rounds_asked(own, ["series", "item"], rows)).query("asked < count")
    if len(own):
        more = (own["weighted"] * own["times"] * (1 / own["asked"] - 1 / own["count"])).sum()
        message = (
            f"In {quoted(name)}, only some rounds have {listed(map(quoted, own['item'].unique()), 5)}, and the others "
            f"count as zero. If they were not asked then, spending is too low by {amount_text(more)}: put these items "
            "in a table of their own under [files], without rounds."
        )
        survey.notices.warn("household_purchases_lacking", f"{name}: items", message, amount=more)


def _warn_of_repeated_rows(survey: Described, records: Records, rows: pd.DataFrame) -> None:
    """Rows that an earlier file has too, in every column. Between rounds some are expected, as rent is."""
    if rows["file"].nunique() < 2:
        return
    rows = rows[rows.groupby("household")["file"].transform("nunique") > 1]
    prints = pd.util.hash_pandas_object(records.rows.iloc[rows["record"]], index=False).to_numpy()
    first = rows.groupby(prints)[["file", "round"]].transform("first")
    for file, own in rows[(rows["file"] != first["file"]) & (rows["reported"] != 0)].groupby("file"):
        is_other_round = (own["round"] != first.loc[own.index, "round"]).all()
        count, size = own["record"].nunique(), (records.about["file"] == file).sum()
        if count >= _FEW and (not is_other_round or count > size / 2):
            money = (own["weighted"] * own["times"]).sum()
            message = f"{count:,} rows are also in {first.at[own.index[0], 'file']}, alike in every column. Both count."
            if own["household"].nunique() >= _FEW and not is_other_round:
                message += f" They make {amount_text(money)} a year."
            survey.notices.at(str(file)).warn("purchases_repeated", "", message, own["line"].iloc[0], money)
