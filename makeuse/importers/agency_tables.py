"""An agency's tables for one year, in the form that every reading is brought to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.classifications import Classifications
from makeuse.importers.sheets import Sheet
from makeuse.importers.sums import rounding_unit
from makeuse.importers.table_reading import TableReading

MARGIN_COLUMNS = ["commodity", "purchaser", "margin", "value"]


@dataclass(frozen=True, eq=False)
class PrintedTotals:
    """Some cells, and the printed lines that may be their totals: `candidates` has a column for each line.

    `of` is the table and side of the controls that they would be, and `dimension` the classification of the lines.
    `after` sums each line's cells that follow a candidate. `unread` is any text that stands where a total should.
    """

    what: str
    of: tuple[str, str]
    cells: pd.DataFrame
    candidates: pd.DataFrame
    after: Floats
    dimension: str
    unread: Sequence[str]

    @property
    def widest(self) -> pd.Series:
        """The last printed total of each line, where it can be the sum of all the line's cells. NaN elsewhere."""
        if self.candidates.empty:
            return pd.Series(np.nan, self.cells.index)
        last = self.candidates.iloc[:, -1]
        return last.where((self.after[:, -1] == 0) & (last.abs() >= 0.99 * self.cells.sum(axis=1).abs()))


@dataclass(frozen=True, eq=False)
class AgencyTables:
    """`make` and `use` are as in `Accounts`, `use` at purchasers' prices, with NaN for a suppressed cell.

    `corners` are the numbers where totals cross, among which GDP may be. `product_taxes` is the printed total of the
    taxes that are in `margins`. `more_sheets` gave something beside those of the reading. `layers` are the supply
    table's columns of margins and taxes, by commodity.
    """

    description: str
    reading: TableReading
    classifications: Classifications
    make: pd.DataFrame
    use: pd.DataFrame
    margins: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=MARGIN_COLUMNS))
    layers: pd.DataFrame = field(default_factory=pd.DataFrame)
    printed: tuple[PrintedTotals, ...] = ()
    corners: tuple[float, ...] = ()
    product_taxes: float = 0.0
    extracts: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    more_sheets: tuple[Sheet, ...] = ()

    @property
    def year(self) -> int | None:
        return self.reading.year

    @property
    def region(self) -> str:
        return self.reading.use.parts[0].region

    @property
    def sheets(self) -> list[Sheet]:
        """That of Use comes first, and that of Supply next."""
        parts = sorted(
            (part for m in self.reading.matrices for part in enumerate(m.parts)), key=lambda part: part[0] > 0
        )
        return [*dict.fromkeys([*(part.sheet for _, part in parts), *self.more_sheets])]

    @property
    def sources(self) -> str:
        files: dict[str, list[str]] = {}
        for sheet in self.sheets:
            files.setdefault(sheet.short.partition(", sheet ")[0], []).extend(filter(None, [sheet.tab]))
        return " and ".join(f"{file} ({', '.join(tabs)})" if tabs else file for file, tabs in files.items())

    @cached_property
    def unit(self) -> float:
        """What the cells are rounded to."""
        return rounding_unit(np.concatenate([printed.cells.to_numpy().ravel() for printed in self.printed]))

    @cached_property
    def _net_margins(self) -> pd.Series:
        """Margins supplied less margins borne by each input: its row at producers' less that at purchasers' prices."""
        values = self.margins["value"].astype(float)
        supplied = values.groupby(self.margins["margin"].map(self.classifications.margins["goes_to"])).sum()
        borne = values.groupby(self.margins["commodity"]).sum()
        return supplied.sub(borne, fill_value=0.0).reindex(self.use.index, fill_value=0.0)

    @cached_property
    def industry_gaps(self) -> pd.Series:
        """Output less inputs; NaN where a cell is suppressed."""
        return self.make.sum(axis=1, skipna=False) - self.use[self.make.index].sum(skipna=False)

    @cached_property
    def commodity_gaps(self) -> pd.Series:
        used = self.use.sum(axis=1, skipna=False) + self._net_margins
        return self.make.sum(skipna=False) - used[self.make.columns]

    def share(self, gaps: pd.Series) -> float:
        """Gaps as a share of total output."""
        return float(gaps.abs().sum() / (self.make.abs().sum().sum() or 1.0))

    @property
    def gdp(self) -> float:
        """GDP by the income approach. NaN when an income is suppressed."""
        primary = self.classifications.primary_inputs.index
        return float(self.use.loc[primary].to_numpy().sum() + self._net_margins[primary].sum())
