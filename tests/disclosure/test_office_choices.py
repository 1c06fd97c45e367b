"""What an office may choose: further dominance rules, cells that must be published, and the cost of hiding."""

import json
from dataclasses import asdict

import pandas as pd
import pytest
from disclosure.census import RULES, project, random_returns, release
from disclosure.reader import disclosures
from disclosure.test_public_release import CROWD, plants
from support import write

from makeuse.compilation.chain import compile_project
from makeuse.core.errors import RefusalError
from makeuse.core.settings import Settings
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.core.settings.keys import restored
from makeuse.disclosure.pattern_audit import audit_release
from makeuse.disclosure.primary_suppression import DisclosurePolicy
from makeuse.disclosure.protection import protect
from makeuse.files.settings_file import parse_settings

SHOWN, COSTS = (f"extracts/R/2000/{name}.csv" for name in ("must_publish", "hiding_costs"))
NAMED = ["table", "row", "column", "level"]


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    """K's purchase of b is listed. Its cheapest cover is b and P, bought by K and J or L."""
    returns = pd.concat([CROWD, plants("L", 5, {"d": 2000}, {"b": 500, "W": 700})])
    return compile_project(project(tmp_path_factory.mktemp("crowd"), returns, levels=False))


def secondary(compiled, shown=(), costs=(), **rules):
    policy = DisclosurePolicy(
        Confidentiality(**rules),
        listed=pd.DataFrame({"table": ["use"], "row": "b", "column": "K", "enterprise": ""}),
        shown=pd.DataFrame(shown, columns=NAMED),
        costs=pd.DataFrame(costs, columns=[*NAMED, "weight"]),
    )
    found = protect(compiled.accounts, compiled.surveys.returns, policy)
    assert not audit_release(found)["shortfall"].any()
    places = found.hidden_places.query("status == 'secondary'")
    return {*places[["table_name", "row", "col"]].itertuples(index=False, name=None)}


def test_further_dominance_rules_are_read_kept_and_checked():
    settings = parse_settings(b"[confidentiality]\ndominance_k = 90\nmore_dominance_rules = [[1, 60], [3, 97.5]]")
    assert settings.confidentiality.dominance == [(2, 90), (1, 60), (3, 97.5)]
    assert restored(Settings, json.loads(json.dumps(asdict(settings)))) == settings
    for wrong in ("[1, 60]", "[[60, 1]]", "[[1.5, 60]]", "[[1]]", "[[1, 0.6]]", "[[1, 60, 2]]"):
        with pytest.raises(RefusalError, match="line 2: 'more_dominance_rules' must be"):
            parse_settings(f"[confidentiality]\nmore_dominance_rules = {wrong}".encode())


@pytest.mark.thorough
def test_a_cell_that_must_be_published_is_passed_over(crowd):
    assert ("use", "b", "J") in secondary(crowd)
    hidden = secondary(crowd, shown=[("use", "", "J", "")])
    assert len(hidden) >= 3
    assert not [cell for cell in hidden if cell[2] == "J"]


def test_weights_move_the_cover_and_multiply(crowd):
    dear = ("use", "", "J", "", 1000)
    assert ("use", "b", "J") not in secondary(crowd, costs=[dear])
    assert secondary(crowd, costs=[dear, ("use", "", "J", "detail", 0.001)]) == secondary(crowd)


def test_a_list_that_leaves_no_cover_is_refused_by_name(crowd):
    others = [("use", "W", "K", ""), ("use", "P", "K", ""), ("totals", "industries", "K", "")]
    assert secondary(crowd, shown=others[:2]) >= {("totals", "industries", "K"), ("make", "K", "d")}
    with pytest.raises(RefusalError, match=r"K.* cannot be published.*sensitive detail / use / b / K"):
        secondary(crowd, shown=others)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (("use", "b", "", ""), "detail / use / b / K cannot be published: in `hidden_cells` too"),
        (("totals", "industry", "K", ""), "column row: For totals, the row is one of"),
        (("totals", "industries", "b", ""), "column column: 'b' is not a code of industries"),
        (("use", "b", "J", "S"), "column level: 'S' is not a level"),
    ],
)
def test_slips_in_the_list_are_refused(crowd, entry, message):
    with pytest.raises(RefusalError, match=message):
        secondary(crowd, shown=[entry])


def test_a_sensitive_cell_is_never_published_on_request(tmp_path):
    returns = pd.concat([CROWD, plants("I", 1, {"b": 100}, {"d": 30, "W": 40})])
    root = project(tmp_path, returns, levels=False, files={SHOWN: "table,row,column\nmake,J,b\nmake,I,\n"})
    with pytest.raises(
        RefusalError, match=r"must_publish.csv, line 3: detail / make / I / b cannot be published: sens"
    ):
        release(root)


@pytest.mark.thorough
def test_sums_at_a_level_can_be_kept_and_the_release_is_still_safe(tmp_path):
    returns = random_returns(3, 4, 5)
    before = release(project(tmp_path, returns)).hidden.query("status == 'secondary'")
    wanted = before.loc[["S"]].query("table_name != 'totals'").nlargest(2, "value").index
    rows = "".join(f"{table},{row},{col},{level}\n" for level, table, row, col in wanted)
    files = {SHOWN: f"table,row,column,level\n{rows}", COSTS: "table,row,column,weight\ntotals,commodities,,5\n"}
    found = release(write(tmp_path, files))
    assert len(wanted) == 2
    assert not wanted.isin(found.hidden.index).any()
    assert found.passed
    assert disclosures(found.folder, returns, RULES)[0] == []


def test_counting_cells_hides_fewer_and_larger_ones(tmp_path):
    """The listed 90 must move by 13.5: either with L's large purchase, or with those of 8 by both I and J."""
    small = [plants(industry, 5, {"d": 30}, {"b": 8, "W": 10}) for industry in "IJ"]
    large = [plants("K", 5, {"b": 700}, {"b": 90, "W": 300}), plants("L", 5, {"b": 9000}, {"b": 2000, "W": 3000})]
    compiled = compile_project(project(tmp_path, pd.concat([*small, *large]), levels=False))
    by_value, by_count = secondary(compiled), secondary(compiled, minimise="cells")
    assert (len(by_value), {cell[2] for cell in by_value}) == (5, {"I", "J", "K"})
    assert len(by_count) == 3
