"""What a stated shock means: its prices, years, timing and sourcing, by arithmetic on a table of four industries."""

import html

import numpy as np
import pytest
from four_industries import JOBS, MAKE, OUTPUT, SUPPLY, L, kinds, outputs, project_files
from in_process import built
from pytest import approx
from support import write

import makeuse as package

RELATIVES = np.array([1, 1.1, 1.25, 1.2])
GENERAL = MAKE.sum(axis=0) @ RELATIVES / OUTPUT.sum()
PLANT = "plant,industry,commodity,value,jobs,year\nP,{},,100,7,{}\nP,,M,50,,\nP,,W,30,,\nP,,OS,20,,\n"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Without pensions or mixed income, so that households spend more than the income that is known."""
    files = {name: text for name, text in project_files(mixed=np.zeros(4)).items() if "other_income" not in name}
    folder = write(tmp_path_factory.mktemp("meanings"), files)
    built(folder, "R")
    prices = "commodity,flow,index\nA,domestic,{}\nM,domestic,{}\nT,domestic,{}\nS,domestic,{}\n"
    years = {2020: [100] * 4, 2023: [100, 110, 125, 120]}
    write(folder, {f"extracts/R/{year}/prices.csv": prices.format(*each) for year, each in years.items()})
    with pytest.warns(UserWarning, match="prices"):
        return package.open_project(folder, "R", 2020)


@pytest.fixture
def run(project, tmp_path):
    def impact(text, first_round=None, **options):
        if first_round:
            text_file = write(tmp_path, {"first.csv": f"commodity,leakage,buyer,value\n{first_round}\n"})
            options["first_round"] = text_file / "first.csv"
        method = project.interregional_impact if "interregional" in options.get("model", "") else project.impact
        return method(write(tmp_path, {"shock.csv": text}) / "shock.csv", **options)

    return impact


@pytest.fixture
def report(project, tmp_path):
    def text(impact):
        project.write_impact_report(impact, tmp_path / "page.html")
        return html.unescape((tmp_path / "page.html").read_text(encoding="utf-8"))

    return text


@pytest.mark.parametrize("model", ["interregional", "interregional_closed"])
def test_households_own_emissions_count_among_regions(run, model):
    rows = run("commodity,value,purchaser\nM,60,PE\n", prices="purchasers", model=model).industries
    own = rows.query("industry == '(final demand)' and indicator == 'co2'").set_index("effect")["value"]
    assert own[["direct", "total"]].tolist() == approx([20 * 60 / 600] * 2)


def test_a_good_and_its_margin_have_their_own_indexes(run):
    text = "commodity,value,purchaser,year\nM,600,PE,2023\nS,12,GOV,2023\n"
    impact = run(text, prices="purchasers")
    assert outputs(impact) == approx(L @ SUPPLY @ [0, 400 / 1.1, 200 / 1.25, 10])
    assert impact.shock["value"].tolist() == approx([400 / 1.1 + 200 / 1.25, 10])
    assert run(text, prices="purchasers", results_year=2023).value == approx(612)
    earlier = run("commodity,value,purchaser\nM,600,PE\n", prices="purchasers", results_year=2023)
    assert earlier.value == approx(400 * 1.1 + 200 * 1.25)


@pytest.mark.parametrize(
    "text",
    [
        "industry,value,payroll,year\nt,100,30,2023\n",
        "industry,payroll,year\nt,30,2023\n",
        PLANT.format("t", 2023),
        PLANT.format("", 2023),
    ],
)
def test_a_payroll_comes_back_as_stated(run, text):
    direct = run(text, results_year=2023).totals["direct"]
    assert direct["labour_income"] == approx(30)
    assert direct["output"] == approx(100 if "value" in text else 30 / GENERAL / (110 / 200) * 1.25)


def test_several_years_are_never_one_year(run):
    text = "phase,industry,value,year,timing\noperation,t,10,2020,{0}\noperation,t,12.5,2023,{0}\n"
    with pytest.raises(package.RefusalError, match="Keep one year"):
        run(text.format("yearly"))
    summed = run(text.format(""))
    assert (summed.units["jobs"], kinds(summed)) == ("job-years", {"timing"})
    assert summed.totals.loc["jobs", "total"] == approx(20 * JOBS / OUTPUT @ L[:, 2])
    priced = run("phase,industry,value,year\noperation,a,10,2020\noperation,t,12.5,2023\n")
    assert priced.units["jobs"] == "jobs"
    assert "only as the years of their prices" in priced.warnings[0]


def test_a_doubtful_name_gets_no_timing(run):
    doubtful = ["Pre-operation", "Lifetime operations", "Operating (10 years)", "Building maintenance"]
    clear = {"Non-recurring": "once", "Construction (3 years)": "once", "Operations and maintenance": "yearly"}
    expected = dict.fromkeys(doubtful, "") | clear
    impact = run("phase,industry,value\n" + "".join(f"{name},m,1\n" for name in expected))
    assert {name: phase.timing for name, phase in impact.phases.items()} == expected
    assert [caution.phase for caution in impact.cautions] == doubtful


def test_phases_without_names_read_as_english(run, report):
    text = report(run("industry,value,timing\ns,30,once\nm,20,yearly\n"))
    assert "The one-off activity would add" in text
    assert "The recurring activity would add" in text


def test_a_first_round_reaches_a_plant_and_is_disclosed(run, report):
    impact = run(PLANT.format("", ""), "M,imports,,0")
    assert outputs(impact, "indirect") == approx(L @ (50 * MAKE[:, 1] / MAKE[:, 1].sum()))
    assert impact.totals.loc["imports", "direct"] == approx(0)
    text = report(impact)
    assert "imports meet 0% of the Goods bought directly" in text
    assert "but for the first-round shares" in text
    assert "usual local share" not in text
    assert "were not used" in run("industry,value\nm,5\n", "M,imports,,0").warnings[0]


def test_an_industry_at_purchasers_prices_keeps_its_figure_with_a_warning(run):
    impact = run("industry,value\nm,50\n", prices="purchasers")
    assert (impact.totals.loc["output", "direct"], kinds(impact)) == (approx(50), {"purchasers_prices"})
    assert run("industry,jobs\nm,5\n", prices="purchasers").warnings == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("industry,jobs,payroll\nm,10,5.6", "Pay per job is CAD 560,000, against CAD 5.60 million in m."),
        ("industry,jobs,value\nm,1,80", "Output per job is CAD 80.0 million, against CAD 16.0 million in m."),
        ("plant,commodity,value,jobs\nP,,,100\nP,W,3,", "CAD 30,000, against CAD 4.38 million in all industries."),
        ("industry,jobs,payroll\nm,10,28", ""),
    ],
)
def test_pay_or_output_per_job_far_from_the_industrys(run, text, words):
    found = [caution.message for caution in run(text + "\n").cautions if caution.kind == "unusual_per_job"]
    assert [words in message for message in found] == [True] * bool(words)


def test_assumed_income_has_a_unit_and_only_the_analyst_is_advised(run, report):
    impact = run("industry,value\nm,50\n", model="closed")
    text = report(impact)
    assert "The tables show CAD 920 million of income for households" in text
    assert "taken to be CAD 980 million" in text
    assert "other_income" not in text
    assert any("`other_income`" in note for note in impact.notes)
