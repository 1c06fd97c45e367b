"""A level's models against tables aggregated in NumPy, whatever kinds its groups join. The economies are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import built
from pytest import approx
from support import DATA, copy_project, makeuse

from makeuse.core.aggregation import MIXED_KIND, aggregate, grouping, regroup, split_by_kind
from makeuse.core.settings.model_settings import Model
from makeuse.disclosure.public_dummies import with_dummies
from makeuse.disclosure.public_models import balanced_tables, by_kind
from makeuse.disclosure.public_tables import PublishedLevel
from makeuse.models.national.levels import level_multipliers
from makeuse.models.national.multipliers import multipliers
from makeuse.models.national.open_model import open_model
from makeuse.models.national.symmetric_tables import symmetric_table

INDUSTRIES, COMMODITIES = ["A", "B", "C", "F"], ["a", "b", "c", "scrap", "foreign", "f"]
KINDS = {"F": "fictive", "f": "fictive", "scrap": "scrap", "foreign": "non_competing"}
FINAL = {"PE": "households", "GOV": "government", "CF": "investment", "X": "exports", "RX": "re_exports"}
FINAL |= {"IMP": "imports", "SALES": "government_sales"}
PRIMARY = {"W": "wages", "SLI": "supplementary_labour_income", "OS": "surplus", "TAX": "product_taxes"}
PRIMARY |= {"SUB": "subsidies"}
SIZES = dict(zip(MIXED_KIND, map(len, (COMMODITIES, INDUSTRIES, FINAL, PRIMARY)), strict=True))
FINE = 1e-12  # A unit of rounding that changes nothing.
GROUPS = st.fixed_dictionaries({name: st.lists(st.integers(0, 2), min_size=n, max_size=n) for name, n in SIZES.items()})


def economy(seed):
    """Make, intermediate use, final demand and primary inputs, which balance."""
    rng = np.random.default_rng(seed)
    make, use, final, primary = np.zeros((4, 6)), rng.uniform(5, 40, (6, 4)), np.zeros((6, 7)), np.zeros((5, 4))
    make[:3, :3] = rng.uniform(10, 80, (3, 3)) + np.diag(rng.uniform(900, 1500, 3))
    make[:3, 3] = rng.uniform(1, 9, 3)
    use[3], use[5, 3] = rng.uniform(0.1, 0.5, 4), 0
    use[:, 3] *= use[5].sum() / use[:, 3].sum()
    make[3, 5] = use[5].sum()
    final[:3, 1:] = rng.uniform(10, 60, (3, 6)) * [1, 1, 4, 0.2, -5, -0.5]
    final[4, :2] = rng.uniform(5, 20, 2)
    final[4, 5] = -use[4].sum() - final[4].sum()
    final[:4, 0] = (make.sum(axis=0) - use.sum(axis=1) - final.sum(axis=1))[:4]
    primary[:, :3] = rng.uniform(20, 60, (5, 3)) * np.array([[6], [1], [0], [1], [-0.3]])
    primary[2, :3] = (make.sum(axis=1) - use.sum(axis=0) - primary.sum(axis=0))[:3]
    return make, use, final, primary


def as_accounts(kit, arrays, groups):
    make, use, final, primary = arrays
    whole = np.block([[use, final], [primary, np.zeros((5, 7))]])
    tables = kit.accounts(
        pd.DataFrame(make, INDUSTRIES, COMMODITIES),
        pd.DataFrame(whole, [*COMMODITIES, *PRIMARY], [*INDUSTRIES, *FINAL]),
        *(KINDS, FINAL, PRIMARY, False),
    )
    c = tables.classifications
    frames = {name: c.frame(name).assign(level_S=[f"{name}{k}" for k in own]) for name, own in groups.items()}
    return replace(tables, classifications=replace(c, **frames))


def without_fictive(arrays):
    make, use, final, primary = arrays
    return make[:3, :5], use[:5, :3] + np.outer(use[:5, 3] / make[3, 5], use[5, :3]), final[:5], primary[:, :3]


def adder(groups):
    return (np.unique(groups)[:, None] == np.array(groups)).astype(float)


def domestic_shares(use, final):
    """Mercier's shares for domestic buyers and for exports."""
    home = use.sum(axis=1) + final[:, :3].sum(axis=1)
    imported = (-final[:, 5] - final[:, 4]) / home
    rest = (1 - imported) * home + final[:, 3]
    sold = -final[:, 6] / np.where(rest > 1e-6, rest, 1)
    return (1 - imported) * (1 - sold)


def by_hand(arrays, groups):
    """The inverse, and the labour income and GDP in a unit of output."""
    make, use, final, primary = without_fictive(arrays)
    down, across = adder(groups["industries"][:3]), adder(groups["commodities"][:5])
    make, use, final, primary = down @ make @ across.T, across @ use @ down.T, across @ final, primary @ down.T
    output, only_scrap = make.sum(axis=1), (across == np.eye(5)[3]).all(axis=1)
    shares = make / np.where(make.sum(axis=0), make.sum(axis=0), 1) * ~only_scrap
    shares /= (1 - make @ only_scrap / output)[:, None]
    inverse = np.linalg.inv(np.eye(len(output)) - shares * domestic_shares(use, final) @ (use / output))
    codes = [f"industries{k}" for k in np.unique(groups["industries"][:3])]
    return codes, inverse, {"labour_income": primary[:2].sum(0) / output, "gdp": primary[:3].sum(0) / output}


def as_published(accounts):
    totals = {
        "commodities": accounts.commodity_output,
        "industries": accounts.industry_output,
        "final_demand": accounts.use[accounts.classifications.final_demand.index].sum(),
        "primary_inputs": accounts.use.loc[accounts.classifications.primary_inputs.index].sum(axis=1),
        "economy": pd.Series({"output": accounts.industry_output.sum(), "gdp": accounts.gdp["income"]}),
    }
    return PublishedLevel(accounts, pd.concat(totals))


def public_tables(release):
    detail = release["detail"].accounts.classifications
    return balanced_tables(by_kind(release, "S", FINE) or release["S"], "S", detail, Model(), FINE)


@pytest.mark.thorough
@settings(max_examples=15)
@given(st.integers(0, 999), GROUPS)
def test_a_level_has_the_models_of_the_tables_aggregated_by_hand(kit, seed, groups):
    arrays = economy(seed)
    tables = as_accounts(kit, arrays, groups)
    codes, inverse, rates = by_hand(arrays, groups)
    national = kit.models(tables)

    table = level_multipliers(national, multipliers(national.open, (), national.satellites, 1.0))
    table = table.assign(value=table["aggregated_first"])
    for indicator, rate in {"output": np.ones(len(codes)), **rates}.items():
        assert kit.multiplier(table, "open", indicator)[codes].tolist() == approx(rate @ inverse)

    public, findings = public_tables({"detail": as_published(tables), "S": as_published(aggregate(tables, "S"))})
    found = public["inverse"].pivot(index="industry", columns="driver", values="value")
    assert found.loc[codes, codes].to_numpy() == approx(inverse)
    assert not findings

    # A symmetric table sums the detailed domestic flows.
    make, use, final, _ = without_fictive(arrays)
    down, across = adder(groups["industries"][:3]), adder(groups["commodities"][:5])
    make, flows = down @ make @ across.T, across @ (use * domestic_shares(use, final)[:, None]) @ down.T
    expected = make / np.where(make.sum(axis=0), make.sum(axis=0), 1) @ flows
    assert symmetric_table(national, "D", "S").intermediate.loc[codes, codes].to_numpy() == approx(expected)


def with_nulls(published, cells):
    use = published.accounts.use.copy()
    for cell in cells:
        use.loc[cell] = np.nan
    return replace(published, accounts=replace(published.accounts, use=use))


APART = {name: list(range(n)) for name, n in SIZES.items()}
NET_EXPORTS = APART | {"final_demand": [0, 1, 2, 3, 3, 3, 6]}
TRADE = [(row, column) for row in "ab" for column in ("X", "IMP")]


def test_the_parts_of_a_group_stay_hidden_and_their_imports_still_leak(kit):
    tables = as_accounts(kit, economy(1), NET_EXPORTS)
    release = {"detail": with_nulls(as_published(tables), TRADE), "S": as_published(aggregate(tables, "S"))}
    parts = by_kind(release, "S", FINE)
    c = tables.classifications
    truth = regroup(tables, split_by_kind(c, grouping(c, "S"))).use
    hidden = parts.accounts.use.isna()
    assert hidden.sum()[lambda count: count > 0].to_dict() == {
        "final_demand3 (exports)": 2,
        "final_demand3 (imports)": 2,
    }
    pd.testing.assert_frame_equal(parts.accounts.use, truth.mask(hidden))

    balanced = with_dummies(parts, FINE)
    assert not balanced.use.loc[truth.index, truth.columns].where(hidden, 0.0).any(axis=None)
    assert balanced.use.loc[balanced.make.columns].sum(axis=1).tolist() == approx(balanced.commodity_output.tolist())
    assert balanced.gdp == approx(tables.gdp)
    assert balanced.use["CONF_IMPORTS"].drop("CONF_USE").sum() == approx(tables.use.loc[["a", "b"], "IMP"].sum())
    assert open_model(balanced, Model()).leakages.domestic("industries")["CONF_USE"] == approx(1)
    codes, inverse, _ = by_hand(economy(1), NET_EXPORTS)
    assert open_model(balanced, Model()).inverse.loc[codes, codes].sum().tolist() == approx(inverse.sum(0), rel=0.01)


def with_hidden_totals(tables, *categories):
    columns = [f"final_demand{list(FINAL).index(code)}" for code in categories]
    level = with_nulls(as_published(aggregate(tables, "S")), [("commodities0", column) for column in columns])
    level.totals.loc[[("final_demand", column) for column in columns]] = np.nan
    return public_tables({"detail": as_published(tables), "S": level})


def test_exports_whose_total_is_hidden_are_not_taken_for_domestic_use(kit):
    tables = as_accounts(kit, economy(1), APART)
    public, (finding,) = with_hidden_totals(tables, "GOV", "X")
    true = open_model(tables, Model()).leakages.shares["industries"]["imports"]
    found = public["leakages"].query("leakage == 'imports'").set_index("commodity")["value"]
    assert found[["commodities1", "commodities2"]].tolist() == approx(true[["b", "c"]].tolist())
    assert finding.kind == "public_trade_estimated"
    assert public["use"].groupby("input")["value"].sum()[found.index].tolist() == approx(
        public["make"].groupby("commodity")["value"].sum().reindex(found.index, fill_value=0.0).tolist(), abs=1e-9
    )


def test_there_is_no_public_inverse_without_total_imports(kit):
    public, (finding,) = with_hidden_totals(as_accounts(kit, economy(1), APART), "GOV", "IMP")
    assert (finding.kind, "inverse" in public, "market_shares" in public) == ("public_model_left_out", False, True)


def output_multiplier(folder):
    return pd.read_parquet(folder / "inverse.parquet").query("driver == 'm'")["value"].sum()


@pytest.fixture(scope="module")
def joined(tmp_path_factory):
    """Level S joins exports with re-exports. Level N has net exports, and all value added in one row."""
    root = copy_project(DATA / "cases/level-joins-exports-and-re-exports", tmp_path_factory.mktemp("joined") / "p")
    for name, parents in {"final_demand": "PE GOV INV NX NX NX", "primary_inputs": "VA VA VA TAX SUB"}.items():
        path = root / f"classifications/{name}.csv"
        pd.read_csv(path).assign(level_N=parents.split()).to_csv(path, index=False)
    built(root)
    return root


@pytest.mark.thorough
@pytest.mark.parametrize("level", ["detail", "S", "N"])
def test_joining_only_final_demand_or_incomes_changes_no_public_multiplier(joined, tmp_path, level):
    folder = joined / "public/rx/2020" / level
    assert output_multiplier(folder / "balanced") == approx(1.4158, abs=1e-4)
    assert makeuse("import", folder, "--into", tmp_path / "back").status == 0
    assert "kinds_joined" not in {finding.kind for finding in built(tmp_path / "back").findings}
    back, own = (
        pd.read_parquet(root / "warehouse/current/rx/2020/multipliers.parquet").set_index(
            ["industry", "model", "indicator", "effect"]
        )["value"]
        for root in (tmp_path / "back", joined)
    )
    assert back[own.index].tolist() == approx(own.tolist(), abs=1e-9)


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("source", [[], ["--public"]])
def test_an_export_that_joins_kinds_has_true_multipliers_and_warns_when_it_is_imported(joined, tmp_path, source):
    assert makeuse("export", joined, tmp_path / "n", "--level", "N", "--format", "csv", *source).status == 0
    sheet = pd.read_csv(tmp_path / "n/multipliers.csv", header=None, skiprows=2, index_col=0)
    labour = sheet.loc["m", (sheet.iloc[1] == "Labour income") & (sheet.iloc[2] == "Direct")]
    assert float(labour.iloc[0]) == approx(280 / 800)

    result = makeuse("import", tmp_path / "n", "--into", tmp_path / "back")
    assert "several kinds are summed in NX" in result.out
    built(tmp_path / "back")
    findings = pd.read_parquet(tmp_path / "back/warehouse/current/rx/2020/findings.parquet")
    assert findings.query("kind == 'kinds_joined'")["severity"].tolist() == ["warning"]
