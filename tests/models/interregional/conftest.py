import shutil

import pytest


@pytest.fixture
def project(built_regions, tmp_path):
    return shutil.copytree(built_regions[0], tmp_path / "project")
