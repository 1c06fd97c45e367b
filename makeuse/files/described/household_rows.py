"""A household survey's sample: one row for each household, with weights that count the population once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.errors import amount_text, listed
from makeuse.core.household_surveys import ALL_HOUSEHOLDS
from makeuse.core.settings.household_keys import DAYS, HouseholdDescription, times_a_year
from makeuse.core.words import printable, quoted
from makeuse.files.described.descriptions import DescribedSurvey
from makeuse.files.described.name_patterns import fitting
from makeuse.files.described.replicate_sums import replicate_fault
from makeuse.files.described.sources import FILTERED, Records, left_out_this_year

Described = DescribedSurvey[HouseholdDescription]
TEXTS, FIGURES = ("stratum", "cluster", "wave", "group"), ("weight", "income", "days")
_REPLICATE = "replicate "
_DAY_CODES = (77, 88, 96, 97, 98, 99)


@dataclass(frozen=True, eq=False)
class HouseholdSample:
    """`households` are as `HouseholdSurvey` has them, with `days`. The ids `set_aside` are no part of the sample."""

    households: pd.DataFrame
    replicates: pd.DataFrame | None
    set_aside: pd.Index
    clusters: pd.Series


def ids_of(survey: Described, records: Records) -> pd.Series:
    first, *rest = (records.rows[heading].astype("str") for heading in survey.description.columns.household)
    return first.str.cat(rest, sep="-") if rest else first


def is_long(survey: Described, records: Records) -> bool:
    """Whether it has a row for each purchase."""
    return survey.description.columns.item in records.rows


def refuse_rows(survey: Described, rows: pd.DataFrame, column: str, message: str) -> None:
    """`rows` have `file` and `line`, and `{id}` in the message stands for their `id`."""

    def say(row: Mapping[str, str]) -> str:
        return message.replace("{id}", quoted(row["id"]))

    for row in rows.head(3).to_dict("records"):
        survey.notices.at(row["file"]).refuse(say(row), int(row["line"]), printable(column))
    if len(rows) > 3:
        survey.notices.at(rows["file"].iloc[3]).refuse(f"{len(rows) - 3:,} more rows are like these.", None, column)


def household_sample(survey: Described, sources: Mapping[str, Records]) -> HouseholdSample | None:
    """The households are those of the file that has the weight. Other files may add columns."""
    columns, before = survey.description.columns, len(survey.notices.problems)
    ordered = sorted(sources.values(), key=lambda own: (columns.weight not in own.rows, is_long(survey, own)))
    tables = [_by_household(survey, records) for records in ordered]
    if len(survey.notices.problems) > before:
        return None
    deciding = [records for records in ordered if records is ordered[0] or not is_long(survey, records)]
    set_aside = pd.Index(pd.concat([_filtered(survey, records) for records in deciding])).unique()
    base = tables[0][~tables[0].index.isin(set_aside)]
    households = base[["file", "line"]].astype({"file": "str"}).assign(id=base.index)
    for name in (*TEXTS, *FIGURES):
        found = next((table[name] for table in tables if name in table), None)
        blank = "" if name in TEXTS else np.nan
        households[name] = blank if found is None else found.astype(type(blank)).reindex(base.index).fillna(blank)
    if is_long(survey, ordered[0]):
        message = "The households are known only from their purchases, so any that bought nothing are not counted."
        survey.notices.note("household_survey", survey.name, message)

    households = _with_weights(survey, households)
    replicates = None
    if columns.replicates:
        given = pd.concat([table.filter(like=_REPLICATE) for table in tables], axis=1).reindex(households.index)
        replicates = _replicate_weights(survey, households, given.loc[:, ~given.columns.duplicated()])
    is_weightless = households["weight"] == 0
    set_aside, households = set_aside.union(households.index[is_weightless]), households[~is_weightless]
    households = _with_design(survey, _with_groups(survey, households))
    if households.empty:
        survey.refuse(("keep",), "No household is left with a weight. Check `weight` and `[keep]`.")
    if len(survey.notices.problems) > before:
        return None
    households["weight"] *= _to_population(survey, households)
    if replicates is not None:
        replicates = replicates.loc[households.index].reset_index(drop=True)
    return HouseholdSample(households.reset_index(drop=True), replicates, set_aside, _clusters(survey, ordered[0]))


def _clusters(survey: Described, records: Records) -> pd.Series:
    """How many each stratum has in the whole sample, of which `[keep]` may choose a domain such as a region."""
    columns, left_out = survey.description.columns, left_out_this_year(survey, records)
    if not left_out.any() or any(name and name not in records.rows for name in (columns.stratum, columns.cluster)):
        return pd.Series(dtype=int)
    is_drawn = records.is_used | left_out
    if columns.weight:
        is_drawn = is_drawn & (records.rows[columns.weight] > 0)
    clusters = records.rows[columns.cluster] if columns.cluster else ids_of(survey, records)
    strata = records.rows[columns.stratum].astype("str") if columns.stratum else pd.Series("", clusters.index)
    return clusters[is_drawn].groupby(strata).nunique()


def _by_household(survey: Described, records: Records) -> pd.DataFrame:
    """The columns that describe a household, under their roles and by id. A file of purchases may repeat them."""
    columns = survey.description.columns
    headings = {name: heading for name in (*TEXTS, *FIGURES) if (heading := getattr(columns, name)) in records.rows}
    headings |= {_REPLICATE + heading: heading for heading in fitting(records.rows.columns, columns.replicates)}
    named = pd.DataFrame({name: records.rows[heading] for name, heading in headings.items()}, records.rows.index)
    rows = named.assign(file=records.about["file"], line=records.about["line"], id=ids_of(survey, records))
    used = rows[records.is_used]
    for heading in columns.household:
        refuse_rows(survey, used[records.rows[heading][records.is_used] == ""], heading, "The household has no id.")
    if not is_long(survey, records):
        advice = "Remove one. If ids begin again in each wave, add the wave's column to `household`."
        again = used[used["id"].duplicated()]
        refuse_rows(survey, again, columns.household[0], f"The household {{id}} has a row already. {advice}")
        return used.set_index("id")
    # A household is in the sample even if `[keep]` leaves out all its purchases.
    rows = rows[records.is_used | (records.about["fate"] == FILTERED)]
    for name, heading in headings.items():
        values = rows.drop_duplicates(["id", name])
        message = "The household {id} has another value here than on its first row."
        refuse_rows(survey, values[values["id"].duplicated()], heading, message)
    return rows.drop_duplicates("id").set_index("id")


def _filtered(survey: Described, records: Records) -> pd.Series:
    """The ids that `[keep]` leaves out. Among purchases, that takes a column in which no household's rows differ."""
    ids, is_out = ids_of(survey, records), records.about["fate"] == FILTERED
    if not is_long(survey, records):
        return ids[is_out & ~ids.isin(ids[records.is_used].unique())]
    is_out = pd.Series(False, ids.index)
    for heading, values in survey.description.keep.items():
        if heading in records.rows and records.rows[heading].groupby(ids).nunique().max() == 1:
            kept = fitting(records.rows[heading].cat.categories, map(survey.filled, values))
            is_out |= ~records.rows[heading].isin(kept)
    return ids[is_out]


def _with_weights(survey: Described, households: pd.DataFrame) -> pd.DataFrame:
    """`given` keeps the file's own weight."""
    heading = survey.description.columns.weight
    given = households["weight"] if heading else pd.Series(1.0, households.index)
    weights = given.copy()
    for correction in survey.description.corrections.values():
        if correction.weight is not None and correction.applies_to(survey.partition):
            weights[weights.index.isin(correction.household)] = correction.weight
    advice = "Give it one under `[corrections]`, or leave out those that did not respond under `[keep]`."
    refuse_rows(survey, households[weights.isna()], heading, f"The household {{id}} has no weight. {advice}")
    refuse_rows(survey, households[weights < 0], heading, "The weight of the household {id} is negative.")
    return households.assign(weight=weights, given=given)


def _replicate_weights(survey: Described, households: pd.DataFrame, columns: pd.DataFrame) -> pd.DataFrame:
    """They need not be scaled as the weight is, since only means are taken from them."""
    settings, key = survey.description.replicates, ("columns", "replicates")
    # A blank is zero, and so is a mark for missing. But a household that is in no replicate has been left out.
    replicates = columns.fillna(0.0)
    lacking = households[(households["given"] > 0) & ~replicates.any(axis=1)]
    if len(lacking) > max(0.02, 2 * 0.5 ** columns.shape[1]) * len(households):
        refuse_rows(survey, lacking, "", "The household {id} has no replicate weight.")
    if settings.multiply:
        replicates = replicates.mul(households["given"], axis=0)
    if replicates.shape[1] < 2 or settings.factor_for(replicates.shape[1]) is None:
        survey.refuse(key, "There must be several replicates, and a `method` or a `factor` under [replicates].")
    elif fault := replicate_fault(replicates, households["given"], "multiply = true under [replicates]"):
        survey.refuse(key, fault)
    corrected = (households["weight"] / households["given"]).where(households["given"] > 0, 1.0)
    return replicates.mul(corrected, axis=0)


def _with_groups(survey: Described, households: pd.DataFrame) -> pd.DataFrame:
    description = survey.description
    heading, groups = description.columns.group, description.groups
    if not heading:
        return households.assign(group="" if groups.limits or groups.quantiles else ALL_HOUSEHOLDS)
    given = households["group"].mask(households["group"].isin(description.missing), "")
    if not groups.codes:
        return households.assign(group=given)
    others = households.assign(id=given)[~given.isin([*groups.codes, ""])].drop_duplicates("id")
    refuse_rows(survey, others, heading, f"{{id}} is not among the `codes` under [groups] in {survey.file}.")
    return households.assign(group=given.map(groups.codes).fillna("").astype("str"))


def _with_design(survey: Described, households: pd.DataFrame) -> pd.DataFrame:
    columns = survey.description.columns
    for name in ("stratum", "cluster", "wave"):
        if heading := getattr(columns, name):
            refuse_rows(survey, households[households[name] == ""], heading, f"The household {{id}} has no {name}.")
    if columns.days:
        households = households.assign(days=_diary_days(survey, households))
    return households if columns.cluster else households.assign(cluster=households["id"])


def _diary_days(survey: Described, households: pd.DataFrame) -> pd.Series:
    """Days that are far beyond the usual are an office's code, unless `[period_codes]` says what they stand for."""
    heading, days = survey.description.columns.days, households["days"]
    is_possible = days.between(0, 366, inclusive="right")
    # Codes are left out of the usual number, since most households may have one.
    usual = days[is_possible & ~days.isin(_DAY_CODES)].median()
    is_code = (days > 4 * usual) & (days > 31) | days.isin(_DAY_CODES) & ~(days < 1.25 * usual)
    is_code |= (days == 9) & (days[days != 9].max() == 7)
    meant = {code: DAYS / (times_a_year(period) or 1) for code, period in survey.description.period_codes.items()}
    codes = days[is_code | ~is_possible].map(lambda value: "" if np.isnan(value) else f"{value:.15g}").astype("str")
    wrong = households.loc[codes.index].assign(code=codes)[~codes.isin(list(meant))]
    advice = "If it kept no diary, give it a weight of 0 under `[corrections]`, or `[keep]` by its status."
    for code, own in wrong.groupby("code"):
        fault = "are far beyond the others'" if is_possible[own.index[0]] else "must be from 1 to 366"
        message = f'The days of the household {{id}} {fault}. Say what they stand for, as in "{code}" = "14 days"'
        refuse_rows(survey, own, heading, f"{message} under [period_codes] in {survey.file}. {advice}")
    return codes.map(meant).astype(float).reindex(days.index).fillna(days)


def _to_population(survey: Described, households: pd.DataFrame) -> float:
    """The factor by which the weights count the population once."""
    description = survey.description
    how, weights = description.weights_sum, households["weight"]
    if description.population:
        # Relative weights are expected to miss it. Others were meant to count something.
        ratio = weights.sum() / _rounds(households, how) / description.population
        if weights.mean() > 1.01 and not 0.8 <= ratio <= 1.25 and (how or households["file"].nunique() == 1):
            message = f"The weights sum to {ratio:.3g} times the `population`, and were scaled to it."
            survey.notices.warn("household_weights_doubtful", "population", message)
        return float(description.population / weights.sum())
    sums = weights.groupby(households["wave" if description.columns.wave else "file"]).sum()
    if how is None and len(sums) > 1 and description.columns.weight:
        each = "each_wave" if description.columns.wave else "each_file"
        survey.refuse(
            ("columns", "weight"),
            f"The weights of the {len(sums):,} {each[5:]}s sum to {listed((amount_text(round(s)) for s in sums), 4)}. "
            f'If each of those is the whole population, write weights_sum = "{each}" above every [section]. If they '
            'are its parts, write weights_sum = "together".',
        )
    elif how in ("each_file", "each_wave"):
        sums = weights.groupby(households[how.removeprefix("each_")]).sum()
        if len(sums) == 1:
            message = f'weights_sum = "{how}" divides nothing, as the households are all of one {how[5:]}.'
            survey.notices.warn("household_weights_doubtful", "weights_sum", message)
        elif sums.max() > 1.25 * sums.min():
            message = f"Each should count the population, but the weights sum to {sums.min():,.0f} in "
            message += f"{quoted(sums.idxmin(), 200)} and to {sums.max():,.0f} in {quoted(sums.idxmax(), 200)}."
            survey.notices.warn("household_weights_doubtful", "weights_sum", message)
    return 1 / _rounds(households, how)


def _rounds(households: pd.DataFrame, how: str | None) -> int:
    """How many times the weights count the population."""
    return 1 if how in (None, "together") else int(households[str(how).removeprefix("each_")].nunique())
