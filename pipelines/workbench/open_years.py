"""What all the analysts at one workbench share: the years in memory, and the publisher."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from makeuse.compilation.previews import WarmYear
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition, only
from makeuse.files.project_files import list_partitions
from makeuse.pipelines.publisher import Publisher
from makeuse.warehouse.builds import open_version
from makeuse.warehouse.layout import REPORT, Layout

HELD, REFUSED = "held", "refused"


class OpenYears:
    def __init__(self, root: Path, first: Partition) -> None:
        self.root, self.first, self.publisher = root, first, Publisher(root)
        self._years: dict[Partition, WarmYear] = {}

    def year(self, partition: Partition) -> WarmYear:
        return self._years.setdefault(partition, WarmYear(self.root, partition))

    def warm_up(self) -> None:
        with suppress(RefusalError):  # The page will say why.
            self.year(self.first).preview()
        with suppress(RefusalError):
            self.publisher.warm_up()

    def report(self, partition: Partition, version: str) -> Path:
        """Of a version by its number, or of the build that is held or was refused."""
        layout, known = Layout(self.root), only(list_partitions(self.root), *partition, "folder of extracts")
        if version.isdecimal():
            path = open_version(self.root, known, int(version)).folder / REPORT
        else:
            path = (layout.held(known) if version == HELD else layout.refused(known)) / REPORT
        if not path.is_file():
            raise RefusalError(f"{known} has no such report.")
        return path

    def command(self, name: str, partition: Partition, *flags: str) -> str:
        """What a command prints. Rollback and release are rare, so the page runs the very commands."""
        arguments = [name, str(self.root), f"--region={partition.region}", f"--year={partition.year}", *flags]
        done = subprocess.run(
            [sys.executable, "-P", "-m", "makeuse.pipelines.cli", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        if done.returncode:
            raise RefusalError(done.stdout.strip())
        return done.stdout.strip()
