"""How a table is declared. Readers, checks, Parquet files, DuckDB comments and the manual all follow from this."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import pandas as pd

from makeuse.core.code_columns import as_text

DTYPES = {"text": "str", "number": "float64", "integer": "int64", "boolean": "bool"}
_NO_ROWS = {name: pd.Series(dtype=dtype).array for name, dtype in DTYPES.items()}

# The classifications whose codes a column may hold.
COMMODITY = ("commodities",)
INDUSTRY = ("industries",)
PRIMARY_INPUT = ("primary_inputs",)
FINAL_DEMAND = ("final_demand",)
MARGIN = ("margins",)
INPUT = COMMODITY + PRIMARY_INPUT
PURCHASER = INDUSTRY + FINAL_DEMAND


@dataclass(frozen=True)
class Column:
    """One column. The fields after `codes` concern input tables only."""

    name: str
    type: Literal["text", "number", "integer", "boolean"]
    description: str
    codes: tuple[str, ...] = ()
    optional: bool = False  # may be absent, or blank in any row
    blank: bool = False  # must be present, but may be blank in any row
    default: str | float | None = None  # stands in for a blank; without one, blank text is "" and a blank number NaN
    choices: tuple[str, ...] = ()
    suppressible: bool = False  # `x` is allowed, and read as NaN
    repeats: bool = False  # has few texts in very many rows, and so is read as a categorical
    minimum: float | None = None
    maximum: float | None = None


@dataclass(frozen=True)
class Table:
    """One table. No two rows share the `key`; an empty key allows repeats."""

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    is_microdata: bool = False  # It stays in its version's folder, away from all who only query the warehouse.

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def file(self) -> str:
        """Its path within a version's folder."""
        return f"{'microdata/' * self.is_microdata}{self.name}.parquet"

    def without_blanks(self) -> "Table":
        return replace(self, columns=tuple(replace(column, blank=False) for column in self.columns))

    def empty(self) -> pd.DataFrame:
        return self._empty.copy(deep=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return pd.DataFrame({column.name: _NO_ROWS[column.type] for column in self.columns})

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The declared columns and types, sorted by key so that equal tables give equal files."""
        typed = pd.DataFrame({c.name: _typed(frame[c.name], c).array for c in self.columns}, copy=False)
        return (
            typed.sort_values(list(self.key), kind="stable", ignore_index=True)
            if self.key and len(typed) > 1
            else typed
        )


def _typed(values: pd.Series, column: Column) -> pd.Series:
    return as_text(values) if column.type == "text" else values.astype(DTYPES[column.type])


def text(name: str, description: str, codes: tuple[str, ...] = ()) -> Column:
    return Column(name, "text", description, codes)


def number(name: str, description: str) -> Column:
    return Column(name, "number", description)


# Every table that a build writes begins with these.
PARTITION_COLUMNS = (text("region", "The region."), Column("year", "integer", "The reference year."))
