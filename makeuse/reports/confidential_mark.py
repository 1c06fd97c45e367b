"""Whether what is made from a build is confidential."""

from pathlib import PurePosixPath

from makeuse.warehouse.builds import Build

_EXTRACTS = {"manufactures": "it draws on establishments' returns", "hidden_cells": "it shows cells listed as hidden"}


def confidential_because(build: Build) -> str:
    """The reason, to follow "because"; empty when the build has none."""
    if build.settings.confidentiality is not None:
        return "it draws on the tables before disclosure control"
    paths = (PurePosixPath(path) for path in build.manifest.inputs)
    extracts = {path.stem.lower() for path in paths if path.parts[0] == "extracts"}
    return next((reason for name, reason in _EXTRACTS.items() if name in extracts), "")
