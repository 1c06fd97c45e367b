"""Find a region that is the sum of the others, in a project whose settings do not name it as the nation."""

from pathlib import Path

import pandas as pd

from makeuse.warehouse.builds import built
from makeuse.warehouse.public_editions import edition_of
from makeuse.warehouse.year_builds import builds_of

# The share of a Make table by which its cells may differ from the others' sums.
NEARLY = 0.1


def unnamed_nation(root: Path, year: int) -> str:
    """What to say if the year's public releases were protected apart, though one adds up the others. Or nothing."""
    builds = [build for build in builds_of(root, year) if (edition := edition_of(build)) and not edition.is_joint]
    if len(builds) < 3:
        return ""
    cells = {b.manifest.region: b.table("make").set_index(["industry", "commodity"])["value"] for b in builds}
    made = pd.DataFrame(cells).fillna(0.0)
    largest = made.sum().idxmax()
    if any(build.settings.regions.national == largest for build in builds):
        return ""  # A region is absent, and the nation's release is withheld.
    if (2 * made[largest] - made.sum(axis=1)).abs().sum() > NEARLY * made[largest].abs().sum():
        return ""
    return (
        f"In {year}, {largest} is the sum of the other regions, so a reader can find hidden cells by subtraction. "
        f'Do not hand out public/ yet. Set `national = "{largest}"` under [regions], and build again.'
    )


def unnamed_nation_note(root: Path) -> str:
    """Lines for the end of a command; usually empty."""
    years = sorted({partition.year for partition in built(root)})
    return "\n".join(filter(None, (unnamed_nation(root, year) for year in years)))
