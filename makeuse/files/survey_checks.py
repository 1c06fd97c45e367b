"""Checks on the surveys and the concordances that lead from their items to codes."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from makeuse import sql
from makeuse.core.classifications import Classifications
from makeuse.core.code_columns import with_text
from makeuse.core.errors import amount_text, suggestion
from makeuse.core.words import quoted
from makeuse.files.columns import no_such_code
from makeuse.files.crosschecks import SourceTable
from makeuse.files.notices import MOST
from makeuse.files.row_keys import changes

# Three shares of 0.333 are meant as thirds.
SHARE_ROUNDING = 0.001 + 1e-12


def check_establishments(source: SourceTable) -> SourceTable:
    """With each establishment's enterprise on all its rows, for it may be written only once."""
    rows = source.rows
    for column in ("industry", "enterprise"):
        pairs = rows[["establishment", column, "line"]]
        pairs = pairs[changes(pairs, ["establishment", column]) & (pairs[column] != "")]
        pairs = with_text(pairs, ["establishment", column]).drop_duplicates(["establishment", column])
        first = pairs.drop_duplicates("establishment").set_index("establishment")
        if len(pairs) > len(first):
            later = pairs[pairs.duplicated("establishment")].join(first.add_suffix("_first"), on="establishment")
            source.refuse(later, column, _conflicting_entry(column))
    return source.with_owners(first["enterprise"])


def _conflicting_entry(column: str) -> Callable[[Any], str]:
    return lambda row: (
        f"The establishment {quoted(row['establishment'])} is in the {column} {quoted(row[column])} here, but in "
        f"{quoted(row[column + '_first'])} on line {row['line_first']}. It can be in only one."
    )


def check_groups(famex: SourceTable, households: SourceTable | None) -> None:
    if households is None:
        famex.notices.refuse("Spending per family needs the `households` extract too, with: group, families.")
        return
    groups = dict.fromkeys(households.rows["group"])
    missing = famex.rows[~famex.rows["group"].isin([*groups, ""])].drop_duplicates("group")
    famex.refuse(
        missing,
        "group",
        lambda row: (
            f"The group {quoted(row['group'])} is not in {households.notices.file}."
            + (suggestion(row["group"][:60], groups) or " Add its number of families there.")
        ),
    )


def famex_amounts(famex: pd.DataFrame, households: pd.DataFrame | None, scale: float) -> pd.Series:
    """Each row's spending in a year, in the tables' units. It is NaN for a group that `households` lacks."""
    if households is None:
        return pd.Series(float("nan"), famex.index)
    rows = famex[["group", "period", "average"]].assign(position=range(len(famex)))
    families = households.drop_duplicates("group")[["group", "families", "weekly_families"]]
    units = pd.DataFrame({"scale": [float(scale)]})
    return sql.run("famex_totals", famex=rows, households=families, units=units)["value"].set_axis(famex.index)


def check_items(
    name: str, survey: SourceTable, stakes: pd.Series, concordance: SourceTable | None, classifications: Classifications
) -> None:
    """`stakes` is the amount that the survey has for each item."""
    mapped = [] if concordance is None else concordance.rows["item"].unique().tolist()
    names = [*mapped, *classifications.inputs]
    file = concordance.notices.file if concordance else f"concordances/{name}.csv"
    if len(unmapped := stakes.index.difference([*names, ""])):
        survey.refuse(
            survey.rows[survey.rows["item"].isin(unmapped)].drop_duplicates("item"),
            "item",
            lambda row: (
                f"The item {quoted(row['item'])} is neither in {file} nor an input's code, so "
                f"{amount_text(stakes[row['item']])} would be lost."
                + (suggestion(row["item"][:60], names) or " Add a row for it there.")
            ),
        )
    if concordance is None:
        return
    unused = concordance.rows[~concordance.rows["item"].isin(stakes.index)].drop_duplicates("item")
    for row in unused.head(MOST).itertuples():
        message = f"No row of {survey.notices.file} has the item {quoted(row.item)}."
        concordance.notices.note("unused_concordance", row.item, message, row.line)
    if len(unused) > MOST:
        concordance.notices.note("unused_concordance", "", f"{len(unused) - MOST:,} more items are not used.")


def checked_shares(source: SourceTable, key: list[str], stakes: Mapping[str, float]) -> pd.DataFrame:
    """Each item has a share on all its rows or on none, and they sum to 1. Return them with rounding taken out."""
    rows, name = source.rows, key[-1]
    if not source.is_sound or rows["share"].isna().all():
        return rows
    shares = rows.groupby(key)["share"]
    summed = rows.assign(**{how: shares.transform(how) for how in ("sum", "count", "size")})
    items = summed[summed["count"] > 0].drop_duplicates(key)

    def stake(row: Any, part: float) -> str:
        if row[name] not in stakes:
            return ""
        whole = stakes[row[name]]
        return f" At stake is {amount_text(whole * part)}" + (f" of its {amount_text(whole)}." if part != 1 else ".")

    source.refuse(
        items[items["count"] < items["size"]],
        "share",
        lambda row: f"{quoted(row[name])} has a share on only some of its rows. Give all or none.{stake(row, 1)}",
    )
    off = (items["sum"] - 1).abs()
    source.refuse(
        items[off > SHARE_ROUNDING],
        "share",
        lambda row: (
            f"The shares of {quoted(row[name])} sum to {row['sum']:.6g}, not 1.{stake(row, abs(1 - row['sum']))}"
        ),
    )
    for row in items[(off > 1e-9) & (off <= SHARE_ROUNDING)].head(MOST).to_dict("records"):
        message = f"The shares of {quoted(row[name])} sum to {row['sum']:.10g}, and were scaled to 1."
        source.notices.note("rounded_shares", row[name], message, row["line"])
    return rows.assign(share=rows["share"] / summed["sum"].where(summed["sum"] > 0))


def check_changes(source: SourceTable, codes: Mapping[str, list[str]]) -> None:
    for dimension, rows in source.rows.groupby("dimension"):
        if dimension in codes:
            _check_targets(source, rows, dimension, dict.fromkeys(codes[dimension]))


def _check_targets(source: SourceTable, rows: pd.DataFrame, dimension: str, codes: Mapping[str, object]) -> None:
    source.refuse(rows[~rows["to"].isin(list(codes))], "to", lambda row: no_such_code(row["to"], codes, dimension))
