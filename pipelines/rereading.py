"""Before a year is called up to date, read it as `check` does, unless it has been read in these surroundings.

Hashes cover a year's own files. What those files mean also depends on the project's other regions and on the date.
"""

from dataclasses import replace
from pathlib import Path

from makeuse.core.errors import RefusalError
from makeuse.core.findings import findings_in
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.files.input_listing import surroundings
from makeuse.files.notices import reading_warnings
from makeuse.warehouse.builds import Build, current_builds
from makeuse.warehouse.freshness import changed_files, has_todays_inputs
from makeuse.warehouse.reading_verdicts import reading_verdict, record_verdict


def checked_inputs(root: Path, partition: Partition) -> tuple[Inputs, int]:
    """All that a build reads, and how many of the user's own expectations it will test."""
    # These are slow to import, and a build with nothing to do seldom needs them.
    from makeuse.compilation.previous_year import load_inputs
    from makeuse.reports.own_expectations.expectation_folder import read_expectations

    inputs = load_inputs(root, partition)
    expectations, remarks = read_expectations(inputs)
    return replace(inputs, findings=(*inputs.findings, *remarks)), len(expectations)


def reread(root: Path, *partitions: Partition) -> None:
    """Record the verdicts, which every judgment of what is out of date then follows."""
    for build in current_builds(root, partitions):
        partition = build.partition
        if reading_verdict(root, build) is None and has_todays_inputs(root, partition, build):
            seen = surroundings(root, partition.year)
            record_verdict(root, build, seen, reads_alike=_reads_alike(root, partition, build))


def _reads_alike(root: Path, partition: Partition, build: Build) -> bool:
    try:
        inputs, _ = checked_inputs(root, partition)
        then = findings_in(build.table("findings"))
    except RefusalError:
        return False  # The build will say why.
    waivers = [{f.message for f in found if f.kind == "doubtful_waiver"} for found in (inputs.findings, then)]
    new_warnings = {*reading_warnings(inputs.findings)} - {*reading_warnings(then)}
    return not new_warnings and waivers[0] == waivers[1] and not changed_files(build, dict(inputs.hashes))
