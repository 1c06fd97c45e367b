"""A project's own expectations, on the worked example. Expected figures are from its answer key."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import dagster as dg
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built
from support import DATA, append, dagster_text, makeuse, write

from makeuse.compilation.previous_year import load_inputs
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.core.schemas import OUTPUTS
from makeuse.core.stages import run_stage
from makeuse.expectations.adapter import SuiteJudge
from makeuse.files.templates import project_templates
from makeuse.pipelines.instance import open_instance
from makeuse.reports.own_expectations.expectation_folder import read_expectations
from makeuse.reports.own_expectations.expectation_names import Vocabulary
from makeuse.reports.own_expectations.expectation_stage import own_expectations
from makeuse.reports.own_expectations.saved_suites import TYPES
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.freshness import is_up_to_date

FILE = "expectations/office.csv"
HEADER = "table,column,where,expect,min,max,values,severity,region,year,reason"
T = Partition("T", 2000)


def table_of(*rows):
    """Each row is padded with blanks, and given a reason."""
    return "\n".join([HEADER, *(row + "," * (10 - row.count(",")) + "we know" for row in rows), ""])


def suite_of(*expectations, **more):
    return json.dumps({"expectations": list(expectations), **more}, indent=1)


def saved(kind, **arguments):
    return {"type": f"expect_{kind}", "kwargs": arguments}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    """The outcomes of the stages before, made once. Two of its commodities form the level's code `goods`."""
    root = shutil.copytree(DATA / "tiny", tmp_path_factory.mktemp("own") / "tiny")
    path = root / "classifications/commodities.csv"
    pd.read_csv(path, dtype=str).assign(level_S=["goods"] * 2 + ["services"] * 3).to_csv(path, index=False)
    outcomes = built(root, until=own_expectations.name).outcomes
    return {name: outcome for name, outcome in outcomes.items() if name != own_expectations.name}


@pytest.fixture(scope="module")
def judged(earlier):
    def judge(files, **changed):
        root = earlier["project_inputs"].value.root
        shutil.rmtree(root / "expectations", ignore_errors=True)
        write(root, files if isinstance(files, dict) else {FILE: table_of(*files)})
        return run_stage(own_expectations, None, earlier | changed, SuiteJudge())

    return judge


def failures(outcome):
    return [problem.message for check in outcome.checks for problem in check.problems]


@pytest.mark.parametrize(
    "row",
    [
        "gdp,,,between,2037.2,2037.2",
        "make,,,sum,2900,2900",
        "make,,commodity = goods,total,1400,1400",
        "Make,Value,industry <> S,Mean,700,700",
        "make,,industry = F | M,smallest,400",
        "make,,value < 1000; industry != S,max,400,400",
        "extracts/use,,,rows,1,1",
        "manufactures,,flow = purchases; item = payroll,between,100,150",
        "manufactures,establishment | flow | item,,unique",
        "famex,group,,one_of,,,low | high",
        "make,commodity,industry = F,one_of,,,goods",
        "outputs,,,one_of,,,400 | 1.5e3",
        "extracts/margins,rate,,not_blank",
        "extracts/margins,rate,purchaser =,between,0.1,0.1",
        "changes,balanced,table_name = use; row = 04; col = X,between,200,200",
        "gdp,,,between,0,1,,,,2001",
    ],
)
def test_what_holds_passes(judged, row):
    outcome = judged([row, "gdp,,,between,1"])
    assert [(check.name, check.passed) for check in outcome.checks] == [("own_blocking_expectations", True)]


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("gdp,,,between,,2037.1999,,,T,2000", "GDP to be at most 2,037.1999, but it is 2,037.2."),
        ("make,,industry <> S,between,500", "but 1 of 2 rows failed: F / 01 is 400."),
        ("make,,,sum,2901,3000", "the sum of value in make to be between 2,901 and 3,000, but it is 2,900."),
        ("outputs,,,mean,,900", "it is 950."),
        ("outputs,,,smallest,401", "it is 400."),
        ("outputs,,,largest,,1499", "it is 1,500."),
        ("manufactures,,,rows,11", "it is 10."),
        ("famex,group,item = rent,one_of,,,low", "1 of 2 rows failed: high / rent (line 5 of the extract)"),
        ("famex,average,,unique", "2 of 6 rows failed: low / fresh fish is 500 (line 6"),
        ("manufactures,flow | item,,unique", "6 of 10 rows failed"),
        ("extracts/margins,purchaser,,not_blank", "2 of 4 rows failed: 01 / trade (line 2"),
        ("extracts/margins,purchaser,,one_of,,,PE", "2 of 4 rows had no value to test"),
        # A range alone would pass each of these.
        ("extracts/margins,value,,between,0,1", "4 of 4 rows had no value to test"),
        ("extracts/margins,value,,sum,0,1", "4 of 4 rows had no value to test"),
        ("use,,input = 01; purchaser = X | PE,between,1", "1 of 2 rows failed: 01 / X is 0."),
        ("use,,input = W; value < 0,between,0", "but no row matches."),
        ("household_income,,group = low | hihg,between,0", "no row has the group 'hihg' (the nearest is 'high')"),
        ("use_constant,,,between,0", "this build has no use_constant"),
        ("extracts/make,,,not_blank", "this build has no extracts/make"),
    ],
)
def test_what_does_not_hold_fails_and_says_how(judged, row, said):
    (message,) = failures(judged([row]))
    assert said in message
    assert message.endswith("Reason: we know")


@pytest.mark.parametrize("word", ["between", "smallest"])
def test_an_infinite_value_fails_a_bound_on_its_other_side(judged, earlier, word):
    gaps = earlier["gaps"].tables["gaps"]
    spoilt = replace(
        earlier["gaps"], tables={"gaps": gaps.assign(supply=gaps["supply"].mask(gaps["code"] == "F", np.inf))}
    )
    assert (
        "(blank, suppressed or infinite): industry / F." in failures(judged([f"gaps,supply,,{word},0"], gaps=spoilt))[0]
    )


@pytest.mark.parametrize("row", ["use,,input = 01; purchaser = X,sum,0,0", "make,,value < 0,rows,,0"])
def test_a_pass_on_no_rows_is_recorded(judged, row):
    outcome = judged([row])
    assert (failures(outcome), [finding.kind for finding in outcome.findings]) == ([], ["expectation_idle"])


def test_a_count_of_a_misspelt_name_does_not_pass_as_none(judged):
    assert "the nearest is 'raw cod'" in failures(judged(["manufactures,,item = Raw Cod,rows,,0"]))[0]
    assert failures(judged(["manufactures,,item = whale oil,rows,,0"])) == []


@pytest.mark.parametrize("word", ["between", "largest"])
def test_a_return_is_named_without_its_establishment_or_value(judged, word):
    (message,) = failures(judged([f"manufactures,,,{word},,500"]))
    assert ("600" in message, "e1" in message, "line 2 of the extract" in message) == (False, False, word == "between")


@settings(max_examples=8)
@given(st.sets(st.sampled_from(["01", "02", "04", "W", "OS"]), min_size=1), st.integers(0, 3000))
def test_a_sum_is_judged_as_the_answer_keys_is(judged, inputs, bound):
    key = pd.read_csv(DATA / "tiny/expected/use.csv", dtype={"input": str})
    total = key.loc[key["input"].isin(inputs), "value"].sum()
    assert bool(failures(judged([f"use,,input = {' | '.join(inputs)},sum,,{bound + 0.01}"]))) == (total > bound + 0.01)


@pytest.mark.parametrize(
    ("row", "column", "said"),
    [
        ("mkae,,,sum,1", "table", "Did you mean 'make'?"),
        ("findings,,,rows,,0", "table", "written after every expectation"),
        ("trade_shares,,,sum,1", "table", "all the regions of a year"),
        ("make,vaule,,sum,1", "column", "Did you mean 'value'?"),
        ("make,industry,,sum,1", "column", "needs a column of numbers"),
        ("gaps,,,sum,1", "column", "Name one column of gaps"),
        ("make,,commodity = 1,sum,1", "where", "Did you mean '01'?"),
        ("make,,commodity <> godos,sum,1", "where", "Did you mean 'goods'?"),
        ("make,,comodity = 01,sum,1", "where", "Did you mean 'commodity'?"),
        ("make,,commodity = 01 and industry = F,sum,1", "where", "is not one condition"),
        ("make,,commodity > 01,sum,1", "where", "only with = or <>"),
        ("make,,value > 1 000,sum,1", "where", "is not a number"),
        ("make,,industry = @print('x'),sum,1", "where", "is not a code"),
        ("multipliers,,indicator = outptu,between,1", "where", "Did you mean 'output'?"),
        ("multipliers,,model = clsoed,rows,,0", "where", "Did you mean 'closed'?"),
        ("changes,first,row = 4,between,1", "where", "Did you mean '04'?"),
        ("manufactures,,item = filets,sum,1", "where", "Did you mean 'fillets'?"),
        ("make,,,betwen,1", "expect", "Did you mean 'between'?"),
        ("make,,,sum", "min", "There is no bound"),
        ("make,,,sum,2,1", "min", "above the max"),
        ("make,,,not_blank,,5", "max", "takes no max"),
        ("make,,,rows,1.5", "min", "whole number"),
        ("make,commodity,,one_of,,,01 | 2", "values", "Did you mean '02'?"),
        ("make,,,sum,1,,,warn", "severity", "Did you mean 'warning'?"),
        ("make,,,sum,1,,,,t", "region", "Did you mean 'T'?"),
        ("mkae,,,sum,1,,,,,2001", "table", "Did you mean 'make'?"),
    ],
)
def test_a_slip_is_refused_at_its_line_and_column(judged, row, column, said):
    with pytest.raises(RefusalError) as refusal:
        judged(["gdp,,,between,1", row])
    (problem,) = refusal.value.problems
    assert (problem.file, problem.line, problem.column) == (FILE, 3, column)
    assert said in problem.message


def test_every_name_that_a_build_writes_may_be_asked_for(earlier):
    vocabulary = Vocabulary(earlier["project_inputs"].value)
    for name, table in ((name, t) for outcome in earlier.values() for name, t in outcome.tables.items()):
        for column in (column for column in OUTPUTS[name].columns if column.type == "text"):
            held = set(table[column.name]) - {""}
            assert set(vocabulary.members(column, held, None)) == held


def test_a_workbook_and_the_template_are_read_and_a_file_out_of_place_is_named(tiny):
    write(tiny, {"expectations/empty.csv": project_templates()["templates/expectations.csv"], "expectations.csv": ""})
    write(tiny, {"expectations/more.ods": "", "expectations/README.md": "Ours."})
    row = ["make", None, "commodity = 01", "sum", 0.5, None, None, "Warning", "T", 2000, "we know"]
    pd.DataFrame([row], columns=HEADER.split(",")).to_excel(tiny / "expectations/office.xlsx", index=False)
    (own,), findings = read_expectations(load_inputs(tiny, T))
    assert (own.place, own.blocking) == ("expectations/office.xlsx, line 2", False)
    assert [finding.message.split(":")[0] for finding in findings] == ["expectations.csv", "expectations/more.ods"]


def test_a_suite_that_great_expectations_saved_is_run(judged):
    import great_expectations as gx
    import great_expectations.expectations as gxe
    from great_expectations.expectations.row_conditions import Column

    goods = Column("commodity").is_in(["01", "02"]) & Column("value").is_not_null()
    expectations = [
        gxe.ExpectColumnSumToBeBetween(column="value", min_value=1400, max_value=1400, row_condition=goods),
        gxe.ExpectColumnValuesToBeBetween(column="value", min_value=500, row_condition=goods, description="Large"),
        gxe.ExpectTableRowCountToEqual(value=1, severity="warning"),
    ]
    text = json.dumps(gx.ExpectationSuite("make", expectations=expectations).to_json_dict(), indent=1)
    outcome = judged({"expectations/ours.json": text})
    (problem,) = outcome.checks[0].problems
    assert problem.message.endswith("but 1 of 2 rows failed: F / 01 is 400. Reason: Large")
    assert "expect_column_values_to_be_between" in text.splitlines()[problem.line - 1]
    assert [finding.kind for finding in outcome.findings] == ["expectation_failed"]


FIGURE, NAME = {"column": "average"}, {"column": "group"}
PAIR = {"column_A": "average", "column_B": "average"}
NAMES = ["group", "item", "average", "period"]
# For each type: arguments that the six rows of famex meet, and a change to them that they do not.
SAVED = {
    "column_values_to_be_between": (FIGURE | {"min_value": 200}, {"strict_min": True}),
    **{
        f"column_{name}_to_be_between": (FIGURE | {"min_value": figure}, {"min_value": figure + 1})
        for name, figure in {"sum": 16450, "mean": 2741, "median": 500, "min": 200, "max": 9000, "stdev": 3807}.items()
    },
    "column_value_z_scores_to_be_less_than": (FIGURE | {"threshold": 2, "double_sided": True}, {"threshold": 1}),
    "column_pair_values_a_to_be_greater_than_b": (PAIR | {"or_equal": True}, {"or_equal": False}),
    "column_value_lengths_to_be_between": (NAME | {"max_value": 4}, {"max_value": 3}),
    "column_value_lengths_to_equal": (NAME | {"value": 4, "mostly": 0.5}, {"mostly": 0.6}),
    "column_values_to_match_regex": (NAME | {"regex": "^[lh]"}, {"regex": "^l"}),
    "column_values_to_not_match_regex": (NAME | {"regex": "^x"}, {"regex": "^l"}),
    "column_values_to_be_null": (NAME | {"mostly": 0}, {"mostly": 1}),
    "column_values_to_not_be_null": (NAME, None),
    "column_values_to_be_unique": (FIGURE | {"mostly": 0.6}, {"mostly": 0.7}),
    "column_values_to_be_in_set": (NAME | {"value_set": ["low", "high"]}, {"value_set": ["low"]}),
    "column_values_to_not_be_in_set": (FIGURE | {"value_set": [1]}, {"value_set": [200]}),
    **{
        f"column_distinct_values_to_{name}_set": (NAME | {"value_set": ["low", "high"]}, {"value_set": ["middle"]})
        for name in ("be_in", "contain", "equal")
    },
    "column_unique_value_count_to_be_between": (NAME | {"min_value": 2}, {"min_value": 3}),
    "column_proportion_of_unique_values_to_be_between": (NAME | {"min_value": 0.3}, {"min_value": 0.4}),
    "column_proportion_of_non_null_values_to_be_between": (NAME | {"max_value": 1}, {"max_value": 0.9}),
    "column_pair_values_to_be_equal": ({"column_A": "item", "column_B": "item"}, {"column_B": "group"}),
    "compound_columns_to_be_unique": ({"column_list": ["group", "item"]}, {"column_list": ["group", "period"]}),
    "column_to_exist": (NAME, None),
    "table_columns_to_match_set": ({"column_set": ["item"], "exact_match": False}, {"exact_match": True}),
    "table_columns_to_match_ordered_list": ({"column_list": NAMES}, {"column_list": NAMES[::-1]}),
    "table_row_count_to_be_between": ({"min_value": 6}, {"min_value": 7}),
    "table_row_count_to_equal": ({"value": 6}, {"value": 7}),
}


@pytest.mark.parametrize("kind", [kind.removeprefix("expect_") for kind in TYPES])
def test_each_type_of_saved_expectation_gives_its_verdict(judged, kind):
    met, change = SAVED[kind]
    files = {"expectations/famex.json": suite_of(saved(kind, **met))}
    if change:
        files["expectations/extracts_famex.json"] = suite_of(saved(kind, **met | change))
    assert [problem.file for problem in judged(files).checks[0].problems] == list(files)[1:]


RANGE = saved("column_values_to_be_between", column="value", min_value=0)


def ranged(**changes):
    return suite_of({**RANGE, "kwargs": RANGE["kwargs"] | changes})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (suite_of({"type": "unexpected_rows_expectation", "kwargs": {"unexpected_rows_query": "SELECT 1"}}), "not run"),
        (suite_of(saved("column_values_to_match_json_schema", column="input", json_schema={})), "does not run"),
        (suite_of(5), "does not run"),
        (ranged(row_condition="value > 0", condition_parser="pandas"), "would be run as code"),
        (ranged(row_condition={"type": "pass_through", "pass_through_filter": "value > 0"}), "would be run as code"),
        (ranged(min_value={"$PARAMETER": "limit"}), "min_value must be a number"),
        (ranged(min_value=float("nan")), "min_value must be a number"),
        (suite_of(saved("table_row_count_to_equal", value=1.5)), "whole number"),
        (suite_of(saved("compound_columns_to_be_unique", column_list=["input"])), "two columns"),
        (ranged(max_vaule=1), "does not take 'max_vaule'"),
        (ranged(column="vaule"), "Did you mean 'value'?"),
        (suite_of(saved("column_values_to_not_be_in_set", column="input", value_set=["4"])), "Did you mean '04'?"),
        (suite_of(RANGE, meta={"table": "sue"}), "Did you mean 'use'?"),
        ('{"expectations": [', "not valid JSON"),
        ("[]", "no list of `expectations`"),
    ],
)
def test_a_saved_suite_that_could_run_code_or_is_misspelt_is_refused(judged, text, said):
    with pytest.raises(RefusalError) as refusal:
        judged({"expectations/use.json": text})
    (problem,) = refusal.value.problems
    assert (problem.file, said in problem.message) == ("expectations/use.json", True)


def test_the_manuals_example_says_what_the_manual_shows(judged):
    page = (Path(__file__).parents[2] / "docs/expectations.md").read_text(encoding="utf-8")
    example, shown = (page.partition(f"```{kind}\n")[2].partition("```")[0] for kind in ("csv", "text"))
    outcome = judged({FILE: example})
    warnings = [finding.message for finding in outcome.findings if finding.kind == "expectation_failed"]
    assert (failures(outcome), warnings) == ([], [" ".join(shown.split())])


def test_check_refuses_a_misspelt_code_without_great_expectations(tiny):
    write(tiny, {FILE: table_of("make,,commodity = 1,sum,1"), "expectations/use.json": suite_of(RANGE)})
    script = (
        "import sys; from makeuse.pipelines.cli import main\n"
        "print(main(['check', sys.argv[1]]), {'dagster', 'great_expectations'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script, tiny], capture_output=True, text=True, check=False)
    assert done.stdout.endswith("1 set()\n")
    assert f"{FILE}, line 2, column where: '1' is not a code" in done.stderr


def test_through_dagster_a_warning_is_published_and_a_blocking_failure_is_not(tiny):
    built(tiny)
    food = "use,,input = 02; purchaser = PE,between,,731.25,"
    write(tiny, {FILE: table_of("gdp,,,between,1", f"{food},warning", "make,,,sum,,1,,warning")})
    assert not is_up_to_date(tiny, T)
    assert makeuse("rebalance", tiny).status == 0
    build = open_build(tiny)
    assert (build.manifest.version, build.manifest.job, is_up_to_date(tiny, T)) == (2, "rebalance", True)
    found = build.table("findings", {"kind": "expectation_failed"})
    assert found[["code", "severity"]].to_numpy().tolist() == [[f"{FILE}, line {n}", "warning"] for n in (3, 4)]
    with open_instance(tiny) as instance:
        logs = instance.all_logs(instance.get_runs()[0].run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    checks = {check.check_name: check for check in (log.dagster_event.event_specific_data for log in logs)}
    warned = checks["own_warning_expectations"]
    assert (checks["own_blocking_expectations"].passed, warned.passed, warned.severity.name) == (True, False, "WARN")

    append(tiny / FILE, table_of(f"{food},blocking").removeprefix(f"{HEADER}\n"))
    result = makeuse("build", tiny)
    assert (result.status, open_build(tiny).manifest.version) == (1, 2)
    assert f"{FILE}, line 5: Expected each value in use" in result.err
    assert "02 / PE is 800.8. Reason: we know" in result.err
    logged = dagster_text(tiny)
    assert [text in logged for text in (f"{FILE}, line 5", "800.8", "731.25", "we know")] == [True, False, False, False]
