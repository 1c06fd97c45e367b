"""The regions that a project knows of, and for which it has no extracts in a year of its nation."""

import os
from contextlib import suppress
from pathlib import Path

from makeuse.core.partitions import Partition, partitions_under
from makeuse.core.schemas.regional_tables import ALL_REGIONS
from makeuse.core.settings import Settings
from makeuse.files import folders
from makeuse.files.one_look import remembered
from makeuse.files.year_folders import has_tables, only_lends_prices
from makeuse.warehouse.builds import Build, current_builds, latest_version
from makeuse.warehouse.checksums import DamageError
from makeuse.warehouse.layout import Layout
from makeuse.warehouse.release_records import release_folders


def absent_regions(root: Path, year: int, settings: Settings) -> dict[str, Build | None]:
    """Each with its last version of that year or an earlier one, which says what was sensitive. None if it has none."""
    national, rules = settings.regions.national, settings.confidentiality
    if rules is None or national is None or not has_tables(root, Partition(national, year)):
        return {}
    known = _known(root)
    names = {partition.region for partition in known if partition.year <= year}
    names |= {path.name for path in folders.entries(root / "extracts") if _is_closed(path)}
    absent = {}
    for name in sorted(names):
        if _is_closed(root / "extracts" / name) or not has_tables(root, Partition(name, year)):
            years = (p for p in reversed(known) if p.region == name and p.year <= year)
            absent[name] = _last_version(root, next(years, None))
    return absent


def _is_closed(folder: Path) -> bool:
    return folders.is_dead_link(folder) or (folder.is_dir() and not os.access(folder, os.R_OK))


@remembered
def _known(root: Path) -> list[Partition]:
    """Those with a folder of extracts, even an empty one, or with a version, a release or a refused build."""
    layout = Layout(root)
    given = {*partitions_under(root / "extracts"), *folders.partitions(root)}
    tops = (layout.current, layout.kept_versions, layout.releases, layout.refusals, layout.held_builds)
    stored = {p for top in tops for p in partitions_under(top) if p.region != ALL_REGIONS}
    return sorted(stored | {p for p in given if not only_lends_prices(root, p)})


@remembered
def _last_version(root: Path, partition: Partition | None) -> Build | None:
    if partition is None:
        return None
    if build := next(iter(current_builds(root, [partition])), None) or latest_version(root, partition):
        return build
    with suppress(DamageError):
        return next((Build.at(folder) for folder in reversed(release_folders(root, partition))), None)
    return None
