"""Supply against use for one commodity, or output against inputs for one industry, in both valuations."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from makeuse.compilation.ledger_order import entry_text
from makeuse.compilation.previews import Preview
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import AXES, SUPPLY_KINDS, Classifications
from makeuse.core.common_valuation import as_valued_in
from makeuse.core.errors import RefusalError, suggestion
from makeuse.core.partitions import Partition
from makeuse.warehouse.other_years import previous_build

COMMODITY, INDUSTRY = "commodity", "industry"
SUPPLY, USE = "supply", "use"
# A primary input has a sheet like a commodity's, and a category of final demand one like an industry's.
DIMENSIONS = dict(zip((COMMODITY, INDUSTRY), AXES["use"], strict=True))
MARGIN = "margins"
AMOUNTS = ["first", "value", "producers", "balanced", "moved", "last_year"]
COLUMNS = [
    *("side", "table_name", "row", "col", "sign", "code", "title", "source"),
    *(*AMOUNTS, "suppressed", "locked", "ledger_lines", "ledger"),
]
_CELL = {"make": {"industry": "row", "commodity": "col"}, "use": {"input": "row", "purchaser": "col"}}


class Line(NamedTuple):
    """`kind` is `commodity` or `industry`, as the two may share a code."""

    kind: str
    code: str


@dataclass(frozen=True, eq=False)
class Sheet:
    """`rows` has COLUMNS: one row for each cell, and for each margin that takes supply to purchasers' prices.

    `value` is what the ledger corrects: Make, or Use at purchasers' prices, after the ledger and before balancing.
    Imports stand under supply, so amounts there are the table's times `sign`. A cell that nothing reports is NaN.
    A margin's row has no `table_name`.
    """

    line: Line
    title: str
    rows: pd.DataFrame
    has_two_sides: bool
    has_margins: bool
    notes: tuple[str, ...]

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The amounts of `supply`, `use` and `gap`."""
        sums = {side: self.rows.loc[self.rows["side"] == side, AMOUNTS].sum() for side in (SUPPLY, USE)}
        totals = pd.DataFrame(sums | {"gap": sums[SUPPLY] - sums[USE]}).T
        totals = totals.mask(totals.abs() < 1e-9 * totals.abs().max().max(), 0.0)
        totals.loc[:, self.rows[AMOUNTS].isna().all()] = np.nan
        totals["first"] = np.nan  # Margins and residuals have no first estimate, so these would not add up.
        return totals

    def side_title(self, side: str) -> str:
        names = ("Supply", "Use") if self.line.kind == COMMODITY else ("Output", "Inputs")
        return names[side == USE]


def line_titles(codes: Classifications) -> dict[Line, str]:
    """Every line that has a sheet."""
    every = codes.with_idle()
    return {Line(kind, code): title for kind, axis in DIMENSIONS.items() for code, title in every.titles(*axis).items()}


def titled_gaps(gaps: pd.DataFrame, codes: Classifications) -> pd.DataFrame:
    """Every line, largest gap first. `share` is of the line's larger side."""
    titles, size = line_titles(codes), gaps[["supply", "use"]].abs().max(axis=1)
    titled = gaps.assign(
        title=[titles[Line(*line)] for line in zip(gaps["kind"], gaps["code"], strict=True)],
        share=(gaps["gap"] / size).where(size > 0, 0.0),
    )
    columns = ["kind", "code", "title", "supply", "use", "gap", "share", "by_construction"]
    return titled[columns].sort_values("gap", key=abs, ascending=False, kind="stable", ignore_index=True)


@dataclass(frozen=True, eq=False)
class Sheets:
    """The sheets of one preview. Without `balanced` tables, or last year's, those columns are empty."""

    preview: Preview
    balanced: Accounts | None = None
    last_year: Accounts | None = None

    @cached_property
    def _codes(self) -> Classifications:
        return self.preview.valued.estimates.classifications.with_idle()

    @cached_property
    def _last(self) -> Accounts | None:
        return self.last_year and as_valued_in(self.last_year, self.preview.valued.accounts)

    def kind_of(self, line: Line) -> str:
        has_two_sides = line.code in self._codes.frame(DIMENSIONS[line.kind][0]).index
        return line.kind if has_two_sides else {COMMODITY: "primary input", INDUSTRY: "final demand"}[line.kind]

    def of(self, line: Line, *, empty: bool = False) -> Sheet:
        """`empty` adds the cells that have no value in either year, so that one can be given."""
        codes, titles = self._codes, self._codes.titles(*DIMENSIONS[line.kind])
        if line.code not in titles.index:
            raise RefusalError(f"There is no {line.kind} '{line.code}'.{suggestion(line.code, titles.index)}")
        has_two_sides = self.kind_of(line) == line.kind
        parts = [self._cells(table, line) for table in ("make", "use")[not has_two_sides :]]
        rows = pd.concat(parts, ignore_index=True)
        if line.kind == COMMODITY and has_two_sides:
            supplying = (rows["table_name"] == "use") & rows["col"].isin(codes.of_kind("final_demand", *SUPPLY_KINDS))
            rows.loc[supplying, ["side", "sign"]] = SUPPLY, -1
            rows[AMOUNTS] = rows[AMOUNTS].mul(rows["sign"], axis=0) + 0.0
        is_shown = (rows["source"] != "") | rows["suppressed"] | rows[AMOUNTS].fillna(0.0).ne(0).any(axis=1) | empty
        margins = self._margins(line.code) if line.kind == COMMODITY and has_two_sides else rows[:0]
        rows = pd.concat([rows[is_shown], margins], ignore_index=True).sort_values("side", kind="stable")
        is_unlike = self.last_year is not None and self._last is None
        return Sheet(
            line,
            titles[line.code],
            rows[COLUMNS].reset_index(drop=True),
            has_two_sides,
            not self.preview.valued.accounts.margins.empty,
            ("Last year is left out, as it is not at purchasers' prices.",) * is_unlike,
        )

    def _cells(self, table: str, line: Line) -> pd.DataFrame:
        """Every cell of the line in one table, in the order of the classifications."""
        is_row = (table == "make") == (line.kind == INDUSTRY)
        own, other = ("row", "col") if is_row else ("col", "row")
        titles = self._codes.titles(*AXES[table][is_row])

        def amounts(accounts: Accounts | None, use: str = "use_purchasers") -> pd.Series:
            if accounts is None:
                return pd.Series(np.nan, titles.index)
            matrix = getattr(accounts, "make" if table == "make" else use)
            return (matrix if is_row else matrix.T).reindex([line.code]).iloc[0].reindex(titles.index)

        cells = self.preview.valued.estimates.cells
        cells = cells[cells[own] == line.code]
        cells = cells[cells["table_name"] == table].set_index(other).reindex(titles.index)
        given = self.preview.inputs.extract(table).rename(columns=_CELL[table])
        is_given, hidden = cells["value"].notna(), given.loc[given["value"].isna() & (given[own] == line.code), other]
        producers, last = amounts(self.preview.valued.accounts, "use"), amounts(self._last)
        balanced = amounts(self.balanced).where(is_given)
        lines = cells["ledger_lines"].fillna("")
        return pd.DataFrame(
            {
                "side": SUPPLY if table == "make" else USE,
                "table_name": table,
                own: line.code,
                other: titles.index,
                "sign": 1,
                "code": titles.index,
                "title": titles,
                "source": cells["source"].fillna(""),
                "first": cells["first"].where(cells["source"] != "ledger"),
                "value": cells["value"],
                "producers": producers.where(is_given | (producers != 0)),
                "balanced": balanced,
                "moved": balanced - cells["value"],
                "last_year": last.where(last != 0),
                "suppressed": titles.index.isin(hidden),
                "locked": cells["alterability"] == 0,
                "ledger_lines": lines,
                "ledger": lines.map(self._entries),
            }
        )

    @cached_property
    def _said(self) -> dict[str, str]:
        return {
            str(entry.line): f"{entry_text(entry.action, entry.value)}, by {entry.author}: {entry.reason}"
            for entry in self.preview.inputs.ledger.itertuples()
        }

    def _entries(self, lines: str) -> str:
        return "; ".join(self._said[line] for line in lines.split())

    def _margins(self, commodity: str) -> pd.DataFrame:
        """What buyers pay on top of producers' prices, less what the commodity supplies as a margin on others."""

        def amounts(accounts: Accounts | None) -> pd.Series:
            if accounts is None:
                return pd.Series(dtype=float)
            margins = accounts.margins
            borne = margins[margins["commodity"] == commodity].groupby("margin")["value"].sum()
            supplies = margins["margin"].map(accounts.classifications.margins["goes_to"]) == commodity
            return pd.concat([borne, pd.Series({"": -margins.loc[supplies, "value"].sum()})])

        sources = {"value": self.preview.valued.accounts, "balanced": self.balanced, "last_year": self._last}
        rows = pd.DataFrame({name: amounts(accounts) for name, accounts in sources.items()}).astype(float)
        rows = rows[rows.fillna(0.0).ne(0).any(axis=1)]
        titles = {**self._codes.margins["title"], "": "Less what is supplied as a margin on other commodities"}
        return rows.assign(
            **dict.fromkeys(("table_name", "row", "col", "ledger_lines", "ledger"), ""),
            **{"side": SUPPLY, "sign": 1, "source": MARGIN, "suppressed": False, "locked": False},
            **dict.fromkeys(("first", "producers"), np.nan),
            code=rows.index,
            title=[titles.get(code, code) for code in rows.index],
            moved=rows["balanced"] - rows["value"],
        )


def sheets_of(preview: Preview) -> Sheets:
    """With the balanced tables if they can balance, and last year's if it is published."""
    last = previous_build(preview.inputs.root, Partition(preview.inputs.region, preview.inputs.year))
    return Sheets(preview, None if preview.refusal else preview.solved.value, last.accounts if last else None)
