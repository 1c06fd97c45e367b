import json
import os
import zipfile
from pathlib import Path

import pytest
from support import makeuse


def unpacked(folder):
    with zipfile.ZipFile(Path(__file__).with_name("project.zip")) as archive:
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    """The released project, which no command is run on."""
    return unpacked(tmp_path_factory.mktemp("original"))


@pytest.fixture
def released(tmp_path):
    """The released project as an upgrade finds it. Unzipping loses the time by which the DuckDB file is trusted."""
    root = unpacked(tmp_path / "project")
    _, written = json.loads((root / "warehouse/.scratch/database.json").read_text(encoding="utf-8"))["file"]
    os.utime(root / "warehouse/makeuse.duckdb", ns=(written, written))
    return root


@pytest.fixture(scope="session")
def rebuilt(tmp_path_factory):
    """A copy with 2001 built again. Its times are lost, so DuckDB is remade from old and new Parquet files."""
    root = unpacked(tmp_path_factory.mktemp("rebuilt"))
    result = makeuse("build", root, "--year", 2001, "--force")
    assert result.status == 0, result.err
    return root
