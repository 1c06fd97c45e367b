"""The tables as they stand before balancing, from the current build or, when that is stale, from the inputs."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import Classifications
from makeuse.core.findings import findings_table
from makeuse.core.partitions import Partition
from makeuse.core.settings import Settings
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.freshness import is_up_to_date

# The kinds of finding that suggest why a line is out of balance.
CAUSES = ("extract_unit", "extract_repeated", "implausible_size", "implausible_cell", "unit_slip", "opposite_gaps")


@dataclass(frozen=True, eq=False)
class Unbalanced:
    """`cells` has the columns of `changes`; `balanced` is null, and `version` None, when nothing is balanced yet."""

    settings: Settings
    classifications: Classifications
    cells: pd.DataFrame
    gaps: pd.DataFrame
    findings: pd.DataFrame
    version: int | None
    accounts: Accounts


def before_balancing(root: Path, partition: Partition) -> Unbalanced:
    if is_up_to_date(root, partition):
        build = open_build(root, *partition)
        cells, gaps, findings = (build.table(name) for name in ("changes", "gaps", "findings"))
        return Unbalanced(
            build.settings, build.classifications, cells, gaps, findings, build.manifest.version, build.accounts
        )
    from makeuse.compilation.chain import compile_inputs  # DuckDB and SciPy are slow to import, and needed only here.
    from makeuse.compilation.previous_year import load_inputs

    inputs = load_inputs(root, partition)
    draft = compile_inputs(inputs, until="gaps")
    estimates = draft["gaps"].estimates
    cells = estimates.cells.assign(adjusted=estimates.cells["value"], balanced=float("nan"))
    findings = findings_table(draft.findings)
    return Unbalanced(
        inputs.settings, estimates.classifications, cells, draft.tables["gaps"], findings, None, draft["gaps"].accounts
    )
