import ast
from pathlib import Path

import pytest

from makeuse.core.finding_kinds import KINDS, SUBJECTS, kind_named
from makeuse.core.findings import Finding, severity_of

ROOT = Path(__file__).parents[2]
SOURCES = [
    ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("makeuse", "assets", "expectations", "pipelines")
    for path in (ROOT / folder).rglob("*.py")
    if path.parent.name != "finding_kinds"
]
# What each f-string that builds a kind can come to.
BUILT = {
    "{}_gap": {"commodity_gap", "industry_gap"},
    "{}_moved": {"commodity_moved", "industry_moved"},
    "gdp_{}": {"gdp_revised", "gdp_changed"},
    "multiplier_{}": {"multiplier_revised", "multiplier_changed"},
    "new_{}": {"new_commodity", "new_industry"},
    "trade_above_{}": {"trade_above_exports", "trade_above_imports"},
    "trade_{}_gap": {"trade_exports_gap", "trade_imports_gap"},
}


def nodes(tree, kind):
    return [node for node in ast.walk(tree) if isinstance(node, kind)]


def kind_arguments(tree, makers=("Finding", "note", "warn")):
    calls = [call for call in nodes(tree, ast.Call) if ast.unparse(call.func).split(".")[-1] in makers]
    return [call.args[0] for call in calls if call.args and ast.unparse(call.func) != "warnings.warn"]


def possible(node, tree):
    """The expressions that a node may stand for, following the module's variables, dictionaries and parameters."""
    if isinstance(node, ast.IfExp):
        return possible(node.body, tree) + possible(node.orelse, tree)
    if isinstance(node, ast.Subscript):
        tables = [table for table in possible(node.value, tree) if isinstance(table, ast.Dict)]
        return [value for table in tables for value in table.values]
    if not isinstance(node, ast.Name):
        return [node]
    found = []
    for assignment in nodes(tree, ast.Assign):
        target = assignment.targets[0]
        names = [ast.unparse(part) for part in getattr(target, "elts", ())]
        if ast.unparse(target) == node.id and node.id not in {n.id for n in nodes(assignment.value, ast.Name)}:
            found += possible(assignment.value, tree)
        elif node.id in names:
            tuples = [value for value in possible(assignment.value, tree) if isinstance(value, ast.Tuple)]
            found += [value.elts[names.index(node.id)] for value in tuples]
    for loop in nodes(tree, ast.comprehension):
        table, _, method = ast.unparse(loop.iter).partition(".")
        if method == "items()" and ast.unparse(getattr(loop.target, "elts", [loop.target])[0]) == node.id:
            found += [key for value in possible(ast.Name(table), tree) for key in getattr(value, "keys", ())]
            stored = [one for one in nodes(tree, ast.Subscript) if isinstance(one.ctx, ast.Store)]
            found += [one.slice for one in stored if ast.unparse(one.value) == table]
    for function in nodes(tree, ast.FunctionDef):
        if function.args.args and function.args.args[0].arg == node.id and node in kind_arguments(function):
            found += kind_arguments(tree, [function.name])
    return found


def kinds_used(tree):
    used = set()
    for node in (node for argument in kind_arguments(tree) for node in possible(argument, tree)):
        if isinstance(node, ast.JoinedStr):
            pattern = "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
            used |= BUILT.get(pattern, {pattern})
        elif isinstance(node, ast.Constant):
            used.add(node.value)
    return used


def test_every_kind_in_the_source_is_declared():
    used = set().union(*map(kinds_used, SOURCES))
    assert used - set(KINDS) == set()
    indirect = {"dashes", "fixed_supply", "trade_missing", "ranges_strained", "margin_rate_jump", "trade_exports_gap"}
    assert indirect <= used


def test_every_declared_kind_is_used():
    written = {node.value for tree in SOURCES for node in nodes(tree, ast.Constant)}
    assert set(KINDS) - written - set().union(*map(kinds_used, SOURCES)) == set()


def test_each_kind_is_declared_once_and_in_full():
    kinds = [kind for kinds in SUBJECTS.values() for kind in kinds]
    assert len(kinds) == len(KINDS) == len({kind.title for kind in kinds})
    assert [k.name for k in kinds if not (k.meaning and k.likely_cause and k.remedy)] == []
    assert [k.name for k in kinds if k.material and k.severity != "warning"] == []


@pytest.mark.parametrize(
    ("finding", "gdp", "severity"),
    [
        (Finding("commodity_gap", "01", 1.0, ""), 19e6, "note"),
        (Finding("commodity_gap", "01", -5.0, ""), 100.0, "warning"),
        (Finding("commodity_gap", "01", 1.0, ""), 0.0, "warning"),
        (Finding("commodity_gap", "01", 1.0, "", severity="warning"), 19e6, "warning"),
        (Finding("non_response", "01", 50.0, ""), 100.0, "note"),
        (Finding("ignored_file", "", 0.0, ""), 100.0, "warning"),
        (Finding("of_another_version", "", 50.0, ""), 100.0, "note"),
    ],
)
def test_severity_follows_the_kind_and_the_size_of_the_economy(finding, gdp, severity):
    assert severity_of(finding, gdp) == severity


def test_a_kind_that_is_not_declared_still_has_a_title():
    assert kind_named("of_another_version").title == "Of another version"
