"""A household survey's purchases, long or wide, as one row for each amount."""

import re

import numpy as np
import pandas as pd

from makeuse.core.errors import amount_text
from makeuse.core.household_surveys import ItemTree
from makeuse.core.settings.household_keys import times_a_year
from makeuse.core.words import quoted
from makeuse.files.described.household_rows import (
    FIGURES,
    TEXTS,
    Described,
    HouseholdSample,
    ids_of,
    is_long,
    refuse_rows,
)
from makeuse.files.described.item_trees import nearest_name
from makeuse.files.described.name_patterns import fitting
from makeuse.files.described.sources import FILTERED, UNKNOWN, Records

# Offices' codes for no answer: a small negative number, or a row of nines that may end in another digit.
_CODES = r"-[1-9]|-9+[789]|9{4,}[6789]"


def amount_columns(survey: Described, records: Records) -> list[str]:
    columns = survey.description.columns
    if is_long(survey, records):
        return fitting(records.rows.columns, columns.value)
    roles = [*columns.household, *(getattr(columns, name) for name in (*TEXTS, *FIGURES)), *columns.replicates]
    return [h for h in fitting(records.sums.index, columns.items) if not fitting([h], roles)]


def with_known_households(survey: Described, records: Records, sample: HouseholdSample) -> Records:
    """A purchase of a household that is not in the sample has no weight."""
    ids, headings = ids_of(survey, records), amount_columns(survey, records)
    records = records.with_fate(np.asarray(ids.isin(sample.set_aside)), FILTERED)
    is_unknown = np.asarray(~ids.isin(sample.households["id"].unique())) & records.is_used
    amounts, names = records.rows.loc[is_unknown, headings].sum(axis=1), pd.Series(ids[is_unknown].unique())
    if names.empty:
        return records
    known = sample.households["id"]
    twins = _unpadded(names).map(dict(zip(_unpadded(known), known, strict=True))).dropna()
    name = names[twins.index[0] if len(twins) else 0]
    notices, line = records.at(int(np.argmax(is_unknown & (ids == name))), survey.notices)
    if len(twins):
        notices.refuse(
            f"The household {quoted(name)} is {quoted(twins.iloc[0])} in the file of households, and {len(twins):,} "
            "ids differ like that. Write them alike. Excel drops leading zeros unless the column is formatted as text.",
            line,
        )
    elif amounts.any() and survey.description.unknown_households == "refuse":
        notices.refuse(
            f"The household {quoted(name)} has purchases but no weight, as it is in no file of households. "
            f"{len(names):,} households with amounts of {amount_text(amounts.sum())} are like that. "
            f'Add their file, or write unknown_households = "leave_out" in {survey.file}.',
            line,
        )
    elif amounts.any():
        message = f"{len(names):,} households have purchases but are in no file of households. They are left out."
        notices.note("items_left_out", survey.name, message, line)
    return records.with_fate(is_unknown, UNKNOWN)


def _unpadded(ids: pd.Series) -> pd.Series:
    """Ids without what a spreadsheet or another program may add or drop."""
    return ids.str.replace(r"(^|-)0+(\w)", r"\1\2", regex=True).str.replace(r"\.0$", "", regex=True).str.lower()


def purchases_of(survey: Described, records: Records, sample: HouseholdSample) -> pd.DataFrame:
    """household, item, reported (in the file's unit), period (the row's, or blank), column, file, line and record."""
    used, places = records.is_used, pd.Index(sample.households["id"])
    rows = records.about.loc[used, ["file", "line"]].astype({"file": "str"})
    rows = rows.assign(id=ids_of(survey, records)[used], period="", column="", record=rows.index)
    amounts = records.rows.loc[used, amount_columns(survey, records)]
    _refuse_copies(survey, rows, amounts)
    if is_long(survey, records):
        found = _long(survey, records, rows, amounts)
    else:
        found = _wide(*_with_absent(survey, records, rows, amounts, sample))
    warn_of_codes(survey, found.rename(columns={"reported": "amount"}), "amount")
    return found.assign(household=places.get_indexer(found["id"]), source=records.name).drop(columns="id")


def _refuse_copies(survey: Described, rows: pd.DataFrame, amounts: pd.DataFrame) -> None:
    """Equal purchases are common, so only a whole file can be known for a copy."""
    files = rows.assign(amount=amounts.sum(axis=1)).groupby("file")
    prints = files.agg(rows=("line", "size"), amount=("amount", "sum"), first=("id", "min"), last=("id", "max"))
    for file in prints.index[prints.duplicated() & (prints["rows"] > 3) & (prints["amount"] != 0)]:
        survey.notices.at(file).refuse("Another file has the same households and amounts. Remove the copy.")


def _long(survey: Described, records: Records, rows: pd.DataFrame, amounts: pd.DataFrame) -> pd.DataFrame:
    description, columns = survey.description, survey.description.columns
    rows = rows.assign(item=records.rows[columns.item].astype("str"))
    if columns.period in records.rows:
        given = records.rows.loc[rows.index, columns.period].astype("str")
        periods = {code: period for code in given.unique() if (period := description.period_codes.get(code, code))}
        wrong = [code for code, period in periods.items() if not times_a_year(period)]
        message = f"{{id}} is no period. Say what it stands for under [period_codes] in {survey.file}."
        refuse_rows(survey, rows.assign(id=given)[given.isin(wrong)].drop_duplicates("id"), columns.period, message)
        rows["period"] = given.map(periods).fillna(rows["period"]).astype("str")
    # A household that bought nothing may have one row with neither item nor amount.
    is_blank = rows["item"] == ""
    refuse_rows(survey, rows[is_blank & amounts.fillna(0.0).any(axis=1)], columns.item, "The amount has no item.")
    names = amounts.columns if amounts.shape[1] > 1 else [""]
    parts = [rows.assign(reported=amounts[heading], column=name) for heading, name in zip(amounts, names, strict=True)]
    return pd.concat([part[~is_blank] for part in parts], ignore_index=True)


def _with_absent(
    survey: Described, records: Records, rows: pd.DataFrame, amounts: pd.DataFrame, sample: HouseholdSample
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A file with a row for each household may lack some that the sample has."""
    absent = sample.households.loc[~sample.households["id"].isin(rows["id"].unique()), ["file", "line", "id"]]
    meaning = survey.description.files[records.name].absent
    if len(absent) and meaning is None:
        message = f'The household {{id}} is not in {quoted(records.name)}. Say absent = "zero" or "missing" for that'
        refuse_rows(survey, absent, "", f"{message} file in {survey.file}.")
    if meaning == "missing":
        absent = absent.assign(period="", column="", record=-1)
        rows = pd.concat([rows, absent], ignore_index=True)
        amounts = amounts.reset_index(drop=True).reindex(rows.index)
    return rows, amounts


def _wide(rows: pd.DataFrame, amounts: pd.DataFrame) -> pd.DataFrame:
    """Zeros are kept where imputation needs them, beside a missing amount, and one for an item that nobody bought."""
    values = amounts.to_numpy(float)
    missing = np.isnan(values)
    kept = (values != 0) | missing.any(axis=0) | missing.any(axis=1)[:, None]
    kept[:1] |= ~kept.any(axis=0)
    down, across = np.nonzero(kept)
    items = pd.array(amounts.columns, "str").take(across)
    return rows.iloc[down].assign(item=items, reported=values[down, across]).reset_index(drop=True)


def warn_of_codes(survey: Described, rows: pd.DataFrame, column: str) -> None:
    counts = rows[column].value_counts()
    for value in counts.index[(counts > 1) & ((counts.index < 0) | (counts.index > 99_990))]:
        if re.fullmatch(_CODES, f"{value:.15g}"):
            first = rows[rows[column] == value].iloc[0]
            message = (
                f"The {column} {value:.15g} stands in {counts[value]:,} rows, and was "
                f"taken as money. If it is a code for no answer, list it under `missing` in {survey.file}."
            )
            survey.notices.at(first["file"]).warn("household_code_as_money", f"{value:.15g}", message, first["line"])


def corrected(survey: Described, rows: pd.DataFrame, tree: ItemTree, sample: HouseholdSample) -> pd.Series:
    """The amounts after the description's corrections. Those of weights are in the sample already."""
    values, ids = rows["reported"].copy(), sample.households["id"]
    for name, correction in survey.description.corrections.items():
        if not correction.applies_to(survey.partition):
            continue
        own = rows.loc[rows["household"].isin(ids.index[ids.isin(correction.household)]), "item"]
        if correction.items:
            own = own[[nearest_name(tree, item, correction.items) is not None for item in own]]
        unknown = {*correction.household} - {*ids, *sample.set_aside}
        if unknown or (own.empty and correction.weight is None):
            message = f"The correction {quoted(name)} names a household or item that {survey.partition} does not have."
            survey.refuse(("corrections", name), f"{message} Mend it, or give it a `region`.")
        elif correction.weight is None:
            values[own.index] *= np.nan if correction.factor is None else correction.factor
        message = f"The correction {quoted(name)} was applied: {quoted(correction.reason, 200)}."
        survey.notices.note("household_corrected", survey.name, message, survey.toml.line(("corrections", name)))
    return values
