"""The cells of a year's tables on their way to balancing."""

from dataclasses import dataclass, field, replace

import pandas as pd

from makeuse.compilation.valuation.margin_terms import MarginTerms
from makeuse.core.classifications import Classifications
from makeuse.core.code_columns import cells_of, is_among
from makeuse.core.matrices import to_matrix
from makeuse.core.schemas.account_tables import CELL_KEY, FIRST_ESTIMATES
from makeuse.files.given_totals import total_blocks

KEY = list(CELL_KEY)
_NO_CELLS = FIRST_ESTIMATES.empty()

# Sources, beside the names of the extracts themselves.
REFERENCE, LEDGER, DUMMY, ESTIMATED, RESIDUAL = "reference", "ledger", "dummy", "estimated", "residual"


def new_cells(
    table: object, row: object, col: object, value: pd.Series, source: str, alterability: object = 1.0
) -> pd.DataFrame:
    """Cells from columns or constants, one for each value."""
    if value.empty:
        return _NO_CELLS.copy()
    parts = dict(zip(FIRST_ESTIMATES.names, (table, row, col, value, source, alterability), strict=True))
    return pd.DataFrame(parts, index=value.index).astype(_NO_CELLS.dtypes).reset_index(drop=True)


def line_sums(cells: pd.DataFrame, table: str, axis: str) -> pd.Series:
    """The sum of the known cells in each `row` or `col` of a table."""
    return cells_of(cells, table).groupby(axis)["value"].sum()


@dataclass(frozen=True, eq=False)
class Estimates:
    """Make at producers' prices and Use at purchasers' prices, with the totals and margins that go with them.

    `cells` has the columns of `first_estimates`, plus `first` (the value before the ledger) and `ledger_lines`.
    A suppressed value is NaN, a reported zero is a row, and a cell that nothing reports has no row.
    `open_imports` and `open_surplus` are the columns and rows in which such a cell is a residual, and not zero.
    """

    classifications: Classifications
    cells: pd.DataFrame
    totals: pd.DataFrame
    margin_rules: pd.DataFrame
    open_imports: tuple[str, ...] = ()
    open_surplus: tuple[str, ...] = ()
    margin_terms: MarginTerms = field(default_factory=MarginTerms)
    # Where dummies stand for the `x` cells: the same tables with estimates instead, if those were made on the way.
    estimated: "Estimates | None" = None

    def of(self, table: str) -> pd.DataFrame:
        return cells_of(self.cells, table)

    def _without_cell(self, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
        use = self.of("use")
        use = use[is_among(use["row"], rows) & is_among(use["col"], columns)]
        return to_matrix(use.assign(value=1.0), "row", "col", rows, columns) == 0

    def residual_surplus(self) -> pd.DataFrame:
        """Industries by rows of surplus: where a residual may stand. Fictive and dummy industries add no value."""
        codes = self.classifications
        rows = codes.of_kind("primary_inputs", "surplus").sort_values()
        earning = codes.of_kind("industries", "ordinary").difference(codes.dummies("industries"))
        empty = self._without_cell(rows, earning).T
        # A row that the ledger sets leaves the industry's other rows to be residuals.
        use = self.of("use")
        reporting = use.loc[use["row"].isin(rows) & (use["source"] != LEDGER), "col"].drop_duplicates()
        return empty & (rows.isin(self.open_surplus) | ~is_among(earning.to_series(), reporting).to_numpy()[:, None])

    def lacking_surplus(self) -> pd.Index:
        """The industries that will get a surplus as a residual."""
        places = self.residual_surplus()
        return places.index[places.any(axis=1)]

    def residual_imports(self) -> pd.DataFrame:
        """Commodities by open columns of imports: where a residual may stand."""
        codes = self.classifications
        traded = codes.commodities.index.difference(
            [*codes.of_kind("commodities", "fictive", "non_residents"), *codes.dummies("commodities")]
        )
        return self._without_cell(traded, pd.Index(sorted(self.open_imports), dtype=str))

    def with_cells(self, *added: pd.DataFrame) -> "Estimates":
        """With more cells, each of which replaces any that stood in its place."""
        fresh = [cells.assign(first=cells["value"], ledger_lines="") for cells in added]
        merged = pd.concat([self.cells, *fresh]).drop_duplicates(KEY, keep="last")
        return replace(self, cells=merged.sort_values(KEY, ignore_index=True))

    def blocks(self) -> list[tuple[str, list[str], list[str]]]:
        """The table, rows and columns that each total covers."""
        ours = self.cells.loc[self.cells["source"] == DUMMY, "row"]
        # The dummy rows hold the hidden amounts a second time, so a grand total leaves them out.
        return total_blocks(
            self.classifications, self.totals, set(ours) & set(self.classifications.dummies("industries"))
        )
