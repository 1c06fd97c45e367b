"""Each plausibility check is broken through a whole build, by a fault that an office really makes."""

import shutil
from dataclasses import replace

import dagster as dg
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built
from support import DATA, append, makeuse, write
from years import add_year, economy, project

from makeuse.compilation.chain import compile_project
from makeuse.compilation.plausibility import plausibility_checks as checks
from makeuse.core.findings import findings_table, rated
from makeuse.core.identities import Judge, Limits, Measures
from makeuse.core.partitions import Partition
from makeuse.examples.simulated_project import Shape, write_economy
from makeuse.expectations import suites
from makeuse.expectations.adapter import SuiteJudge
from makeuse.pipelines.instance import open_instance
from makeuse.warehouse.builds import open_build
from makeuse.warehouse.freshness import is_up_to_date

YEAR = "extracts/T/2000"
TRUE_IMPORTS = "01,IMP,-23\n02,IMP,-210.8\n03,IMP,-43\n04,IMP,-30\n05,IMP,-90\n"


def mistype(root, extract, right, wrong, folder=YEAR):
    path = root / folder / f"{extract}.csv"
    assert right in path.read_text()
    path.write_text(path.read_text().replace(right, wrong, 1))


def with_typo(root):
    """One return says 370 for 170, and the reference has imports."""
    append(root / YEAR / "reference_use.csv", TRUE_IMPORTS)
    mistype(root, "manufactures", "raw cod,170", "raw cod,370")


def failures(build):
    verdicts = build.table("plausibility")
    return set(verdicts.loc[~verdicts["passed"], ["check_name", "line"]].itertuples(index=False, name=None))


def warnings(build):
    return build.table("findings").query("severity == 'warning'")


def publish(root, year=None):
    return built(root, year=year)["warehouse"]


@pytest.mark.thorough
def test_a_typo_that_residuals_hide_is_one_warning_that_gives_its_line(tiny):
    with_typo(tiny)
    build = publish(tiny)
    assert failures(build) == {(checks.IMPORTS_NEAR.name, "commodity 01"), (checks.SURPLUS_NEAR.name, "industry M")}
    found = warnings(build).set_index("kind")
    assert set(found["cause"]) == {"commodity 01"}
    assert found.at["implausible_imports", "amount"] == pytest.approx(203 - 23)
    assert f"{YEAR}/manufactures.csv, line 9" in found.at["implausible_imports", "message"]
    assert build.table("checks")["passed"].all()


@pytest.mark.thorough
def test_dagster_shows_a_warning_without_values_and_the_build_is_published(tiny):
    with_typo(tiny)
    result = makeuse("build", tiny)
    assert result.status == 0
    assert "Residual imports are 203" in result.out
    with open_instance(tiny) as instance:
        events = instance.all_logs(instance.get_runs()[0].run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    results = [event.dagster_event.event_specific_data for event in events]
    assert {r.check_name for r in results if r.severity == dg.AssetCheckSeverity.WARN} >= {
        check.name for check in checks.ALL_CHECKS
    }
    failed = {r.check_name: {key: entry.value for key, entry in r.metadata.items()} for r in results if not r.passed}
    assert failed == {
        checks.IMPORTS_NEAR.name: {"failed lines": 1, "lines": "commodity 01"},
        checks.SURPLUS_NEAR.name: {"failed lines": 1, "lines": "industry M"},
    }
    assert "Warns of 1" in (open_build(tiny).folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_the_suites_verdict_decides_the_warnings_of_a_build(tiny, monkeypatch):
    suite = suites.plausibility_suite
    monkeypatch.setattr(suites, "plausibility_suite", lambda limits: suite(replace(limits, material=9.0)))
    with_typo(tiny)
    assert makeuse("build", tiny).status == 0
    assert warnings(open_build(tiny)).empty


NUMBERS = st.sampled_from([-np.inf, -1.0, 0.0, 0.1, 0.5, 2.0, 2.5, 5.0, np.inf, np.nan])


@settings(max_examples=15)
@given(st.lists(st.tuples(NUMBERS, NUMBERS, NUMBERS), min_size=1, max_size=8))
def test_both_judges_fail_the_lines_that_are_far_material_and_unusual_or_unknown(rows):
    measures = Measures(pd.DataFrame(rows, columns=Measures.JUDGED), Limits(0.5, 2.0, 0.1, 5.0))
    wanted = [
        position
        for position, (measure, share, standout) in enumerate(rows)
        if np.isnan([measure, share, standout]).any() or (not 0.5 <= measure <= 2 and share >= 0.1 and standout >= 5)
    ]
    assert SuiteJudge().implausible(measures) == Judge().implausible(measures) == wanted


@pytest.mark.thorough
def test_limits_are_settings(tiny):
    with_typo(tiny)
    append(tiny / "makeuse.toml", "[plausibility]\nimport_factor = 10\nsurplus_points = 0.2\n")
    assert warnings(publish(tiny)).empty


def typo(extract, right, wrong):
    return lambda root: mistype(root, extract, right, wrong)


def without(extract):
    return lambda root: (root / YEAR / f"{extract}.csv").unlink()


def famex_in_thousands(root):
    famex = pd.read_csv(root / YEAR / "famex.csv")
    famex.assign(average=famex["average"] / 1000).to_csv(root / YEAR / "famex.csv", index=False)


def exports_left_out(root):
    append(root / "makeuse.toml", '[imports]\nnegative = "keep"\n')
    (root / YEAR / "use.csv").unlink()


def costs_left_out(root):
    mistype(root, "reference_use", "OS,M,6\n", "")
    mistype(root, "manufactures", "fillets,600", "fillets,6000")


def wrong_control(root):
    write(root / YEAR, {"controls.csv": "table,row,column,value\nuse,W,,2400\n"})


FEW_GROCERIES = typo("famex", "groceries,week,200", "groceries,week,20")
# The fault, the line that fails, and what the warnings must say.
IN_TINY = {
    checks.UNITS: (famex_in_thousands, "extract famex", f"{YEAR}/famex.csv are about 1/300 of"),
    checks.RETURN_SIGNS: (typo("manufactures", "services,40", "services,-40"), "industry M", "csv, line 10."),
    checks.GDP_MEASURES: (FEW_GROCERIES, "GDP", "by production"),
    checks.GAPS_SMALL: (without("margins"), "commodity 03", "no `margins` extract"),
    checks.TOTALS_NEAR: (wrong_control, "control on use (W, all columns)", "controls.csv, line 2"),
    checks.SCALE_FACTORS: (typo("outputs", "F,400", "F,40"), "industry F", "outputs.csv, line 2"),
    checks.CELLS_NEAR: (typo("manufactures", "payroll,100", "payroll,1000"), "use W / M", "manufactures.csv, line 11"),
    checks.IMPORTS_NEAR: (with_typo, "commodity 01", "the reference suggests about 23"),
    checks.IMPORTS_SPREAD: (typo("famex", "year,6000", "year,60000"), "commodity 05", "famex.csv, lines 4, 5"),
    checks.IMPORTS_SIGN: (exports_left_out, "commodity 04", "-38% of its output"),
    checks.SURPLUS_NEAR: (typo("manufactures", "payroll,150", "payroll,15"), "industry M", "W Wages in the column"),
    checks.SURPLUS_RANGE: (costs_left_out, "industry M", "88% of its output"),
    checks.GDP_KEPT: (FEW_GROCERIES, "GDP by expenditure", "Balancing took GDP by"),
    checks.LITTLE_MOVED: (without("famex"), "all cells", "any household spending"),
    checks.LINES_LITTLE_MOVED: (wrong_control, "industry S", "of the value of industry S"),
}


@pytest.mark.thorough(after=5)
@pytest.mark.parametrize("check", IN_TINY, ids=lambda check: check.name)
def test_a_fault_is_warned_about_with_its_cause(check, tiny):
    plant, line, said = IN_TINY[check]
    plant(tiny)
    build = publish(tiny)
    assert (check.name, line) in failures(build)
    assert said in " ".join(warnings(build)["message"])


def test_every_check_has_its_fault():
    assert {*IN_TINY, checks.RENEWED, *checks.OF_REVISIONS} == set(checks.ALL_CHECKS)


def test_what_follows_from_an_extract_in_another_unit_has_that_cause(tiny):
    famex_in_thousands(tiny)
    causes = warnings(publish(tiny)).groupby("kind")["cause"].agg(set)
    assert causes["commodity_gap"] == causes["gdp_moved"] == causes["extract_unit"] == {f"{YEAR}/famex.csv"}


def test_a_refusal_says_which_figure_looked_wrong(tiny):
    write(tiny / YEAR, {"controls.csv": "table,row,column,value\nuse,W,S,750000\nuse,,S,1500\nuse,OS,S,450\n"})
    result = makeuse("build", tiny)
    assert result.status == 1
    assert "The control on use (W, S) is 750,000; its cells summed to" in result.err


def test_a_reversed_sign_in_a_whole_table_is_found_where_its_two_gaps_cross(tmp_path):
    add_year(project(tmp_path), 2000, economy())
    mistype(tmp_path, "use", "a,B,200", "a,B,-200", "extracts/R/2000")
    found = rated(findings_table(built(tmp_path, until="gaps").findings), 0.0)
    found = found[found["kind"].isin(["commodity_gap", "industry_gap"])]
    assert set(found["cause"]) == {"commodity a"}
    assert "use.csv, line 3: its sign may be reversed" in " ".join(found["message"])


@pytest.mark.thorough
def test_last_years_file_is_noticed_even_if_saved_again(tmp_path):
    first = add_year(project(tmp_path), 2000, economy())
    second = add_year(tmp_path, 2001, economy(times=1.005))
    pd.read_csv(first / "use.csv").iloc[::-1].to_csv(second / "use.csv", index=False)
    publish(tmp_path, 2000)
    build = publish(tmp_path, 2001)
    assert failures(build) == {(checks.RENEWED.name, "extract use")}
    assert warnings(build)["message"].tolist() == ["extracts/R/2001/use.csv repeats the figures of 2000."]


# Every line balances, but the farm buys six times the grain, and so has another multiplier.
HUNGRY = economy({"A": 600, "B": 200, "C": 600, "X": 300, "M": -300})


@pytest.mark.thorough
def test_gdp_and_multipliers_are_compared_with_the_year_before(tmp_path):
    project(tmp_path)
    for year, accounts in {2000: economy(), 2002: economy(times=1.3), 2003: HUNGRY}.items():
        add_year(tmp_path, year, accounts)
    assert failures(publish(tmp_path, 2000)) == failures(publish(tmp_path, 2002)) == set()
    wanted = {(checks.GDP_GROWTH.name, "GDP"), (checks.MULTIPLIERS_CHANGED.name, "industry A")}
    assert wanted <= failures(publish(tmp_path, 2003))


@pytest.mark.thorough
def test_a_revision_is_warned_about_until_the_figures_change_and_undoing_it_is_not(tmp_path):
    add_year(project(tmp_path), 2000, economy())
    publish(tmp_path)
    add_year(tmp_path, 2000, economy(times=1.1))
    revised = publish(tmp_path)
    assert failures(revised) == {(checks.GDP_REVISED.name, "GDP"), (checks.GDP_REVISED.name, "taxes")}
    assert "GDP went from 960 in version 1 to 1,056 (+10.0%)." in warnings(revised)["message"].tolist()
    assert is_up_to_date(tmp_path, Partition("R", 2000))

    accepted = "kind,code,amount,reason,author\ngdp_revised,GDP,96,a new benchmark,analyst\n"
    again = publish(write(tmp_path, {"accepted/R/2000.csv": accepted}))
    assert again.manifest.tables["plausibility"] == revised.manifest.tables["plausibility"]
    assert warnings(again).set_index("code").at["GDP", "accepted_reason"] == "a new benchmark"

    add_year(tmp_path, 2000, economy(times=1.001))
    assert failures(publish(tmp_path)) == set()
    add_year(tmp_path, 2000, HUNGRY)
    assert (checks.MULTIPLIERS_REVISED.name, "industry A") in failures(publish(tmp_path))


@pytest.mark.thorough
def test_correcting_a_fault_that_was_warned_about_is_no_revision(tiny):
    mistype(tiny, "manufactures", "fillets,600", "fillets,6000")
    assert len(warnings(publish(tiny)))
    shutil.copy(DATA / "tiny" / YEAR / "manufactures.csv", tiny / YEAR)
    assert warnings(publish(tiny)).empty


@pytest.mark.thorough
def test_gaps_that_residuals_closed_are_zero_by_construction(tiny):
    build = publish(tiny)
    assert warnings(build).empty
    gaps = build.table("gaps")
    assert set(gaps.loc[gaps["by_construction"], "code"]) == {"01", "02", "03", "04", "05", "M"}
    assert checks.GDP_MEASURES.name not in set(build.table("plausibility")["check_name"])
    assert "Commodities out of balance: zero by construction" in makeuse("gaps", tiny).out
    assert "agree by construction" in (build.folder / "report.html").read_text(encoding="utf-8")


def warned(root):
    compiled = compile_project(root)
    return rated(findings_table(compiled.findings), compiled.accounts.gdp["income"]).query("severity == 'warning'")


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(3))
def test_ordinary_measurement_error_gives_no_warning(seed, tmp_path):
    write_economy(tmp_path, Shape(seed=seed))
    # The simulation deals purchases to plants at random, so one may rightly be named for buying several times too much.
    assert set(warned(tmp_path)["message"].str.contains("`purchases_to_output`")) <= {True}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "most"), [("us-1997", 0), ("uk-2019", 0), ("us-2018-update", 2), ("us-2017-census", 6)]
)
def test_published_tables_give_few_warnings_or_none(name, most, shared):
    assert len(warned(shared / "projects" / name)) <= most
