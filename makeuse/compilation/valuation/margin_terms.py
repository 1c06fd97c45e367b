"""What is known of margins beside the rows of `margins`: their totals, and who is likely to bear them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from makeuse.core.classifications import Classifications
from makeuse.core.matrices import to_matrix

TOTAL_COLUMNS = ["margin", "commodity", "value", "precision", "extract", "line"]


@dataclass(frozen=True, eq=False)
class MarginTerms:
    """Each matrix is commodities by purchasers, for one margin.

    `weights` spread a commodity's total over its buyers; a row of nulls stands for one rate. `levied` has rates on the
    price before the margin, for purchases that no row of `margins` speaks for. `borne` has the share of VAT that a
    buyer cannot deduct. `ceilings` are for taxes that include VAT: the most of each purchase that can be VAT.
    `old_vat` has the shares of VAT within the rates that are handed on, where this year works VAT out anew.
    `remainders` are the commodities and margins whose rule for all buyers is their total, own rows included.
    """

    totals: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=TOTAL_COLUMNS))
    weights: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    levied: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    borne: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    ceilings: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    old_vat: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    remainders: tuple[tuple[str, str], ...] = ()

    def is_remainder(self, rules: pd.DataFrame) -> pd.Series:
        named = pd.MultiIndex.from_frame(rules[["commodity", "margin"]]).isin(self.remainders)
        return (rules["purchaser"] == "") & named

    def with_stand_in(self, buyer: str, hidden: pd.DataFrame) -> "MarginTerms":
        """With a buyer that takes over the cells marked in `hidden`, on their average terms."""

        def extended(matrices: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
            return {
                margin: matrix.assign(**{buyer: matrix.where(hidden.reindex_like(matrix).eq(True)).mean(axis=1)})
                for margin, matrix in matrices.items()
            }

        matrices = self.weights, self.levied, self.borne, self.ceilings, self.old_vat
        weights, levied, borne, ceilings, old_vat = map(extended, matrices)
        return MarginTerms(self.totals, weights, levied, borne, ceilings, old_vat, self.remainders)


def purchase_matrix(codes: Classifications, rows: pd.DataFrame, row: str, value: str) -> pd.DataFrame:
    """Commodities by purchasers, from those of the rows that have a figure and a place in these codes."""
    rows = rows[rows[row].isin(codes.commodities.index) & rows["purchaser"].isin(codes.purchasers)]
    return to_matrix(rows.dropna(subset=value), row, "purchaser", codes.commodities.index, codes.purchasers, value)


def looked_up(matrices: Mapping[str, pd.DataFrame], rows: pd.DataFrame) -> pd.Series:
    """The figure of each row's margin, commodity and purchaser, or null."""
    found = pd.Series(float("nan"), rows.index)
    for margin, matrix in matrices.items():
        own = rows[rows["margin"] == margin]
        down, across = matrix.index.get_indexer(own["commodity"]), matrix.columns.get_indexer(own["purchaser"])
        known = (down >= 0) & (across >= 0)
        found[own.index[known]] = matrix.to_numpy(float)[down[known], across[known]]
    return found
