"""The reference table's cells: another year's or region's, as a pattern."""

import pandas as pd

from makeuse.compilation.estimates import REFERENCE, new_cells
from makeuse.core.inputs import Inputs


def reference_cells(inputs: Inputs) -> pd.DataFrame:
    """The reference's known, non-zero cells."""
    make, use = inputs.extract("reference_make"), inputs.extract("reference_use")
    usual = inputs.settings.balancing.reference_alterability
    cells = pd.concat(
        new_cells(table, given[row], given[col], given["value"], REFERENCE, given["alterability"].fillna(usual))
        for table, given, row, col in (("make", make, "industry", "commodity"), ("use", use, "input", "purchaser"))
    )
    return cells[cells["value"].notna() & (cells["value"] != 0)].reset_index(drop=True)
