"""Whether what is made from a build is confidential."""

from pathlib import PurePosixPath

from makeuse.core.schemas.household_tables import HOUSEHOLD_MEANS
from makeuse.core.schemas.survey_tables import RETURN_LINES
from makeuse.warehouse.builds import Build

_EXTRACTS = {"manufactures": "it draws on establishments' returns", "hidden_cells": "it shows cells listed as hidden"}
# A described survey's files may have any name, so it is known by what the build wrote.
_TABLES = {RETURN_LINES.name: _EXTRACTS["manufactures"], HOUSEHOLD_MEANS.name: "it draws on households' returns"}


def confidential_because(build: Build) -> str:
    """The reason, to follow "because"; empty when the build has none."""
    if build.settings.confidentiality is not None:
        return "it draws on the tables before disclosure control"
    if build.settings.regionalized and build.settings.regionalized.confidential:
        return "it is scaled from a nation's table that may hold confidential cells"
    for table, reason in _TABLES.items():
        if table in build.manifest.every_table:
            return reason
    paths = (PurePosixPath(path) for path in build.manifest.inputs)
    extracts = {path.stem.lower() for path in paths if path.parts[0] == "extracts"}
    return next((reason for name, reason in _EXTRACTS.items() if name in extracts), "")
