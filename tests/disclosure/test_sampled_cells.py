"""The rules on weighted and imputed returns, by arithmetic. Industry I makes b alone, so its cell is its output."""

import pandas as pd
import pytest
from disclosure.census import final_demand, project, release
from disclosure.test_public_release import CROWD, plants
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from in_process import built
from scipy import sparse
from support import append, write

from makeuse.compilation.chain import compile_project
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure.contributions import cell_contributions
from makeuse.disclosure.primary_suppression import DisclosurePolicy, assessed
from makeuse.disclosure.public_tables import at_producers_prices

RULES = {"dominance_n": 2, "dominance_k": 80.0, "p_percent": 10.0, "range_percent": 20.0}
OUTPUT, WAGES = ("make", "I", "b"), ("use", "W", "I")


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    """I's output is 1, and its wages 0.4."""
    returns = pd.concat([CROWD, plants("I", 1, {"b": 1}, {"W": 0.4})])
    return compile_project(project(tmp_path_factory.mktemp("unit"), returns, levels=False)).accounts


def judged(unit, firms, output=None, absent=None, cell=OUTPUT, waivers=(), **rules):
    """Each firm is (own figure, weight, imputed part). `absent` has the frame's sizes of those that sent no return."""
    firms = pd.DataFrame([(*firm, 0)[:3] for firm in firms], columns=["own", "weight", "imputed"], dtype=float)
    returns = firms.assign(value=firms["own"] * firms["weight"], industry="I", table_name="make", row="I", col="b")
    returns["enterprise"] = [f"firm{k}" for k in firms.index]
    frame = None
    if absent is not None:
        others = pd.DataFrame({"enterprise": [f"absent{k}" for k in range(len(absent))], "size": absent})
        sampled = returns[["enterprise"]].assign(size=firms["own"], responded=True)
        frame = pd.concat([sampled, others.assign(responded=False)]).assign(industry="I")
    size = output or returns["value"].sum()
    found = cell_contributions(
        at_producers_prices(unit.classifications, unit.make * size, unit.use * size), returns, frame
    )
    one = sparse.csr_array([(found.detail[["table_name", "row", "col"]] == list(cell)).all(axis=1).to_numpy(float)])
    verdict = assessed(one, found, DisclosurePolicy(Confidentiality(**RULES | rules), frozenset(waivers)))
    return verdict.rule[0], pytest.approx(verdict.protection[0])


def test_a_weight_does_not_make_a_plant_dominant(unit):
    """Two census plants of 100 hold 200 of 230. Two sampled plants of 10 hold 20 of it."""
    assert judged(unit, [(100, 1), (100, 1), (15, 1), (15, 1)]) == ("dominance", 200 / 0.8 - 230)
    assert judged(unit, [(10, 10), (10, 10), (15, 1), (15, 1)]) == ("", 0)


def test_what_the_weights_add_is_cover_for_a_large_plant(unit):
    assert judged(unit, [(100, 1), *[(2, 1)] * 5]) == ("dominance", 102 / 0.8 - 110)
    assert judged(unit, [(100, 1), *[(2, 4)] * 5]) == ("", 0)


def test_a_cell_that_rests_on_one_or_two_returns_is_sensitive_whatever_they_stand_for(unit):
    assert judged(unit, [(10, 10)]) == ("count", 0.2 * 100)
    assert judged(unit, [(10, 10), (10, 10)]) == ("count", 0.2 * 200)
    assert judged(unit, [(100, 10), (2, 1), (3, 1)]) == ("p_percent", 0.1 * 1000 - 2)
    assert judged(unit, [(100, 10), (2, 1), (3, 1)], p_percent=0) == ("p_percent", 0.2 * 1000 - 2)


def test_a_weight_below_one_shrinks_no_protection(unit):
    whole = [(100, 1), (20, 1), (10, 1), (10, 1)]
    assert judged(unit, whole) == ("dominance", 120 / 0.8 - 140)
    assert judged(unit, [(100, 0.3), *whole[1:]]) == ("dominance", 120 / 0.8 - 140)


def test_scaling_to_a_total_gives_no_cover_and_shrinks_no_protection(unit):
    firms = [(100, 1), (20, 1), (10, 1), (10, 1)]
    assert judged(unit, firms, output=280) == ("dominance", 2 * 10)
    assert judged(unit, firms, output=100) == ("dominance", 10)
    assert judged(unit, firms, output=0.14) == ("dominance", 2 * 10 / 1000)


def test_imputed_figures_are_protected_but_give_no_cover(unit):
    assert judged(unit, [(100, 1), (30, 1), (30, 1), (30, 1)]) == ("", 0)
    assert judged(unit, [(100, 1), (30, 1), (30, 1), (30, 1, 30)]) == ("dominance", 130 / 0.8 - 160)
    assert judged(unit, [(100, 1), (30, 1), (30, 1), (30, 1, 29)]) == ("dominance", 130 / 0.8 - 161)
    assert judged(unit, [(100, 1, 100), (5, 1), (5, 1), (5, 1)]) == ("dominance", 105 / 0.8 - 115)
    assert judged(unit, [(10, 1), *[(10, 1, 10)] * 9]) == ("count", 0.2 * 100)


def test_the_best_placed_attacker_is_the_one_that_reported_most(unit):
    """The second largest was imputed. The third takes off its own 30, and 4 reported is left to cover the 100."""
    assert judged(unit, [(100, 1), (90, 1, 90), (30, 1), (4, 1)], dominance_n=0) == ("p_percent", 10 - 4)


@pytest.mark.parametrize(("weight", "output"), [(10, None), (1, 1000)])
def test_a_giant_that_sent_no_return_is_protected_however_it_was_made_up_for(unit, weight, output):
    """Ten respondents report 100 of 1,000. Of the other 900, the frame gives the giant 810 and the next 45."""
    firms, giant = [(10, weight)] * 10, [1800, 100, *[10] * 10]
    assert judged(unit, firms, output) == ("", 0)
    assert judged(unit, firms, output, absent=[10] * 90) == ("", 0)
    assert judged(unit, firms, output, absent=giant) == ("frame", 855 / 0.8 - 1000)
    assert judged(unit, firms, output, absent=giant, cell=WAGES) == ("frame", 0.4 * (855 / 0.8 - 1000))
    assert judged(unit, firms, output, absent=giant, waivers=["absent0"]) == ("", 0)


def test_a_giant_that_the_estimate_leaves_out_is_not_disclosed_by_it(unit):
    assert judged(unit, [(10, 1)] * 10, absent=[900]) == ("", 0)


def test_an_industry_of_one_enterprise_is_sensitive_though_it_sent_no_return(unit):
    assert judged(unit, [], output=100) == ("", 0)
    assert judged(unit, [], output=100, absent=[7]) == ("frame", 100 / 0.8 - 100)
    assert judged(unit, [], output=100, absent=[7] * 10) == ("", 0)


@settings(max_examples=15, phases=[Phase.generate])
@given(
    weight=st.floats(0.1, 50),
    imputed=st.lists(st.integers(1, 200), max_size=6),
    scale=st.floats(0.2, 5),
    absent=st.lists(st.integers(1, 200), max_size=6),
)
def test_nothing_makes_a_cell_of_one_respondent_safe(unit, weight, imputed, scale, absent):
    firms = [(100, weight), *((own, 2, own) for own in imputed)]
    output = scale * (100 * weight + 2 * sum(imputed))
    rule, protection = judged(unit, firms, output, absent)
    assert rule == "count"
    assert protection.expected >= 0.2 * output * (1 - 1e-9)


def sampled_project(root, absent):
    """Five plants of I report 20 each. `absent` has the frame's other establishments, as `name,owner,size`."""
    returns = pd.concat([CROWD, plants("I", 5, {"e": 100}, {"W": 40})])
    known = returns[returns["flow"] == "shipments"]
    frame = known[["establishment", "enterprise", "value", "industry"]].to_csv(index=False).replace("value", "size")
    files = {"extracts/R/2000/frame.csv": frame + "".join(f"{row},I\n" for row in absent)}
    final = final_demand(pd.concat([CROWD, plants("I", 5, {"e": 1000}, {"W": 400})]))
    return project(root, returns, final, levels=False, files=files, rules=RULES | {"advice_trials": 0})


def released(root):
    found = release(root)
    assert found.passed
    assert found.accounts.make.at["I", "e"] == pytest.approx(1000)
    return found


@pytest.mark.thorough
def test_from_the_files_an_absent_owner_is_found_under_any_spelling(tmp_path):
    """Its three plants are 850 of 1,000. As three owners, the largest two would be 600."""
    small = [f"s{k},small {k},10" for k in range(5)]
    apart = released(sampled_project(tmp_path / "apart", ["a,Acme,300", "b,Brun,300", "c,Cole,250", *small]))
    assert apart.hidden.empty
    found = released(sampled_project(tmp_path / "one", ["a,Acme Ltd,300", "b,ACME,300", "c,acme,250", *small]))
    assert found.hidden.at[("detail", "make", "I", "e"), "rule"] == "frame"
    audited = found.outcome.tables["disclosure_audit"].set_index(["table_name", "row", "col"])
    assert audited.at[("make", "I", "e"), "protection"] == pytest.approx(870 / 0.8 - 1000)


@pytest.mark.thorough
def test_an_excluded_return_leaves_its_establishment_absent_and_protected(tmp_path):
    """The giant's owner has a small plant whose return is used."""
    giant = plants("I", 1, {"e": 850}, {"W": 340}, "firm-I0").assign(establishment="giant")
    root = sampled_project(tmp_path, ["giant,firm-I0,850", *(f"s{k},small {k},10" for k in range(5))])
    append(root / "extracts/R/2000/manufactures.csv", giant.to_csv(index=False, header=False))
    write(root, {"decisions/R/2000.csv": "establishment,action,value,reason,author\ngiant,exclude,,unusable,A\n"})
    assert released(root).hidden.at[("detail", "make", "I", "e"), "rule"] == "frame"


@pytest.mark.thorough
def test_a_nation_without_returns_protects_those_absent_from_its_regions_frames(tmp_path):
    accounts = compile_project(sampled_project(tmp_path, ["a,Acme,850", "b,Brun,50"])).accounts
    tables = {"make": ["industry", "commodity"], "use": ["input", "purchaser"]}
    for name, sides in tables.items():
        cells = getattr(accounts, name).stack().rename_axis(sides).rename("value")
        write(tmp_path, {f"extracts/N/2000/{name}.csv": cells[cells != 0].to_csv()})
    append(tmp_path / "makeuse.toml", '[regions]\nnational = "N"\n')
    hidden = built(tmp_path, "N", until="public_release").tables["suppressions"].set_index(["table_name", "row", "col"])
    assert hidden.at[("make", "I", "e"), "rule"] == "frame"
