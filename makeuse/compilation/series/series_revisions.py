"""How far a benchmark, or a year between two, was revised from the version before."""

from contextlib import suppress

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome
from makeuse.core.partitions import Partition
from makeuse.core.schemas.series_tables import SERIES_REVISIONS
from makeuse.warehouse.builds import current_build

_LARGEST = 20


def _compared(before: pd.Series, after: pd.Series) -> pd.DataFrame:
    both = pd.DataFrame({"before": before, "after": after}).fillna(0.0)
    return both.assign(moved=(both["after"] - both["before"]).abs())


def revisions_between(before: Accounts, after: Accounts) -> pd.DataFrame:
    """Intermediate use is compared at producers' prices, which every build has."""
    cells = _compared(before.intermediate.stack(), after.intermediate.stack()).rename_axis(["code", "purchaser"])
    parts = {
        "gdp": _compared(*(pd.Series({"": each.gdp["income"]}) for each in (before, after))).rename_axis("code"),
        "value_added": _compared(before.value_added, after.value_added).rename_axis("code"),
        "intermediate_use": cells.sum().to_frame("").T.rename_axis("code"),
        "cell": cells[cells["moved"] > 0].nlargest(_LARGEST, "moved"),
    }
    rows = pd.concat([part.reset_index().assign(measure=name) for name, part in parts.items()], ignore_index=True)
    return rows.fillna({"purchaser": ""})


def summarise_revisions(inputs: Inputs, accounts: Accounts) -> Outcome[None]:
    """A build that repeats the current figures repeats their revisions too."""
    years = inputs.settings.series.benchmarks
    if years and min(years) <= inputs.year <= max(years):
        with suppress(RefusalError):  # A damaged version must not stop the build that replaces it.
            if current := current_build(inputs.root, Partition(inputs.region, inputs.year)):
                rows = revisions_between(current.accounts, accounts).assign(from_version=current.manifest.version)
                if rows["moved"].max() <= 1e-9 * rows["before"].abs().max():
                    rows = current.table(SERIES_REVISIONS.name)
                return Outcome(None, {SERIES_REVISIONS.name: rows} if len(rows) else {})
    return Outcome(None)
