"""The two benchmarks around a year, in that year's codes."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from makeuse.compilation.reclassification import Steps, backwards, carry_cells, recoded
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import AXES, Classifications
from makeuse.core.inputs import Inputs
from makeuse.core.schemas.series_tables import SUPERSEDED
from makeuse.warehouse.builds import Build

# The code columns of each table, and their classifications.
COLUMNS = {
    "make": dict(zip(("industry", "commodity"), AXES["make"], strict=True)),
    "use": dict(zip(("input", "purchaser"), AXES["use"], strict=True)),
    "margins": {"commodity": ("commodities",), "purchaser": AXES["use"][1], "margin": ("margins",)},
}


def superseded_cells(inputs: Inputs) -> pd.DataFrame:
    """The year's `superseded_make` and `superseded_use` as one table."""
    parts = (
        inputs.extract(f"superseded_{table}")
        .rename(columns=dict(zip(COLUMNS[table], ("row", "col"), strict=True)))
        .assign(table_name=table)
        for table in AXES
    )
    return pd.concat(parts, ignore_index=True)[SUPERSEDED.names]


@dataclass(frozen=True, eq=False)
class Benchmark:
    """`build` is None for one that was compiled in memory."""

    year: int
    accounts: Accounts
    superseded: pd.DataFrame
    build: Build | None = None

    @classmethod
    def published(cls, build: Build) -> "Benchmark":
        return cls(build.manifest.year, build.accounts, build.table(SUPERSEDED.name), build)

    @classmethod
    def compiled(cls, inputs: Inputs, accounts: Accounts) -> "Benchmark":
        return cls(inputs.year, accounts, superseded_cells(inputs))

    @property
    def output(self) -> float:
        """Without the dummy industries, which hold suppressed amounts a second time."""
        accounts = self.accounts
        return float(accounts.industry_output.drop(accounts.classifications.dummies("industries")).sum())

    def cells(self) -> dict[str, pd.DataFrame]:
        """Make, Use at purchasers' prices and the margins. A cell that may have been suppressed is NaN."""
        tables, dummies = self.accounts.to_tables(), list(self.accounts.classifications.dummies("industries"))
        return {
            "make": _without_dummies(tables["make"], "make", dummies),
            "use": _without_dummies(tables["use_purchasers"], "use", dummies),
            "margins": tables["margins"],
        }

    def old_cells(self, table: str) -> pd.DataFrame:
        names = dict(zip(("row", "col"), COLUMNS[table], strict=True))
        return self.superseded[self.superseded["table_name"] == table].rename(columns=names)[[*COLUMNS[table], "value"]]


def _without_dummies(cells: pd.DataFrame, table: str, dummies: Sequence[str]) -> pd.DataFrame:
    """An empty cell may have been suppressed if both its row and its column have an amount under a dummy code."""
    row, column = COLUMNS[table]
    in_row, in_column = cells[row].isin(dummies), cells[column].isin(dummies)
    crossings = cells.loc[in_column & ~in_row, [row]].merge(cells.loc[in_row & ~in_column, [column]], how="cross")
    return pd.concat([cells[~in_row & ~in_column], crossings], ignore_index=True).drop_duplicates([row, column])


def by_cell(cells: pd.DataFrame, table: str) -> pd.Series:
    """Values by their codes. A sum that has a suppressed part is suppressed."""
    return cells.groupby(list(COLUMNS[table]))["value"].sum(skipna=False).astype(float)


@dataclass(frozen=True, eq=False)
class Recoding:
    """`since` leads from the earlier benchmark's codes to the year's, and `until` on to the later benchmark's."""

    since: Steps
    until: Steps

    def forward(self, cells: pd.DataFrame, table: str) -> pd.Series:
        return by_cell(carry_cells(cells, table, self.since), table)

    def back(self, cells: pd.DataFrame, table: str, earlier: pd.Series) -> pd.Series:
        """Split codes are summed. A merged cell is shared as in `earlier`, or equally if that has none of it."""
        later, key = by_cell(cells, table), list(COLUMNS[table])
        if not self.until:
            return later
        sizes = earlier.abs()[lambda size: size > 0]
        parts = sizes.reset_index(name="weight").assign(origin=range(len(sizes)))
        for column, dimensions in COLUMNS[table].items():
            parts = recoded(parts, column, dimensions, self.until, ["weight"])
        parts = parts[parts["weight"] > 0].merge(later.reset_index(name="value"), on=key)
        parts["value"] *= parts["weight"] / parts.groupby(key)["weight"].transform("sum")
        shared = sizes.index.to_frame(index=False).iloc[parts["origin"]].assign(value=parts["value"].to_numpy())
        rest = later[~later.index.isin(pd.MultiIndex.from_frame(parts[key]))].reset_index(name="value")
        steps = [
            step.assign(share=step["share"] / step.groupby(["dimension", "from"])["share"].transform("sum"))
            for step in backwards([step[step["share"] > 0] for step in self.until])
        ]
        for column, dimensions in COLUMNS[table].items():
            rest = recoded(rest, column, dimensions, steps)
        return by_cell(pd.concat([shared, rest]), table)


def known_codes(values: pd.Series, table: str, codes: Classifications) -> tuple[pd.Series, pd.Series]:
    """The cells that have a place in these classifications, and the amounts of the others by their unknown code."""
    lost = []
    for column, dimensions in COLUMNS[table].items():
        known = values.index.get_level_values(column).isin(codes.codes(*dimensions))
        lost.append(values[~known].groupby(level=column).sum())
        values = values[known]
    return values, pd.concat(lost)
