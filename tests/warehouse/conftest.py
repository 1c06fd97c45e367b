import shutil

import pytest
from warehouse.numbered import new_project


@pytest.fixture(scope="session")
def three_versions(tmp_path_factory):
    return new_project(tmp_path_factory.mktemp("numbered"), versions=3)


@pytest.fixture
def root(three_versions, tmp_path):
    return shutil.copytree(three_versions, tmp_path / "project")
