"""A preview's tables, read as a build's are."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from makeuse.core.schemas import OUTPUTS
from makeuse.warehouse.builds import Where


@dataclass(frozen=True)
class PreviewTables:
    tables: Mapping[str, pd.DataFrame]

    def table(self, name: str, where: Where | None = None) -> pd.DataFrame:
        rows = self.tables.get(name, OUTPUTS[name].empty())
        for column, wanted in (where or {}).items():
            rows = rows[rows[column].isin([wanted] if isinstance(wanted, str) else list(wanted))]
        return OUTPUTS[name].conform(rows)
