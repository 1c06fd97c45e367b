"""Read the tables of accepted warnings apart from a build."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import pandas as pd

from makeuse.core.errors import RefusalError
from makeuse.core.inputs import no_rows
from makeuse.core.partitions import Partition
from makeuse.core.schemas.project_tables import ACCEPTANCES
from makeuse.core.settings.file_settings import Reading
from makeuse.files import limits
from makeuse.files.folders import relative
from makeuse.files.notices import Notices
from makeuse.files.review_files import review_file
from makeuse.files.table_reader import read_table


def read_acceptances(root: Path, partition: Partition, options: Reading) -> tuple[pd.DataFrame, str]:
    """The rows, and the name of the file that has or would have them."""
    path = review_file(root, ACCEPTANCES, partition, Notices(""))
    path = path or root / ACCEPTANCES.name / partition.region / f"{partition.year}.csv"
    file = relative(root, path)
    is_blank = not path.exists() or not limits.read_bytes(path, file).strip()
    return no_rows(ACCEPTANCES) if is_blank else read_table(path, ACCEPTANCES, options=options, file=file), file


def acceptances_by_region(
    root: Path, partitions: Iterable[Partition], options: Reading
) -> dict[str, tuple[pd.DataFrame, str]]:
    """A file that cannot be read accepts nothing. Its region's own build is refused, and says why."""
    found = {}
    for partition in partitions:
        with suppress(RefusalError, OSError):
            found[partition.region] = read_acceptances(root, partition, options)
    return found
