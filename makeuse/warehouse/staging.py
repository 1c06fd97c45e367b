"""Write a build's Parquet files aside, where no reader looks until they are published."""

import hashlib
import uuid
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from makeuse.core.acceptances import with_acceptances, with_joint_acceptances
from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError
from makeuse.core.findings import findings_table, rated, rated_by_region
from makeuse.core.inputs import Inputs
from makeuse.core.outcome import Outcome, findings_so_far
from makeuse.core.partitions import Partition
from makeuse.core.schemas import OUTPUTS, table_file
from makeuse.core.schemas.account_tables import CHECKS, FINDINGS
from makeuse.core.schemas.declarations import PARTITION_COLUMNS
from makeuse.core.schemas.plausibility_tables import PLAUSIBILITY
from makeuse.core.schemas.project_tables import ACCEPTANCES
from makeuse.core.schemas.regional_tables import ALL_REGIONS, JOINT_CHECKS, JOINT_FINDINGS, TRADE
from makeuse.core.schemas.volume_tables import PRICE_INDEXES, PRICES
from makeuse.core.settings import Settings
from makeuse.core.version import FORMAT_VERSION, VERSION
from makeuse.files.acceptance_files import acceptances_by_region
from makeuse.warehouse.builds import Build, Manifest, current_builds, gdp_by_region, version_numbers
from makeuse.warehouse.checksums import DamageError, file_hashes
from makeuse.warehouse.closed_folders import make_folders
from makeuse.warehouse.disk_writes import long_paths_explained, remove_folder
from makeuse.warehouse.layout import MANIFEST, PUBLIC, Layout
from makeuse.warehouse.release_records import released_numbers
from makeuse.warehouse.switch_log import read_log
from makeuse.warehouse.year_builds import YearBuild, YearManifest, stamps

# The tag of a Dagster run that sets `hold_for_review`.
HOLD_TAG = "makeuse/hold_for_review"


@dataclass(frozen=True)
class Run:
    """One attempt to build one region and year, or all the regions of a year together."""

    root: Path
    partition: Partition
    run_id: str = field(default_factory=lambda: str(uuid.uuid4()))
    job: str = "build"
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    hold_for_review: bool = False  # Nobody is watching, so unaccepted warnings keep it from being published.

    @property
    def folder(self) -> Path:
        return Layout(self.root).work(self.partition) / self.run_id

    def discard(self) -> None:
        remove_folder(self.folder)


def build_tables(inputs: Inputs, outcomes: Sequence[Outcome[Any]]) -> dict[str, pd.DataFrame]:
    """Every table of a build but its findings and checks."""
    tables = {name: table for outcome in outcomes for name, table in outcome.tables.items()}
    if assessed := [outcome.plausibility for outcome in outcomes if outcome.plausibility is not None]:
        tables[PLAUSIBILITY.name] = pd.concat(assessed)
    if TRADE.name in inputs.extracts:  # Kept with the version, so that a rollback brings its trade back too.
        tables[TRADE.name] = inputs.extracts[TRADE.name]
    if PRICES.name in inputs.extracts:  # Later years need them after this year's extracts have been archived.
        tables[PRICE_INDEXES.name] = inputs.extracts[PRICES.name]
    return tables


def stage_build(run: Run, inputs: Inputs, accounts: Accounts, outcomes: Sequence[Outcome[Any]]) -> Build:
    tables = build_tables(inputs, outcomes)
    tables[FINDINGS.name] = reviewed_findings(inputs, accounts, outcomes)
    tables[CHECKS.name] = _checks(outcomes)

    folder = run.folder / "build"
    hashes = write_tables(folder, run.partition, tables, conform=True)
    write_tables(folder / PUBLIC, run.partition, {p: t for outcome in outcomes for p, t in outcome.public.items()})
    manifest = Manifest(
        format_version=FORMAT_VERSION,
        product_version=VERSION,
        region=run.partition.region,
        year=run.partition.year,
        version=_version_of(run),
        run_id=run.run_id,
        job=run.job,
        started=run.started,
        inputs=dict(sorted(inputs.hashes.items())),
        settings=asdict(inputs.settings),
        tables={name: digest for name, digest in hashes.items() if not OUTPUTS[name].is_microdata},
        microdata={name: digest for name, digest in hashes.items() if OUTPUTS[name].is_microdata},
        gdp=accounts.gdp,
    )
    manifest.write(folder)
    return Build(folder, manifest)


def reviewed_findings(inputs: Inputs, accounts: Accounts, outcomes: Iterable[Outcome[Any]]) -> pd.DataFrame:
    """The findings of every stage, with their severities and the analysts' acceptances."""
    found = findings_table(findings_so_far(outcomes))
    file = inputs.files.get(ACCEPTANCES.name, "")
    return with_acceptances(rated(found, accounts.gdp["income"]), inputs.acceptances, file)


def sealed(staged: Build) -> Build:
    """With the checksum of every file in its manifest. Nothing is added to the folder afterwards."""
    files = {name: digest for name, digest in file_hashes(staged.folder).items() if name != MANIFEST}
    for name, digest in staged.manifest.every_table.items():
        if files.get(table_file(name)) != digest:
            raise DamageError(f"{staged.folder / table_file(name)} changed before it was published. Build again.")
    manifest = replace(staged.manifest, files=files)
    manifest.write(staged.folder)
    return Build(staged.folder, manifest)


def last_number(root: Path, partition: Partition) -> int:
    """The highest that was ever given out, even if its folder is pruned or lost."""
    current = (build.manifest.version for build in current_builds(root, [partition]))
    kept = (*version_numbers(root, partition), *released_numbers(root, partition))
    return max([*current, *kept, *read_log(Layout(root), partition).numbers], default=0)


def _version_of(run: Run) -> int:
    """The next number, unless Dask is repeating a run whose worker died after keeping its version."""
    last = last_number(run.root, run.partition)
    with suppress(RefusalError):
        if Manifest.read(Layout(run.root).version(run.partition, last)).run_id == run.run_id:
            return last
    return last + 1


def stage_year(
    run: Run, builds: Sequence[Build], expected: Sequence[str], settings: Settings, outcomes: Sequence[Outcome[Any]]
) -> YearBuild:
    """The outcomes' tables have a `region` column, and several may add rows to one table."""
    parts: dict[str, list[pd.DataFrame]] = {JOINT_CHECKS.name: [_checks(outcomes).assign(region=ALL_REGIONS)]}
    for outcome in outcomes:
        for name, table in outcome.tables.items():
            parts.setdefault(name, []).append(table)
    found = rated_by_region(pd.concat(parts[JOINT_FINDINGS.name], ignore_index=True), gdp_by_region(builds))
    accepted = acceptances_by_region(run.root, (build.partition for build in builds), settings.reading)
    parts[JOINT_FINDINGS.name] = [with_joint_acceptances(found, accepted)]
    folder, year, hashes = run.folder / "build", run.partition.year, {}
    for name, frames in sorted(parts.items()):
        own = OUTPUTS[name]
        whole = replace(own, columns=(*PARTITION_COLUMNS, *own.columns), key=("region", *own.key))
        rows = pa.Table.from_pandas(whole.conform(pd.concat(frames).assign(year=year)), preserve_index=False)
        hashes[name] = write_parquet(folder / f"{name}.parquet", rows.replace_schema_metadata(None))
    manifest = YearManifest(
        FORMAT_VERSION, VERSION, year, run.run_id, run.started, stamps(builds), list(expected), asdict(settings), hashes
    )
    manifest.write(folder)
    return YearBuild(folder, manifest)


def _checks(outcomes: Sequence[Outcome[Any]]) -> pd.DataFrame:
    checks = [
        (check.name, check.passed, check.worst, check.description) for outcome in outcomes for check in outcome.checks
    ]
    return pd.DataFrame(checks, columns=CHECKS.names)


def write_tables(
    folder: Path, partition: Partition, tables: Mapping[str, pd.DataFrame], *, conform: bool = False
) -> dict[str, str]:
    """Write each table with its region and year in front, and return the files' hashes."""
    hashes = {}
    with ThreadPoolExecutor(1) as writer:  # One table is written while the next is sorted.
        for name, given in sorted(tables.items()):
            frame = OUTPUTS[name].conform(given) if conform else given
            table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata(None)
            table = table.add_column(0, "region", pa.repeat(partition.region, len(frame)))
            table = table.add_column(1, "year", pa.repeat(partition.year, len(frame)))
            hashes[name] = writer.submit(write_parquet, folder / table_file(name), table)
    return {name: digest.result() for name, digest in hashes.items()}


def write_parquet(path: Path, table: pa.Table) -> str:
    sink = pa.BufferOutputStream()
    # Figures seldom repeat, and trying a dictionary on them doubles the time.
    codes = [column.name for column in table.schema if not pa.types.is_floating(column.type)]
    pq.write_table(table, sink, store_schema=False, use_dictionary=codes)
    content = sink.getvalue()
    with long_paths_explained():  # No later path of a build is as long as these.
        make_folders(path.parent)
        path.write_bytes(content)
    return hashlib.sha256(content).hexdigest()
