"""A build as its report sees it: each table read once, with titles and amounts ready to print."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.classifications import LEDGER_AXES, Classifications
from makeuse.core.schemas.account_tables import CELL_KEY
from makeuse.reports.figures import Money, money_decimals
from makeuse.reports.finding_subjects import Titles, titles_of
from makeuse.reports.html.blocks import Named
from makeuse.warehouse.builds import Build

UNNAMED_UNIT = "units of the tables"


@dataclass(frozen=True, eq=False)
class Subject:
    build: Build

    @property
    def codes(self) -> Classifications:
        return self.build.classifications

    @property
    def gdp(self) -> float:
        return self.build.manifest.gdp["income"]

    @cached_property
    def money(self) -> Money:
        return Money(self.build.settings.unit or UNNAMED_UNIT, money_decimals(self.gdp), self.gdp)

    @cached_property
    def changes(self) -> pd.DataFrame:
        changes = self.build.table("changes")
        return changes.assign(move=changes["balanced"] - changes["adjusted"])

    @cached_property
    def moved(self) -> pd.DataFrame:
        """The cells that balancing moved by more than floating-point noise, furthest first."""
        sizes = self.changes["move"].abs().to_numpy()
        order = np.argsort(-sizes, kind="stable")
        moved = order[(sizes > 1e-9 * self.changes["adjusted"].abs().to_numpy())[order]]
        return self.changes[[*CELL_KEY, "source", "adjusted", "balanced", "move"]].iloc[moved]

    @property
    def has_margins(self) -> bool:
        return not self.build.accounts.margins.empty

    @cached_property
    def gaps(self) -> pd.DataFrame:
        return self.build.table("gaps")

    @cached_property
    def titles(self) -> Titles:
        return titles_of(self.codes)

    def named(self, code: str, *dimensions: str) -> Named:
        """The code in the first of the classifications that has it. A level's code has no title."""
        for dimension in dimensions:
            if code in self.titles[dimension]:
                return Named(code, self.titles[dimension][code], dimension == "commodities")
        return Named(code, "" if code else "all")

    def cell(self, table: str, row: str, col: str) -> tuple[Named, Named]:
        down, across = LEDGER_AXES[table]
        return self.named(row, *down), self.named(col, *across)


def largest(rows: pd.DataFrame, column: str, most: int) -> pd.DataFrame:
    """The rows that are furthest from zero in a column, furthest first."""
    sizes = rows[column].abs()
    return rows.loc[sizes[sizes > 0].nlargest(most).index]
