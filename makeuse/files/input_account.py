"""The table `input_account`, and the money in each extract against the money that was used."""

from collections.abc import Mapping

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.schemas.reading_tables import INPUT_ACCOUNT
from makeuse.files.crosschecks import SourceTable
from makeuse.files.notices import AccountEntry, Notices
from makeuse.files.statements import NOT_MONEY
from makeuse.files.survey_checks import famex_amounts
from makeuse.files.table_reader import Parsed

_SURVEY_SOURCES = {"business": "manufactures", "households": "famex"}
_TOGETHER = {"manufactures": "All business surveys", "famex": "All household surveys"}


def account_table(
    read: Mapping[str, tuple[str, Parsed]],
    extracts: Mapping[str, SourceTable | None],
    summed: Mapping[str, pd.DataFrame],
    scale: float,
    notices: Notices,
    described: Mapping[str, str],
) -> pd.DataFrame:
    """`read` has each file's table and content. `extracts` are without the `summed` rows, which repeat others.

    `described` has the survey of each file that was read through a description.
    """
    by_file = {source.notices.file: source for source in extracts.values() if source}
    households = extracts.get("households")
    every_group = read[households.notices.file][1].rows if households else None

    def money(name: str, rows: pd.DataFrame) -> float:
        if name == "famex":
            return float(famex_amounts(rows, every_group, scale).sum())
        if name == "census_income":
            return float((rows["count"] * rows["average"]).sum() / scale)
        return float(rows["value"].sum(min_count=1) if "value" in rows and name not in NOT_MONEY else "nan")

    for file, (name, parsed) in read.items():
        here = notices.at(file, parsed.sheet)
        notices.at(file).record("file", file.rpartition("/")[2], "" if len(parsed.rows) else "has no rows", used=True)
        rows = by_file[file].rows if file in by_file else parsed.rows
        amount = money(name, rows) if file in by_file else float("nan")
        here.record("rows", "records", used=True, size=len(rows), amount=amount)
        if file in by_file and name in summed:
            gone = summed[name]
            here.record(
                "rows", "totals by name and sum", "sums of other rows", size=len(gone), amount=money(name, gone)
            )
    entries = pd.DataFrame(notices.account, columns=AccountEntry._fields)
    entries = entries.assign(table_name=[read[f][0] if f in read else described.get(f, "") for f in entries["file"]])
    order = entries["part"].map({"file": 0, "sheet": 1, "column": 2, "rows": 3, "cells": 4})
    return INPUT_ACCOUNT.conform(entries.assign(order=order).sort_values(["file", "order"], ignore_index=True))


def file_summary(account: pd.DataFrame, first_estimates: pd.DataFrame | None, codes: Classifications) -> pd.DataFrame:
    """For each file that was read: its `rows` used, and its money `in_file`, `left_out`, `used` and `in_cells`.

    `in_cells` is the sum of the first estimates that have the extract as their source, and `changed` is that less
    `used`: what a higher source replaced, and what weights, margins and scaling added. The census's changes in
    inventories are cells of both Make and Use, and are counted once. Files that share a source have those two
    figures in a last row that sums them.
    """
    rows = account[account["part"] == "rows"]
    read = account[(account["part"] == "file") & account["used"]].set_index("file")
    used = rows[rows["used"]].groupby("file")
    summary = read[["table_name"]].assign(rows=used["size"].sum(), used=used["amount"].sum(min_count=1))
    left_out = rows[~rows["used"]].groupby("file")["amount"].sum().reindex(summary.index, fill_value=0.0)
    summary = summary.assign(left_out=left_out.where(summary["used"].notna()), in_file=summary["used"] + left_out)
    cells = pd.Series(dtype=float)
    if first_estimates is not None:
        source, table, column = (first_estimates[name] for name in ("source", "table_name", "col"))
        stocks = codes.of_kind("final_demand", "inventories", "inventory_additions", "inventory_withdrawals")
        once = first_estimates[~((source == "manufactures") & (table == "use") & column.isin(stocks))]
        cells = once.groupby("source")["value"].sum()
        cells = cells.reindex(["make", "use", "manufactures", "famex", "census_income"], fill_value=0.0)
    names = summary["table_name"]
    sources = names.str.extract(r"^(\w+) survey ")[0].map(_SURVEY_SOURCES).fillna(names).where(summary["used"].notna())
    in_cells = sources.map(cells).astype(float)
    for source, label in _TOGETHER.items():
        # A cell does not say which of several files it came from.
        if source in cells and len(own := summary[sources.reindex(summary.index) == source]) > 1:
            in_cells[own.index], in_cells[label] = float("nan"), cells[source]
            summary.loc[label] = {"table_name": source, **own.drop(columns="table_name").sum()}
    return summary.assign(
        rows=summary["rows"].fillna(0).astype(int), in_cells=in_cells, changed=in_cells - summary["used"]
    )


def remarkable_parts(account: pd.DataFrame) -> pd.DataFrame:
    """The entries that are not used, or are used in a way that needs saying."""
    return account[~account["used"] | account["warning"] | (account["reason"] != "")]
