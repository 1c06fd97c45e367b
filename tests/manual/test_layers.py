import ast
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Each may import only those before it.
ORDER = [
    *("sql", "core", "balancing", "files", "warehouse", "surveys", "compilation", "models", "disclosure", "reports"),
    *("importers", "examples", "regionalising"),
    *("great_expectations", "dagster", "expectations", "assets", "pipelines"),
]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                yield name.removeprefix("makeuse.").split(".")[0]


@pytest.mark.thorough
def test_imports_run_one_way():
    sources = [
        (rank, path)
        for rank, name in enumerate(ORDER)
        for folder in (ROOT / name, ROOT / "makeuse" / name)
        for path in folder.rglob("*.py")
    ]
    backwards = [(str(path), name) for rank, path in sources for name in imported(path) if name in ORDER[rank + 1 :]]
    assert len(sources) > 100
    assert backwards == []


def test_every_folder_of_the_library_has_its_place_in_that_order():
    assert {path.parent.name for path in ROOT.glob("makeuse/*/__init__.py")} <= set(ORDER)


def test_no_two_modules_share_a_name():
    folders = ("makeuse", "assets", "expectations", "pipelines", "sql", "tests", "benchmarks")
    names = Counter(path.name for folder in folders for path in (ROOT / folder).rglob("*.py"))
    assert {name for name, count in names.items() if count > 1} == {"__init__.py", "conftest.py"}
