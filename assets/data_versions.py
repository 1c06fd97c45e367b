"""Data versions, from the hashes in the manifest of what was published."""

import hashlib
import json
from collections.abc import Mapping

from makeuse.core.stages import Stage
from makeuse.warehouse.builds import Manifest
from makeuse.warehouse.year_builds import YearManifest


def version_of(hashes: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(hashes, sort_keys=True).encode()).hexdigest()[:16]


def data_version(stage: Stage, manifest: Manifest | YearManifest, *, publishes: bool) -> str:
    """That of every table for the stage that publishes, and otherwise of the stage's own tables.

    A stage that stores none takes that of the inputs, which decide its value.
    """
    own = {table.name: manifest.tables[table.name] for table in stage.tables if table.name in manifest.tables}
    inputs = manifest.inputs if isinstance(manifest, Manifest) else manifest.builds
    return version_of(manifest.tables if publishes else own or inputs)
