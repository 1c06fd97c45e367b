import copy
import json
from functools import reduce
from pathlib import Path

import pytest
from release.surface import breaks, surface

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text(encoding="utf-8"))
GONE = object()
OPEN = ("python", "makeuse.open_project", "parameters")


def changed(place, value):
    current = copy.deepcopy(RELEASED)
    parent = reduce(dict.__getitem__, place[:-1], current)
    if value is GONE:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return current


def test_all_that_was_released_is_still_there(rebuilt):
    assert list(breaks(RELEASED, surface(rebuilt))) == []


@pytest.mark.parametrize(
    ("place", "value", "said"),
    [
        (("commands", "rollback"), GONE, "is gone"),
        (("commands", "build", "--force"), GONE, "is gone"),
        (("commands", "build", "--why"), {"required": True}, "is new and required"),
        (("commands", "build", "--year", "required"), True, "was False and is True"),
        (("commands", "build", "--region", "choices"), ["T"], "was None and is ['T']"),
        (("commands", "export", "--format", "choices"), ["xlsx"], "lost csv"),
        (("settings", "balancing.max_steps", "default"), "100", "was 200 and is 100"),
        (("inputs", "extracts/make", "source"), {"required": True}, "is new and required"),
        (("outputs", "make", "value"), "text", "was number and is text"),
        (("duckdb", "use_titled", "value"), GONE, "is gone"),
        (("public", "detail/totals.parquet"), GONE, "is gone"),
        (("dagster", "jobs"), ["build", "interregional"], "lost rebalance"),
        (("python", "result of Project.impact", "members", "totals"), GONE, "is gone"),
        ((*OPEN, "year", "position"), 1, "was 2 and is 1"),
        ((*OPEN, "year", "position"), GONE, "is gone"),
    ],
)
def test_a_break_is_noticed(place, value, said):
    assert list(breaks(RELEASED, changed(place, value))) == [f"/{'/'.join(place)} {said}"]


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (("commands", "new"), {"DIR": {"required": True}}),
        (("commands", "build", "--quiet"), {"required": False}),
        (("commands", "adjust", "--author", "required"), False),
        (("commands", "export", "--format", "choices"), ["ods", "xlsx", "csv"]),
        (("commands", "export", "--format", "choices"), None),
        (("outputs", "findings", "severity"), "text"),
        ((*OPEN, "version", "position"), 3),
    ],
)
def test_an_addition_is_free(place, value):
    assert list(breaks(RELEASED, changed(place, value))) == []
