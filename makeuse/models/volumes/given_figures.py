"""The figures that are known at the previous year's prices, each as a sum of this year's cells.

Cells are counted through Make and then through Use at purchasers' prices, row after row.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.balancing.rounding import printed_unit
from makeuse.core.accounts import Accounts
from makeuse.core.array_types import Floats, Integers
from makeuse.core.classifications import AXES, SUPPLY_KINDS
from makeuse.core.errors import RefusalError, listed
from makeuse.core.findings import Finding
from makeuse.core.identities import Identity, residuals
from makeuse.core.inputs import Inputs
from makeuse.core.kinds import ON_PRODUCTS
from makeuse.core.schemas.account_tables import MARGINS
from makeuse.core.schemas.volume_tables import GIVEN_CELLS, GIVEN_CONTROLS, GIVEN_MARGINS, GIVEN_TABLES
from makeuse.files.columns import no_such_code

GIVEN_KEPT = Identity(
    "previous_prices_kept", "Each figure given at the previous year's prices comes out as given, within its rounding."
)
MARGIN_KEY = list(MARGINS.key)


def cell_values(accounts: Accounts) -> Floats:
    return np.asarray(np.r_[accounts.make.to_numpy(float).ravel(), accounts.use_purchasers.to_numpy(float).ravel()])


def as_tables(accounts: Accounts, cells: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One item for each cell, laid out as Make and Use."""
    make, use = accounts.make, accounts.use
    return (
        pd.DataFrame(cells[: make.size].reshape(make.shape), *make.axes),
        pd.DataFrame(cells[make.size :].reshape(use.shape), *use.axes),
    )


def sparse_rows(members: list[Integers], width: int, signs: list[Floats] | None = None) -> sparse.csr_array:
    places = np.concatenate([np.zeros(0, int), *members])
    weights = np.concatenate([np.zeros(0), *signs]) if signs else np.ones(len(places))
    return sparse.csr_array((weights, places, np.cumsum([0, *map(len, members)])), shape=(len(members), width))


@dataclass(frozen=True, eq=False)
class GivenFigures:
    """Each frame has `name`, `extract`, `line`, `value` and `precision`, which is half the last printed digit.

    `cells` has each one's `place`. `sums` has a row for each of the `totals`, which are `priced` if they name their
    commodities. `margins` has the extract's own columns. `withheld` are the places of the cells given as `x`.
    """

    accounts: Accounts
    cells: pd.DataFrame
    totals: pd.DataFrame
    sums: sparse.csr_array
    margins: pd.DataFrame
    withheld: Integers
    files: Mapping[str, str]
    findings: tuple[Finding, ...]

    @cached_property
    def is_margin_cell(self) -> pd.Series:
        codes = self.accounts.classifications
        return self.margins["commodity"].isin(codes.commodities.index) & self.margins["purchaser"].isin(
            codes.purchasers
        )

    def margin_sums(self, margins: pd.DataFrame) -> sparse.csr_array:
        """A row for each given margin, over the rows of a long table of margins."""
        codes = self.accounts.classifications
        goods, buyers = codes.groups("commodities"), codes.groups(*AXES["use"][1])
        purchasers = margins["purchaser"].to_numpy(object)
        rows = margins.reset_index(drop=True).groupby(["margin", "commodity"]).indices
        cells = pd.MultiIndex.from_frame(margins[MARGIN_KEY]).get_indexer(
            pd.MultiIndex.from_frame(self.margins[MARGIN_KEY])
        )
        members, none = [], np.zeros(0, int)
        for row, is_cell, place in zip(self.margins.itertuples(), self.is_margin_cell, cells, strict=True):
            if is_cell:
                members.append(np.array([place]) if place >= 0 else none)
                continue
            own = np.concatenate([rows.get((row.margin, code), none) for code in goods[row.commodity]])
            members.append(own[np.isin(purchasers[own], buyers[row.purchaser])] if row.purchaser else own)
        return sparse_rows(members, len(margins))

    def missed(self, constant: Accounts) -> pd.DataFrame:
        """The residuals of `GIVEN_KEPT`: how far each figure is from what was given, beyond its rounding."""
        values, borne = cell_values(constant), constant.margins["value"].to_numpy(float)
        own, margin_sums = values[self.cells["place"].to_numpy()], self.margin_sums(constant.margins)
        figures = pd.concat([self.cells, self.totals, self.margins]).set_index("name")
        found = np.r_[own, self.sums @ values, margin_sums @ borne]
        size = np.r_[np.abs(own), abs(self.sums) @ np.abs(values), margin_sums @ np.abs(borne)]
        beyond = ((figures["value"] - found).abs() - figures["precision"]).clip(lower=0)
        return residuals(beyond, np.maximum(figures["value"].abs(), size))


def given_extracts(inputs: Inputs) -> list[str]:
    return [table.name for table in GIVEN_TABLES if inputs.extract(table.name)["value"].notna().any()]


def given_figures(inputs: Inputs, accounts: Accounts) -> GivenFigures:
    rows = pd.concat([_cells(inputs, accounts, table) for table in AXES], ignore_index=True)
    _check_signs(inputs, accounts, rows)
    hidden = _passed_to_dummies(inputs, accounts)
    cells = rows[rows["value"].notna()]
    cells, left = _through_dummies(accounts, cells, hidden)

    controls = _described(inputs, GIVEN_CONTROLS.name, ["table", "row", "column"]).dropna(subset="value")
    blocks = list(_blocks(inputs, accounts, controls))
    # A total that takes in only part of a line cannot tell how much of that line's dummy is its own.
    partial = (controls["row"] != "") & (controls["column"] != "")
    usable = ~(partial.to_numpy() & np.array([np.isin(places, hidden).any() for places, _ in blocks], bool))
    kept = [block for block, use in zip(blocks, usable, strict=True) if use]
    sums = sparse_rows([b[0] for b in kept], accounts.make.size + accounts.use.size, [b[1] for b in kept])
    named = controls["column"].where(controls["table"] == "make", controls["row"]) != ""

    findings = []
    if names := [*left["name"], *controls.loc[~usable, "name"]]:
        message = (
            f"These figures were not used, as their cells are suppressed at current prices and pass through a dummy "
            f"code: {listed(names)}. Give every suppressed cell of their rows and columns, or those lines' totals."
        )
        findings.append(Finding("previous_prices_unused", "", 0.0, message))
    withheld = rows.loc[rows["value"].isna(), "place"].to_numpy()
    totals = controls.assign(priced=named)[usable]
    files = {name: inputs.files.get(name, name) for name in given_extracts(inputs)}
    return GivenFigures(accounts, cells, totals, sums, _margins(inputs, accounts), withheld, files, tuple(findings))


def _described(inputs: Inputs, extract: str, key: list[str]) -> pd.DataFrame:
    rows = inputs.extract(extract)
    known = rows["value"].dropna()
    names = pd.Series(extract, rows.index, dtype=str)
    for column in key:
        names += " / " + rows[column].astype(str).replace("", "all")
    return rows.assign(name=names, extract=extract, precision=printed_unit(known) / 2 if len(known) else 0.0)


def cell_places(accounts: Accounts, table: str, rows: pd.DataFrame) -> Integers:
    """Of the rows of an extract that is laid out as `make` or `use`."""
    matrix, (down, across) = getattr(accounts, table), GIVEN_CELLS[table].key
    places: Integers = matrix.index.get_indexer(rows[down]) * matrix.shape[1] + matrix.columns.get_indexer(rows[across])
    return places + int(accounts.make.size) * (table == "use")


def _cells(inputs: Inputs, accounts: Accounts, table: str) -> pd.DataFrame:
    key = list(GIVEN_CELLS[table].key)
    rows = _described(inputs, GIVEN_CELLS[table].name, key)
    return rows.assign(place=cell_places(accounts, table, rows)).drop(columns=key)


def _check_signs(inputs: Inputs, accounts: Accounts, cells: pd.DataFrame) -> None:
    """Offices print imports as positive, and a project writes them as negative."""
    given = np.full(accounts.make.size + accounts.use.size, np.nan)
    given[cells["place"].to_numpy()] = cells["value"]
    use = as_tables(accounts, given)[1]
    for code in accounts.classifications.of_kind("final_demand", *SUPPLY_KINDS):
        own, now = use[code].dropna(), accounts.use_purchasers[code]
        if own.sum() > -0.1 * now[own.index].sum() > 0 and (own * now[own.index] < 0).sum() > (own != 0).sum() / 2:
            message = f"Supply columns, like imports, are written as negative. Reverse the signs of {code}."
            raise RefusalError(inputs.problem(GIVEN_CELLS["use"].name, message, column="value"))


def _passed_to_dummies(inputs: Inputs, accounts: Accounts) -> Integers:
    """The places of the cells that are `x` at current prices, and so are empty in the tables."""
    places = np.concatenate(
        [cell_places(accounts, table, inputs.extract(table).loc[lambda rows: rows["value"].isna()]) for table in AXES]
    )
    has_dummies = len(accounts.classifications.dummies("industries")) > 0
    return np.asarray(places[(cell_values(accounts)[places] == 0) & has_dummies])


def _through_dummies(accounts: Accounts, cells: pd.DataFrame, hidden: Integers) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Where all of a line's suppressed cells are given, their sum is its dummy cell. Also, the figures left unused."""
    is_hidden = cells["place"].isin(hidden)
    if not is_hidden.any():
        return cells, cells[is_hidden]
    codes, own = accounts.classifications, cells[is_hidden].set_index("place")
    dummies = codes.dummies("industries").union(codes.dummies("commodities"))
    values, sums, used = cell_values(accounts), [], set[int]()
    for places in as_tables(accounts, np.arange(len(values))):
        for lines in (places, places.T):
            for code, line in lines.iterrows():
                members, carriers = line[line.isin(hidden)], line[line.index.isin(dummies) & (values[line] != 0)]
                if len(members) and len(carriers) == 1 and members.isin(own.index).all():
                    parts = own.loc[members]
                    name = f"{parts['extract'].iloc[0]} / suppressed cells of {code} / {carriers.index[0]}"
                    added = {"place": carriers.iloc[0], "name": name, **parts[["value", "precision"]].sum()}
                    sums.append(parts.iloc[0].to_dict() | added)
                    used |= {*members}
    joined = pd.concat([cells[~is_hidden], *[pd.DataFrame(sums)] * bool(sums)], ignore_index=True)
    return joined.drop_duplicates("place").drop_duplicates("name"), cells[is_hidden & ~cells["place"].isin(used)]


def _blocks(inputs: Inputs, accounts: Accounts, controls: pd.DataFrame) -> Iterator[tuple[Integers, Floats]]:
    """The places that each total sums, and their signs."""
    codes = accounts.classifications
    make, use = as_tables(accounts, np.arange(accounts.make.size + accounts.use.size))
    groups = {table: [codes.groups(*side) for side in sides] for table, sides in AXES.items()}
    industries, real = groups["make"][0], make.index.difference(codes.dummies("industries"), sort=False)
    bought = make.columns.append(codes.of_kind("primary_inputs", *ON_PRODUCTS))

    def block(table: pd.DataFrame, rows: Any, columns: Any) -> Integers:
        return np.asarray(table.to_numpy()[np.ix_(table.index.get_indexer(rows), table.columns.get_indexer(columns))])

    known: Mapping[str, object]
    for total in controls.itertuples():
        down, across = groups.get(total.table, ({"": []}, industries if total.table == "value_added" else {"": []}))
        for column, name, known in (("row", total.row, down), ("column", total.column, across)):
            if name not in known:
                where = "industries, at any level" if known is industries else "this year's tables"
                blank = f"A total of {total.table} has no {column}. Leave it blank."
                message = no_such_code(name, known, where) if len(known) > 1 else blank
                raise RefusalError(inputs.problem(total.extract, message, total.line, column))
        rows, columns, less = down[total.row], pd.Index(across[total.column], dtype=str), np.zeros(0, int)
        if not total.row and not total.column:
            # What passes through a dummy industry would count twice.
            rows, columns = (
                (real, columns)
                if total.table == "make"
                else (rows, columns.drop(make.index.difference(real), errors="ignore"))
            )
        if total.table == "make":
            places = block(make, rows, columns)
        elif total.table == "gdp":
            places = block(use, use.index, codes.final_demand.index)
        elif total.table == "value_added":
            places, less = block(make, columns, make.columns), block(use, bought, columns)
        elif total.row:
            places = block(use, rows, columns)
        else:
            # All the inputs of an industry are its output.
            makers = columns.isin(make.index)
            places = np.r_[
                block(make, columns[makers], make.columns).ravel(), block(use, rows, columns[~makers]).ravel()
            ]
        yield np.r_[places.ravel(), less.ravel()], np.r_[np.ones(places.size), -np.ones(less.size)]


def _margins(inputs: Inputs, accounts: Accounts) -> pd.DataFrame:
    rows, codes = _described(inputs, GIVEN_MARGINS.name, MARGIN_KEY), accounts.classifications
    for column, dimensions in (("commodity", ("commodities",)), ("purchaser", AXES["use"][1])):
        known, where = codes.groups(*dimensions), f"{' or '.join(dimensions)}, at any level"
        wrong = rows.loc[~rows[column].isin(list(known)), [column, "line"]].head(20).to_numpy()
        if len(wrong):
            raise RefusalError(
                *(inputs.problem(GIVEN_MARGINS.name, no_such_code(code, known, where), n, column) for code, n in wrong)
            )
    return rows.dropna(subset="value")
