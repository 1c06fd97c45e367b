from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from disclosure.census import RETURN, RULES, final_demand, project, random_returns, release
from disclosure.reader import Reader, disclosures, read
from support import write

from makeuse.compilation.chain import compile_project
from makeuse.core.errors import RefusalError
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure.pattern_audit import audit_release
from makeuse.disclosure.primary_suppression import DisclosurePolicy
from makeuse.disclosure.protection import protect
from makeuse.disclosure.public_dummies import with_dummies
from makeuse.disclosure.public_tables import at_producers_prices
from makeuse.disclosure.readback import read_release
from makeuse.disclosure.secondary_suppression import SecondarySuppression

LISTED = "extracts/R/2000/hidden_cells.csv"


@pytest.fixture(scope="module", params=[(3, 3, 7), (6, 3, 6)])
def simulated(request, tmp_path_factory):
    returns = random_returns(*request.param)
    # The returns are in cents, so this rounding leaves every figure as it is.
    return returns, release(project(tmp_path_factory.mktemp("census"), returns, rules=RULES | {"rounding": 0.01}))


def plants(industry, count, made, bought, enterprise=None):
    """Equal establishments that share an industry's cells."""
    flows = [("shipments", made), ("purchases", bought | {"P": sum(made.values()) - sum(bought.values())})]
    rows = [
        (f"{industry}{k}", enterprise or f"firm-{industry}{k}", industry, flow, item, value / count)
        for k in range(count)
        for flow, items in flows
        for item, value in items.items()
    ]
    return pd.DataFrame(rows, columns=RETURN)


CROWD = pd.concat([plants("J", 5, {"b": 900}, {"b": 50, "W": 400}), plants("K", 5, {"d": 700}, {"b": 90, "W": 300})])


@pytest.mark.thorough(after=1)
def test_no_reader_of_the_public_files_narrows_a_sensitive_cell(simulated):
    returns, found = simulated
    narrowed, tried = disclosures(found.folder, returns, RULES)
    assert found.passed
    assert tried > 10
    assert narrowed == []


@pytest.mark.thorough(after=1)
def test_the_audit_reports_the_ranges_that_a_reader_finds(simulated):
    _, found = simulated
    reader, audited = Reader(found.folder), found.outcome.tables["disclosure_audit"]
    for row in audited[audited["table_name"].isin(["make", "use"])].iloc[::4].itertuples():
        ends = reader.range(reader.sums[row.level, row.table_name, row.row, row.col], as_exact=True)
        assert [row.lower, np.nan_to_num(row.upper, nan=np.inf)] == pytest.approx(ends, abs=1e-3)


def test_shown_cells_are_true_and_each_null_is_on_record(simulated):
    _, found = simulated
    for name in ("make", "use"):
        shown, true = pd.Series(read(found.folder / "detail", name)), getattr(found.accounts, name).stack()
        true = true[true != 0].drop(shown.index[shown.isna()], errors="ignore")
        assert shown.dropna().to_dict() == pytest.approx(true.to_dict(), abs=1e-9)
        assert {*shown.index[shown.isna()]} == {*found.hidden.loc["detail", name].index}


def test_the_dummy_version_balances_and_follows_from_the_tables_with_nulls(simulated):
    _, found = simulated
    folder = found.folder / "detail"
    again = with_dummies(read_release(folder)[2], 0.01)
    make, use = (
        pd.Series(read(folder / "balanced", name)).unstack().reindex_like(getattr(again, name)).fillna(0.0)
        for name in ("make", "use")
    )
    assert np.allclose(make, again.make) and np.allclose(use, again.use)
    assert np.allclose(make.sum(axis=1), use[make.index].sum())
    assert np.allclose(make.sum(), use.loc[make.columns].sum(axis=1))
    assert again.gdp == pytest.approx(found.accounts.gdp)

    def coefficients(name, like):
        cells = pd.read_parquet(folder / f"balanced/{name}.parquet").iloc[:, 2:]
        return cells.set_index(list(cells.columns[:2]))["value"].unstack().reindex_like(like).fillna(0.0)

    shares, inputs = (make / make.sum()).fillna(0.0), (use[make.index] / make.sum(axis=1)).fillna(0.0)
    assert np.allclose(coefficients("market_shares", shares), shares)
    assert np.allclose(coefficients("input_coefficients", inputs), inputs)
    goods = use.loc[make.columns]
    at_home = goods.drop(columns=["X", "M", "CONF_EXPORTS", "CONF_IMPORTS"], errors="ignore").sum(axis=1)
    domestic = (1 + goods.filter(["M", "CONF_IMPORTS"]).sum(axis=1) / at_home).fillna(1.0)
    square = shares @ inputs.loc[make.columns].mul(domestic, axis=0)
    assert np.allclose(coefficients("inverse", square), np.linalg.inv(np.eye(len(square)) - square))


@pytest.mark.thorough
def test_without_secondary_suppression_the_reader_succeeds_and_the_audit_says_so(tmp_path, monkeypatch):
    for step in ("protect_all", "protect_sum"):
        monkeypatch.setattr(SecondarySuppression, step, lambda *_: None)
    returns = pd.concat([CROWD, plants("I", 1, {"b": 100}, {"d": 30, "W": 40})])
    stopped = release(project(tmp_path, returns, levels=False))
    assert not stopped.passed
    assert not stopped.folder.exists()
    monkeypatch.setattr("makeuse.disclosure.audit._shortfall", lambda *_: 0.0)
    monkeypatch.setattr("makeuse.disclosure.public_files.unpinned", lambda rounded, _: (rounded, []))
    assert (("detail", "make", "I", "b"), None) in disclosures(release(tmp_path).folder, returns, RULES)[0]


@pytest.mark.thorough
def test_the_only_buyer_of_a_commodity_cannot_work_out_its_only_maker(tmp_path):
    returns = pd.concat([CROWD, plants("G", 1, {"a": 100}, {"W": 60}), plants("H", 1, {"b": 250}, {"a": 100, "W": 70})])
    final = {("b", "C"): 900, ("b", "X"): 310, ("b", "M"): -200, ("d", "C"): 600, ("d", "X"): 250, ("d", "M"): -150}
    found = release(project(tmp_path, returns, final, levels=False))
    assert found.passed
    assert "zero_hidden" in found.kinds
    assert disclosures(found.folder, returns, RULES)[0] == []


@pytest.mark.thorough
def test_establishments_are_pooled_by_enterprise_and_a_waiver_frees_them(tmp_path):
    returns = pd.concat([CROWD, plants("I", 6, {"b": 120}, {"d": 30, "W": 42}, enterprise="chain")])
    assert release(project(tmp_path, returns, levels=False)).hidden.at[("detail", "make", "I", "b"), "rule"] == "count"
    waived = release(write(tmp_path, {"extracts/R/2000/waivers.csv": "enterprise\nchain\nchian\n"}))
    assert waived.hidden.empty
    assert "waiver_unused" in waived.kinds


@pytest.mark.thorough
def test_listed_cells_are_hidden_and_covered(tmp_path):
    found = release(project(tmp_path, CROWD, levels=False, files={LISTED: "table,row,column\nuse,b,K\nuse,d,K\n"}))
    reader = Reader(found.folder)
    low, high = reader.range(reader.sums["detail", "use", "b", "K"])
    assert low <= 90 * 0.79 and high >= 90 * 1.21
    assert "listed_zero" in found.kinds
    with pytest.raises(RefusalError, match=r"hidden_cells.csv, line 2, column column: 'Q'"):
        release(project(tmp_path, CROWD, files={LISTED: "table,row,column\nuse,b,Q\n"}))


def test_a_cell_that_was_hidden_before_stays_hidden_and_a_stray_one_is_reported(tmp_path):
    before = "level,table_name,row,col,status\ndetail,use,b,K,secondary\ndetail,use,gone,K,primary\n"
    found = release(project(tmp_path, CROWD, levels=False, files={"extracts/R/2000/hidden_before.csv": before}))
    assert found.hidden.index.tolist() == [("detail", "use", "b", "K")]
    assert "hidden_before_unmatched" in found.kinds


@pytest.mark.thorough
def test_the_same_data_in_another_order_hides_the_same_cells(tmp_path):
    returns = random_returns(0, 3, 4)
    first = release(project(tmp_path / "first", returns))
    root = project(tmp_path / "second", returns.sample(frac=1, random_state=1), final_demand(returns))
    for path in root.glob("classifications/*"):
        pd.read_csv(path).iloc[::-1].to_csv(path, index=False)
    assert first.hidden.index.tolist() == release(root).hidden.index.tolist()


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("count", "is_safe"), [(5, True), (1, False)])
def test_reversing_every_sign_changes_nothing(tmp_path, count, is_safe):
    compiled = compile_project(project(tmp_path, pd.concat([CROWD, plants("I", count, {"b": 100}, {"W": 40})])))
    accounts, returns, policy = compiled.accounts, compiled.surveys.returns, DisclosurePolicy(Confidentiality())
    negated = at_producers_prices(accounts.classifications, -accounts.make, -accounts.use)
    plain, turned = (
        protect(accounts, returns, policy),
        protect(negated, returns.assign(value=-returns["value"]), policy),
    )
    assert plain.hidden_places.drop(columns="value").equals(turned.hidden_places.drop(columns="value"))
    assert turned.hidden_places.empty == is_safe
    assert not audit_release(turned)["shortfall"].any()


def test_no_hidden_cell_can_be_shown_alone_without_the_audit_noticing(tmp_path):
    compiled = compile_project(project(tmp_path, CROWD, levels=False))
    listed = pd.DataFrame({"table": ["use"], "row": "b", "column": "K", "enterprise": ""})
    found = protect(compiled.accounts, compiled.surveys.returns, DisclosurePolicy(Confidentiality(), listed=listed))
    assert found.hidden.sum() == 4
    for number in np.flatnonzero(found.hidden):
        weakened = replace(found, hidden=found.hidden & (np.arange(len(found.hidden)) != number))
        assert audit_release(weakened)["shortfall"].any()


@pytest.mark.thorough
def test_a_tax_on_one_hidden_purchase_is_as_sensitive_as_the_purchase(tmp_path):
    returns = pd.concat([CROWD, plants("J", 1, {"b": 30}, {"d": 20}, enterprise="lone").assign(establishment="lone")])
    files = {
        "classifications/primary_inputs.csv": "code,title,kind\nW,W,wages\nP,P,surplus\nT,T,product_taxes\n",
        "classifications/margins.csv": "code,title,goes_to\ntax,Tax,T\n",
        "extracts/R/2000/margins.csv": "commodity,purchaser,margin,rate\nd,J,tax,0.1\n",
    }
    found = release(project(tmp_path, returns, levels=False, files=files))
    assert found.hidden.at[("detail", "use", "T", "J"), "status"] == "primary"
