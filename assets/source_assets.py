"""Where lineage starts: the project's own files, and what a year reads of the years before."""

from collections.abc import Mapping
from typing import NamedTuple

import dagster as dg

from makeuse.assets.name_prefix import Prefix
from makeuse.assets.partition_keys import by_region_and_year
from makeuse.files.settings_file import SETTINGS_FILE


class InputFiles(NamedTuple):
    """`paths` are how their names begin in a manifest."""

    name: str
    paths: tuple[str, ...]
    description: str


SOURCES = (
    InputFiles("extracts", ("extracts/",), "The tables and survey returns in `extracts/<region>/<year>/`."),
    InputFiles("survey_descriptions", ("surveys/",), "How to read each survey's own files, from `surveys/`."),
    InputFiles("classifications", ("classifications/",), "The codes of commodities, industries and final demand."),
    InputFiles("concordances", ("concordances/",), "What the surveys' items, and earlier years' codes, become."),
    InputFiles("settings", (SETTINGS_FILE,), f"`{SETTINGS_FILE}`."),
    InputFiles("ledger", ("adjustments/",), "The analysts' corrections, in `adjustments/`."),
    InputFiles("accepted_warnings", ("accepted/",), "The warnings that an analyst has accepted, in `accepted/`."),
    InputFiles("expectation_files", ("expectations/",), "The office's own expectations, in `expectations/`."),
    # Dagster lets an asset depend on its own earlier partitions only where they are time windows.
    InputFiles(
        "previous_year",
        ("warehouse/", "public/"),
        "What `warehouse` published for the region's earlier years: the reference, margin rates, volumes and releases.",
    ),
)


def source_specs(prefix: Prefix) -> list[dg.AssetSpec]:
    return [
        dg.AssetSpec(
            prefix.key(source.name),
            description=source.description,
            group_name=prefix.name("sources"),
            partitions_def=by_region_and_year(prefix),
        )
        for source in SOURCES
    ]


def hashes_by_source(inputs: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """A manifest's hashes, for each source that the build read."""
    found = {s.name: {path: digest for path, digest in inputs.items() if path.startswith(s.paths)} for s in SOURCES}
    return {name: hashes for name, hashes in found.items() if hashes}
