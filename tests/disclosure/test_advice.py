"""The advice on hiding less is followed, in the project's own files, and must free what it said."""

import shutil

import pandas as pd
import pytest
from disclosure.census import RULES, project, random_returns, release
from disclosure.test_public_release import CROWD, plants
from in_process import built
from support import write

from makeuse.examples.example_writer import write_project
from makeuse.examples.nova_scotia import demo_files

HERE = "extracts/R/2000/"


def hidden_value(tables):
    return tables["suppressions"].query("level == 'detail' and table_name != 'totals'")["value"].abs().sum()


def waive(root, names, folder=HERE):
    return write(root, {f"{folder}waivers.csv": "\n".join(["enterprise", *names.split(" + ")])})


def merged(returns, advice):
    column = "industry" if advice.remedy == "merge_industries" else "item"
    returns = returns.assign(**{column: returns[column].replace(*advice.names.split(" + "))})
    return returns.groupby([*returns.columns.drop("value")], as_index=False).sum()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    root = tmp_path_factory.mktemp("advice") / "demo"
    write_project(root, demo_files())
    built(root)
    folder = root / "warehouse/current/NS/1974"
    names = ("suppressions", "suppression_costs", "disclosure_advice", "findings")
    return root, {name: pd.read_parquet(folder / f"{name}.parquet") for name in names}


@pytest.mark.thorough
def test_the_demo_says_that_a_tiny_cell_costs_most_and_all_costs_add_up(demo):
    root, tables = demo
    costs = tables["suppression_costs"].sort_values("cost", ascending=False)
    assert costs["secondary_value"].iloc[0] > 1000 * costs["value"].iloc[0]
    assert costs["cost"].sum() == pytest.approx(hidden_value(tables))
    best = tables["disclosure_advice"].iloc[0]
    assert best["cell"] == " / ".join(costs.iloc[0][["level", "table_name", "row", "col"]])
    finding = tables["findings"].set_index("kind").loc["less_could_be_hidden"]
    assert finding["amount"] == best["value_freed"]
    waiver = tables["disclosure_advice"].query("remedy == 'waiver'")["names"].iloc[0]
    assert waiver not in finding["message"]
    assert waiver in (root / "warehouse/current/NS/1974/report.html").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_the_waiver_advised_in_the_demo_frees_what_it_said(demo, tmp_path):
    root, tables = demo
    advice = tables["disclosure_advice"].query("remedy == 'waiver'").iloc[0]
    after = release(
        waive(
            shutil.copytree(root, tmp_path / "demo", ignore=shutil.ignore_patterns("warehouse", "public")),
            advice["names"],
            "extracts/NS/1974/",
        )
    )
    assert advice["value_freed"] > 0.5 * hidden_value(tables)
    assert hidden_value(tables) - hidden_value(after.outcome.tables) == pytest.approx(advice["value_freed"])


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("trials", [0, 9])
def test_by_arithmetic_a_sideline_of_ten_hides_three_large_cells(tmp_path, trials):
    """One plant of J also makes d. That 10 is hidden with J's 920 of b, and K's 700 of d and 300 of b."""
    returns = pd.concat(
        [
            plants("J", 5, {"b": 900}, {"b": 50, "W": 400}),
            plants("K", 5, {"d": 700, "b": 300}, {"b": 90, "W": 300}),
            plants("J", 1, {"b": 20, "d": 10}, {"W": 10}, "lone").assign(establishment="lone"),
        ]
    )
    tables = release(project(tmp_path, returns, levels=False, rules=RULES | {"advice_trials": trials})).outcome.tables
    assert tables["suppression_costs"][["value", "secondary_value", "cost"]].values.tolist() == [[10, 1920, 1930]]
    assert {*tables["disclosure_advice"][["remedy", "names", "value_freed", "tried"]].itertuples(index=False)} == {
        ("waiver", "lone", 1930, bool(trials)),
        ("merge_commodities", "d + b", 1930, bool(trials)),
        ("merge_industries", "J + K", 1930, bool(trials)),
    }


@pytest.mark.thorough
def test_every_remedy_frees_its_cell_and_the_value_that_its_trial_found(tmp_path):
    returns, quick = random_returns(2, 4, 5), RULES | {"advice_trials": 0}
    root = project(tmp_path / "first", returns, levels=False, rules=RULES | {"advice_trials": 3})
    before = release(root).outcome.tables
    final = pd.read_csv(root / HERE / "use.csv")
    tried = before["disclosure_advice"].query("tried")
    assert tried["remedy"].nunique() > 1
    for advice in tried.itertuples():
        names = advice.names.split(" + ")
        if advice.remedy == "waiver":
            root = waive(project(tmp_path / str(advice.rank), returns, levels=False, rules=quick), advice.names)
        else:
            demand = final.replace({"input": {names[0]: names[1]}}).groupby(["input", "purchaser"])["value"].sum()
            root = project(tmp_path / str(advice.rank), merged(returns, advice), demand, levels=False, rules=quick)
        after = release(root)
        cell = tuple(names[-1] if part == names[0] else part for part in advice.cell.split(" / "))
        assert cell not in after.hidden.query("status == 'primary'").index
        assert hidden_value(before) - hidden_value(after.outcome.tables) == pytest.approx(advice.value_freed, rel=0.01)


@pytest.mark.thorough
def test_no_remedy_is_offered_that_the_rules_or_the_list_would_defeat(tmp_path):
    """I and L are one enterprise each, so merging them is no use. K's purchase is listed, so no waiver frees it."""
    lone = [plants(industry, 1, {made: 100}, {"W": 40}) for industry, made in (("I", "e"), ("L", "e"))]
    listed = {f"{HERE}hidden_cells.csv": "table,row,column\nuse,b,K\n"}
    root = project(tmp_path, pd.concat([CROWD, *lone]), levels=False, files=listed, rules=RULES | {"advice_trials": 0})
    advice = release(root).outcome.tables["disclosure_advice"]
    assert "waiver" in {*advice["remedy"]}
    assert not {"I + L", "L + I"} & {*advice["names"]}
    assert "detail / use / b / K" not in {*advice["cell"]}
