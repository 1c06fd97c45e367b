"""The regions and years whose extracts can give tables."""

from pathlib import Path

from makeuse.core.partitions import Partition
from makeuse.files import folders
from makeuse.files.described.survey_paths import plain_extracts, raw_files
from makeuse.files.notices import Notices
from makeuse.files.one_look import remembered


@remembered
def extract_paths(root: Path, partition: Partition) -> dict[str, Path]:
    return plain_extracts(root, partition, Notices(""))


@remembered
def has_tables(root: Path, partition: Partition) -> bool:
    """Not if its folder is gone or empty, is spelt in another case, or holds only `prices`."""
    if partition.region not in (path.name for path in folders.entries(root / "extracts")):
        return False
    if folders.is_dead_link(partition.under(root / "extracts")):
        return True  # For all that is known. Reading it will refuse it.
    held = folders.entries(partition.under(root / "extracts"))
    if not any(path.stem.casefold() == "prices" for path in held):
        return bool(held)
    return list(extract_paths(root, partition)) != ["prices"] or bool(raw_files(root, partition))


def only_lends_prices(root: Path, partition: Partition) -> bool:
    """Whether the folder holds nothing but `prices`, for the region's later or earlier tables. It needs no build."""
    if has_tables(root, partition) or len(folders.entries(partition.under(root / "extracts"))) != 1:
        return False
    return any(other.region == partition.region and has_tables(root, other) for other in folders.partitions(root))
