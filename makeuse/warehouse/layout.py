"""Where builds put things inside a project folder."""

from dataclasses import dataclass
from pathlib import Path

from makeuse.core.partitions import Partition
from makeuse.files.draft_store import DRAFTS

MANIFEST = "manifest.json"
REPORT = "report.html"
PUBLIC = "public"


@dataclass(frozen=True)
class Layout:
    root: Path

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse"

    @property
    def database(self) -> Path:
        return self.warehouse / "makeuse.duckdb"

    @property
    def current(self) -> Path:
        return self.warehouse / "current"

    @property
    def interregional(self) -> Path:
        return self.warehouse / "interregional"

    @property
    def held_builds(self) -> Path:
        return self.warehouse / "held"

    @property
    def releases(self) -> Path:
        """A copy of each version that was handed out. Nothing changes or removes one."""
        return self.warehouse / "released"

    @property
    def logs(self) -> Path:
        """Which version was made current or released, and when."""
        return self.warehouse / "history"

    @property
    def kept_versions(self) -> Path:
        return self.warehouse / "versions"

    @property
    def set_aside(self) -> Path:
        """What a repair found in the wrong place. Nothing removes it."""
        return self.warehouse / "set_aside"

    @property
    def refusals(self) -> Path:
        return self.warehouse / "refused"

    @property
    def public(self) -> Path:
        return self.root / PUBLIC

    @property
    def public_incoming(self) -> Path:
        """Inside `public/`, which may be on another disk than the warehouse. It never holds anything confidential."""
        return self.public / ".incoming"

    @property
    def scratch(self) -> Path:
        """Work in progress. It is under `warehouse/` because it may be confidential."""
        return self.warehouse / ".scratch"

    @property
    def publishing_lock(self) -> Path:
        return self.scratch / "publishing.lock"

    @property
    def incoming(self) -> Path:
        return self.scratch / "incoming"

    @property
    def runs(self) -> Path:
        return self.scratch / "runs"

    @property
    def database_stamp(self) -> Path:
        return self.scratch / "database.json"

    @property
    def pending(self) -> Path:
        return self.scratch / "pending.json"

    @property
    def drafts(self) -> Path:
        return self.root / DRAFTS

    @property
    def dagster(self) -> Path:
        return self.root / ".dagster"

    def year(self, year: int) -> Path:
        return self.interregional / str(year)

    def log(self, partition: Partition) -> Path:
        return self.logs / partition.region / f"{partition.year}.json"

    def rollback_marker(self, partition: Partition) -> Path:
        """There from the start of a rollback until its command has ended."""
        return self.scratch / "rollbacks" / partition.region / f"{partition.year}.json"

    def work(self, partition: Partition) -> Path:
        return partition.under(self.runs)

    def versions(self, partition: Partition) -> Path:
        return partition.under(self.kept_versions)

    def version(self, partition: Partition, number: int) -> Path:
        return self.versions(partition) / f"{number:04d}"

    def release(self, partition: Partition, number: int) -> Path:
        return partition.under(self.releases) / f"{number:04d}"

    def refused(self, partition: Partition) -> Path:
        return partition.under(self.refusals)

    def held(self, partition: Partition) -> Path:
        return partition.under(self.held_builds)
