"""Rebuild the models from a published build, and read the files that are given to them."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from makeuse.core.errors import Problem, RefusalError
from makeuse.core.schemas.declarations import Column, Table
from makeuse.core.schemas.model_tables import COST_CHANGES, FIRST_ROUND, SHOCK
from makeuse.core.settings.file_settings import Reading
from makeuse.files.notices import Notices
from makeuse.files.table_reader import Context, parse_table, read_table
from makeuse.models.impact_results import Impact
from makeuse.models.national.cost_push import PriceChanges, price_changes
from makeuse.models.national.households import Households
from makeuse.models.national.impacts import run_shock
from makeuse.models.national.national_models import NationalModels, national_models
from makeuse.models.national.shocks import first_round_shares, shock_from_rows
from makeuse.warehouse.builds import Build

# A file, a frame with the file's columns, or values by the code in its first column.
Given: TypeAlias = str | PathLike[str] | pd.DataFrame | pd.Series | Mapping[str, float]

# Other columns are ignored, but ignoring these would change the meaning of the rows.
_MISTAKEN = ("purchaser", "buyer", "industry", "final_demand")
_PLACES = ("region", "year")


def stored_models(build: Build) -> NationalModels:
    households = Households(
        build.table("household_spending_detail"), build.table("household_earnings"), build.table("other_income")
    )
    return national_models(build.accounts, build.settings, build.table("satellites"), households)


def impact(
    models: NationalModels,
    shock: Given,
    model: str = "open",
    prices: str = "producers",
    first_round: Given | None = None,
) -> Impact:
    if model != "open":
        models.closed(model)
    rows, file = given_rows(shock, SHOCK, models)
    shares = (
        None if first_round is None else first_round_shares(models.open, *given_rows(first_round, FIRST_ROUND, models))
    )
    return run_shock(models, shock_from_rows(models, rows, model, prices, file), model, shares)


def cost_push(models: NationalModels, changes: Given) -> PriceChanges:
    return price_changes(models.open, *given_rows(changes, COST_CHANGES, models))


def given_rows(given: Given, table: Table, models: NationalModels) -> tuple[pd.DataFrame, str]:
    """The validated rows, and the name to use in messages. A frame is checked exactly as its CSV file would be."""
    mistaken = [name for name in _MISTAKEN if name not in table.names]
    watched = tuple(Column(name, "text", "", optional=True) for name in (*mistaken, *_PLACES))
    key = (*table.key, *mistaken, *_PLACES) if table.key else ()
    try:
        rows, file = _read(given, replace(table, columns=table.columns + watched, key=key), models)
    except RefusalError:
        # Messages should speak of the table's own columns alone.
        return _read(given, table, models)
    right = "purchaser" if "purchaser" in table.names else "buyer"
    for name in mistaken:
        if any(rows[name].tolist()):
            raise RefusalError(Problem(f"This column is not read. Call it '{right}', or remove it.", file, None, name))
    for name in _PLACES:
        if len(set(rows[name].tolist()) - {""}) > 1:
            message = f"All rows would fall in the one {name} that is opened. Give each {name} a file of its own."
            raise RefusalError(Problem(message, file, None, name))
    return rows[[*table.names, "line"]], file


def _read(given: Given, table: Table, models: NationalModels) -> tuple[pd.DataFrame, str]:
    c = models.open.tables.classifications
    if isinstance(given, str | PathLike):
        return read_table(Path(given), table, classifications=c, options=models.settings.reading), str(given)
    if isinstance(given, Mapping | pd.Series):
        value = next(column.name for column in table.columns if column.type == "number")
        given = pd.DataFrame(list(given.items()), columns=[table.names[0], value])
    if not isinstance(given, pd.DataFrame):
        raise RefusalError(f"Give the {table.name} as a path, a DataFrame or a dict, not as a {type(given).__name__}.")
    codes = {name: c.frame(name).index.tolist() for column in table.columns for name in column.codes}
    notices = Notices(table.name)
    text = given.to_csv(index=any(given.index.names))
    parsed = parse_table(text.encode(), table, Context(codes, Reading(decimal=".")), notices)
    if parsed is None or notices.problems:
        raise RefusalError(*dict.fromkeys(notices.problems))
    return parsed.rows, table.name
