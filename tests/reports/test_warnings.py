"""Which findings are warnings, how they are joined, and what the summary says of them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_process import built
from support import copy_project, makeuse

from makeuse.core.acceptances import unaccepted
from makeuse.core.finding_kinds import KINDS
from makeuse.core.findings import Finding, findings_table, rated, rated_by_region
from makeuse.files.project_files import list_partitions
from makeuse.reports.terminal.warning_text import warning_lines
from makeuse.reports.warning_groups import by_cause

TITLES = {
    "commodities": {f"{n:02}": f"Commodity no. {n}" for n in range(60)},
    "industries": {"01": "Fishing", "02": "Mills"},
    "final_demand": {"PE": "Households"},
    "primary_inputs": {},
    "margins": {},
}


def table(*findings):
    return rated(findings_table(findings), 1000.0)


def shape(*findings):
    groups = by_cause(table(*findings), TITLES)
    return [[[(found.kind.name, found.code) for found in case.findings] for case in group.cases] for group in groups]


def text(*findings):
    return "\n".join(warning_lines(table(*findings), TITLES))


def test_a_gap_and_its_moves_are_one_case_and_an_industry_of_the_same_code_is_another():
    assert shape(
        Finding("large_move", "01 / PE", 30, "use (01, PE)"),
        Finding("industry_gap", "01", 45, ""),
        Finding("commodity_gap", "01", 40, ""),
        Finding("commodity_gap", "02", -50, ""),
    ) == [
        [[("commodity_gap", "02")], [("commodity_gap", "01"), ("large_move", "01 / PE")]],
        [[("industry_gap", "01")]],
    ]


def test_a_faulty_cell_leads_only_the_gaps_that_it_is_large_enough_to_explain():
    assert shape(
        Finding("commodity_gap", "05", 20, ""),
        Finding("industry_gap", "02", 900, ""),
        Finding("unit_slip", "02 / 05", 20, "make (02, 05)"),
    ) == [[[("industry_gap", "02")]], [[("unit_slip", "02 / 05"), ("commodity_gap", "05")]]]


def test_a_stated_cause_joins_kinds_and_codes():
    moved = Finding("large_move", "07 / PE", 30, "", cause="commodity 01")
    assert shape(moved, Finding("commodity_gap", "01", 40, "")) == [
        [[("commodity_gap", "01"), ("large_move", "07 / PE")]]
    ]


def test_one_code_in_two_regions_is_two_cases_each_judged_by_its_own_economy():
    gaps = findings_table([Finding("trade_above_exports", "01", 5, "")] * 3).assign(region=["N", "S", "Big"])
    said = "\n".join(warning_lines(rated_by_region(gaps, {"N": 100.0, "S": 100.0, "Big": 1e9}), TITLES))
    assert ("N: 01 Commodity no. 1" in said, "S: 01" in said, "Big" in said) == (True, True, False)


def test_many_gaps_are_one_short_warning_that_names_the_largest():
    said = text(*(Finding("commodity_gap", f"{n:02}", n + 1, "Out.") for n in range(60)))
    assert said.count("warning") == 1
    assert "59 Commodity no. 59: Out." in said
    assert "45 Commodity no. 45 (46)" in said
    assert "and 45 smaller" in said
    assert KINDS["commodity_gap"].remedy in said
    assert len(said.splitlines()) < 15


def test_a_subject_without_an_amount_is_never_cut_off():
    files = [Finding("ignored_file", "", 0, f"sheet_{n}_ was not read.", cause=f"book {n % 5}") for n in range(40)]
    said = text(*files, *(Finding("price_jump", f"{n:02}", 0, "Jumped.") for n in range(60)))
    assert [n for n in range(40) if f"sheet_{n}_" not in said] == []
    assert [n for n in range(60) if f"{n:02} Commodity no. {n}" not in said] == []


def test_a_message_cannot_steer_the_terminal():
    assert "\x1b" not in text(Finding("ignored_file", "", 0, "\x1b[2J"))


@given(
    st.lists(
        st.builds(
            Finding,
            st.sampled_from([*KINDS, "of_another_version"]),
            st.sampled_from(["", "01", "02", "01 / 02", "02 / PE", "other"]),
            st.floats(-100, 100),
            st.just("Said."),
            st.sampled_from([None, "warning"]),
            st.sampled_from(["", "commodity 01", "use.csv"]),
        )
    )
)
def test_joining_loses_no_warning_and_every_kind_is_printed(findings):
    warnings = unaccepted(table(*findings))
    joined = [found for group in by_cause(warnings, TITLES) for case in group.cases for found in case.findings]
    assert sorted((f.kind.name, f.code, f.amount) for f in joined) == sorted(
        zip(warnings["kind"], warnings["code"], warnings["amount"], strict=True)
    )
    said = text(*findings)
    assert all(kind in said for kind in warnings["kind"])
    assert bool(said) == bool(len(warnings))


def summary_of_warnings(root):
    builds = [built(root, *partition)["warehouse"] for partition in list_partitions(root)]
    return [line for build in builds for line in warning_lines(build.table("findings"), {})]


def test_the_worked_example_has_no_warning(tiny):
    assert summary_of_warnings(tiny) == []


@pytest.mark.thorough
@pytest.mark.parametrize(
    "patterns",
    [
        ["1997/*.xls"],
        ["summary/*_201[678]_*Redef*", "summary/*CodeName*"],
        ["2017-detail/*Make_2017_Before*", "2017-detail/*2017_PRO_Before*"],
    ],
    ids=["1997", "summary", "detail"],
)
def test_clean_published_tables_have_no_warning(shared, tmp_path, patterns):
    files = [path for pattern in patterns for path in (shared / "published/us-bea").glob(pattern)]
    assert makeuse("import", *files, "--into", tmp_path / "us").status == 0
    assert summary_of_warnings(tmp_path / "us") == []


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "said", "most_lines"),
    [("us-1997", "", 0), ("ns-1974", "38,113.9", 20), ("us-2017-census", "324110", 50)],
)
def test_a_reference_project_has_at_most_a_page_of_warnings(shared, tmp_path, name, said, most_lines):
    lines = summary_of_warnings(copy_project(shared / "projects" / name, tmp_path / name))
    assert said in "".join(lines)
    assert len(lines) <= most_lines, "\n".join(lines)
