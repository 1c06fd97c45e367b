"""A balanced set of Make and Use tables."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.kinds import ON_PRODUCTS
from makeuse.core.matrices import to_cells, to_matrix
from makeuse.core.schemas.account_tables import MARGINS


@dataclass(frozen=True, eq=False)
class Accounts:
    """Matrices labelled by every code of the classifications, absent ones as zeros.

    `make` is industries by commodities. `use` (producers' prices) and `use_purchasers` are inputs by purchasers.
    `margins` is long: commodity, purchaser, margin, value.
    """

    classifications: Classifications
    make: pd.DataFrame
    use: pd.DataFrame
    use_purchasers: pd.DataFrame
    margins: pd.DataFrame

    @cached_property
    def industry_output(self) -> pd.Series:
        """g"""
        return self.make.sum(axis=1, skipna=False)

    @cached_property
    def commodity_output(self) -> pd.Series:
        """q"""
        return self.make.sum(skipna=False)

    @property
    def intermediate(self) -> pd.DataFrame:
        """U: commodities by industries."""
        return self.use.loc[self.make.columns, self.make.index]

    @property
    def final(self) -> pd.DataFrame:
        """F: commodities by final-demand categories."""
        return self.use.loc[self.make.columns, self.classifications.final_demand.index]

    @property
    def primary(self) -> pd.DataFrame:
        """YI: primary inputs by industries."""
        return self.use.loc[self.classifications.primary_inputs.index, self.make.index]

    @property
    def final_primary(self) -> pd.DataFrame:
        """YF: primary inputs by final-demand categories."""
        return self.use.loc[self.classifications.primary_inputs.index, self.classifications.final_demand.index]

    @property
    def value_added(self) -> pd.Series:
        """At basic prices: output less purchases at purchasers' prices, less net taxes on products in its column."""
        rows = self.make.columns.append(self.classifications.of_kind("primary_inputs", *ON_PRODUCTS))
        return self.industry_output - self.use_purchasers.loc[rows, self.make.index].sum(skipna=False)

    @property
    def gdp(self) -> dict[str, float]:
        """GDP at market prices by the production, income and expenditure approaches."""
        paid_by_final = self.final_primary.to_numpy().sum()
        return {
            "production": float(self.make.to_numpy().sum() - self.intermediate.to_numpy().sum() + paid_by_final),
            "income": float(self.primary.to_numpy().sum() + paid_by_final),
            "expenditure": float(self.final.to_numpy().sum() + paid_by_final),
        }

    def to_tables(self) -> dict[str, pd.DataFrame]:
        return {
            "make": to_cells(self.make, "industry", "commodity"),
            "use": to_cells(self.use, "input", "purchaser"),
            "use_purchasers": to_cells(self.use_purchasers, "input", "purchaser"),
            "margins": self.margins,
            **self.classifications.to_tables(),
        }

    def with_idle(self, wanted: Collection[str]) -> "Accounts":
        """With empty lines for these, of the codes that were left out for having no cells."""
        if self.classifications.listed is None:
            return self
        return Accounts.from_tables(self.classifications.with_idle(wanted), self.to_tables())

    @classmethod
    def from_tables(cls, classifications: Classifications, tables: Mapping[str, pd.DataFrame]) -> "Accounts":
        """From long tables. Without `use_purchasers` and `margins` the two valuations are the same."""
        c = classifications
        make = to_matrix(tables["make"], "industry", "commodity", c.industries.index, c.commodities.index)
        use, bought = (
            to_matrix(tables.get(name, tables["use"]), "input", "purchaser", c.inputs, c.purchasers)
            for name in ("use", "use_purchasers")
        )
        return cls(c, make, use, bought, tables.get("margins", MARGINS.empty()))


def borne_and_supplied(codes: Classifications, margins: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Inputs by purchasers: the margins in the rows that bear them, and in the rows that they go to."""
    placed = margins.assign(supplier=margins["margin"].map(codes.margins["goes_to"]))
    borne, supplied = (
        to_matrix(placed, row, "purchaser", codes.inputs, codes.purchasers) for row in ("commodity", "supplier")
    )
    return borne, supplied
