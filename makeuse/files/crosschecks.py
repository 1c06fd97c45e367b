"""Checks that need more than one column, or more than one table."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from makeuse.core.classifications import DUMMY_PREFIX, LEDGER_AXES, SUPPLY_KINDS, Classifications
from makeuse.core.errors import amount_text, listed, suggestion
from makeuse.core.words import is_total, printable, quoted
from makeuse.files.columns import no_such_code
from makeuse.files.notices import MOST, Notices
from makeuse.files.table_reader import refuse_duplicates


@dataclass(frozen=True, eq=False)
class SourceTable:
    """A table's rows, and where to say what is wrong with them. Rows from several files each have their `file`."""

    rows: pd.DataFrame
    notices: Notices

    def at(self, row: Any) -> Notices:
        """The notices of the file that holds a row."""
        return self.notices.at(row["file"]) if "file" in row else self.notices

    def refuse(self, rows: pd.DataFrame, column: str | None, say: Callable[[Any], str] | str) -> None:
        """Refuse some rows, but not those that are refused already: one slip should give one message."""
        if rows.empty:
            return
        for file, own in rows.groupby("file", observed=True) if "file" in rows else [(self.notices.file, rows)]:
            told = [problem.line for problem in self.notices.problems if problem.file == file]
            _refuse_rows(self.notices.at(file), own[~own["line"].isin(told)] if told else own, column, say)

    @property
    def is_sound(self) -> bool:
        return all(problem.file != self.notices.file for problem in self.notices.problems)

    def establishments(self) -> pd.DataFrame:
        """The first row of each establishment of a census, by its name and with plain text."""
        first = self.rows[~self.rows["establishment"].duplicated()]
        return first.astype(dict.fromkeys(first.select_dtypes("category"), "str")).set_index("establishment")

    def with_owners(self, owners: pd.Series) -> "SourceTable":
        """With each establishment's enterprise on all its rows. One that `owners` lacks has none."""
        plants = self.rows["establishment"].astype("category").cat
        names = pd.Categorical(owners.reindex(plants.categories).fillna("").astype("str"))
        return replace(self, rows=self.rows.assign(enterprise=names[plants.codes.to_numpy()]))


def _refuse_rows(notices: Notices, rows: pd.DataFrame, column: str | None, say: Callable[[Any], str] | str) -> None:
    first = rows.head(MOST).to_dict("records")
    notices.refuse_each(
        range(len(rows)), lambda i: (say if isinstance(say, str) else say(first[i]), first[i]["line"], column)
    )


def check_names(source: SourceTable, rows: pd.DataFrame, column: str, groups: Mapping[str, object], where: str) -> None:
    def say(row: Any) -> str:
        if is_total(row[column]):
            return f"{quoted(row[column])} is not a code. To mean all, leave the cell blank."
        return no_such_code(row[column], groups, where)

    source.refuse(rows[~rows[column].isin(list(groups))], column, say)


def check_blocks(source: SourceTable, classifications: Classifications, dummies: bool = False) -> None:
    """Each row and column is a code, a level's code or blank; with `dummies`, it may be a dummy code."""
    whole = source.rows
    cases = []
    for table, axes in LEDGER_AXES.items():
        own = whole[whole["table"] == table]
        for column, dimensions in zip(("row", "column"), axes, strict=True) if len(own) else ():
            rows = own
            if dummies:
                rows = rows[~rows[column].str.match(f"{DUMMY_PREFIX}(_|$)")]
            cases.append((rows, column, classifications.groups(*dimensions), " or ".join(dimensions)))
    for rows, column, groups, where in cases:
        check_names(source, rows, column, groups, f"{where}, at any level")


def check_controls(source: SourceTable, classifications: Classifications | None) -> None:
    refuse_duplicates(source.rows, ["table", "row", "column"], source.notices)
    if classifications is None:
        return
    check_blocks(source, classifications)
    rows = source.rows[(source.rows["table"] == "use") & (source.rows["value"] > 0)]
    for (column, other), codes in zip((("row", "column"), ("column", "row")), _negative(classifications), strict=True):
        wrong = rows[rows[column].isin(codes) & (rows[other] == "")]
        source.refuse(wrong, "value", "Supply columns and subsidies are written as negative. Reverse the sign.")


def check_margin_totals(source: SourceTable, classifications: Classifications) -> None:
    check_names(source, source.rows, "commodity", classifications.groups("commodities"), "commodities, at any level")


def check_ledger(source: SourceTable, classifications: Classifications | None) -> None:
    if classifications is not None:
        check_blocks(source, classifications, dummies=True)
    rows = source.rows
    locks, given = rows["action"] == "lock", rows["value"].notna()
    source.refuse(rows[~locks & ~given], "value", lambda row: f"The action '{row['action']}' needs a value.")
    source.refuse(rows[locks & given], "value", "`lock` takes no value. Use `set` to give a value and lock it.")
    negative = (rows["action"] == "alterability") & (rows["value"] < 0)
    source.refuse(rows[negative], "value", "An alterability cannot be negative: 0 fixes a cell and 1 is normal.")
    totals = rows[rows["table"] == "margin_totals"]
    source.refuse(totals[totals["row"] == ""], "row", "Name the margin whose total this is.")
    always = "A margin's total always binds. Use `set`, `add`, `scale` or `lock`."
    source.refuse(totals[totals["action"] == "alterability"], "action", always)


def check_margins(source: SourceTable) -> None:
    rows = source.rows
    has_value, has_rate = rows["value"].notna(), rows["rate"].notna()
    source.refuse(rows[has_value & has_rate], "rate", "The row gives both a value and a rate. Keep one.")
    blank = "The row gives neither a value nor a rate. Give one (0 if there is no margin)."
    source.refuse(rows[~has_value & ~has_rate], "rate" if has_rate.any() else "value", blank)
    source.refuse(
        rows[rows["rate"].abs() > 1],
        "rate",
        lambda row: (
            f"A rate is a share of the purchasers' value, so {row['rate']:g} is probably a percentage: write "
            f"{row['rate'] / 100:g}. If the margin really exceeds the purchasers' value, give it as a value."
        ),
    )


def _negative(classifications: Classifications) -> tuple[pd.Index, pd.Index]:
    """The inputs and the purchasers that are written as negative."""
    supply = classifications.of_kind("final_demand", *SUPPLY_KINDS)
    either_way = classifications.of_kind("final_demand", "cif_fob")
    return classifications.of_kind("primary_inputs", "subsidies"), supply.drop(either_way)


def check_signs(source: SourceTable, classifications: Classifications) -> None:
    """Real tables have a few positive import cells, so only a line that is positive on the whole is refused."""
    rows = source.rows
    subsidies, supply = _negative(classifications)
    rows = rows[~rows["input"].isin(classifications.of_kind("commodities", "cif_fob"))]
    # Where the two cross, either sign may be right.
    rows = rows[(rows["input"].isin(subsidies) != rows["purchaser"].isin(supply)) & (rows["value"].abs() > 0)]
    for column, codes, what in (
        ("input", subsidies, "Subsidies"),
        ("purchaser", supply, "Supply columns, like imports,"),
    ):
        for code, cells in rows[rows[column].isin(codes)].groupby(column):
            if cells["value"].sum() > 0 and (cells["value"] > 0).mean() > 0.5:
                total = amount_text(cells["value"].sum())
                message = f"{what} are written as negative, but {quoted(code)} adds up to {total}. Reverse its signs."
                source.notices.refuse(message, cells["line"].iloc[0], "value")


def check_trade(source: SourceTable, region: str, regions: Collection[str]) -> None:
    rows, others = source.rows, sorted(set(regions) - {region})
    own = "This is the region itself. List only what it bought from other regions."
    source.refuse(rows[rows["origin"] == region], "origin", own)
    source.refuse(
        rows[~rows["origin"].isin([*regions, ""])].drop_duplicates("origin"),
        "origin",
        lambda row: (
            f"{quoted(row['origin'])} is not a region of this project."
            + (suggestion(row["origin"][:60], others) or f" The others are: {printable(listed(others)) or 'none'}.")
        ),
    )
