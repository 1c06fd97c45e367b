"""The linear algebra against plain NumPy: a numerical Jacobian, a pseudo-inverse and Monte Carlo."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import Classifications
from makeuse.core.schemas.account_tables import MARGINS
from makeuse.core.settings import Settings
from makeuse.core.settings.model_settings import Model
from makeuse.models.national.indicators import indicator_coefficients
from makeuse.models.national.national_models import national_models
from makeuse.models.uncertainty.drift import backtest, inferred_age
from makeuse.models.uncertainty.error_model import ErrorModel, places
from makeuse.models.uncertainty.survey_priorities import survey_priorities

N, C = 4, 5
OUTPUTS = [("make", f"I{j}", "") for j in range(N)]
JOBS = np.array([30.0, 5.0, 12.0, 8.0])
SATELLITES = pd.DataFrame({"account": "jobs", "industry": [f"I{j}" for j in range(N)], "value": JOBS})


def frame(kinds):
    return pd.DataFrame({"title": list(kinds), "kind": list(kinds.values())}, pd.Index(list(kinds), dtype=str))


def accounts_of(make, use, last="ordinary"):
    commodities = frame({f"c{i}": "ordinary" for i in range(make.shape[1] - 1)} | {"z": last})
    commodities["level_S"] = ["goods"] * 2 + ["rest"] * (len(commodities) - 2)
    codes = Classifications(
        commodities,
        frame({f"I{j}": last if j == len(make) - 1 else "ordinary" for j in range(len(make))}),
        frame({"H": "households", "X": "exports", "M": "imports"}),
        frame({"W": "wages", "P": "surplus"}),
        frame({}).assign(goes_to=""),
    )
    use = pd.DataFrame(use, codes.inputs, codes.purchasers)
    make = pd.DataFrame(make, codes.industries.index, codes.commodities.index)
    return Accounts(codes, make, use, use, MARGINS.empty())


def economy(seed=0, *, fictive=False, idle=False, n=N, c=C):
    random = np.random.default_rng(seed)
    make, use = random.uniform(10, 60, (n, c)) + 600 * np.eye(n, c), np.zeros((c + 2, n + 3))
    use[:c, :n] = random.uniform(2, 20, (c, n)) * 16 / n
    use[:c, n + 1], use[:c, n + 2] = random.uniform(5, 20, c), -random.uniform(150, 250, c)
    if fictive:
        make[-1], make[:, -1], use[c - 1, n:] = 0.0, 0.0, 0.0
        use[:c, n - 1] *= use[c - 1].sum() / use[:c, n - 1].sum()
        use[0, n - 1] += use[c - 1].sum() - use[:c, n - 1].sum()
        make[-1, -1] = use[c - 1].sum()
    if idle:
        make[0], use[:, 0] = 0.0, 0.0
    use[:c, n] = make.sum(axis=0) - use[:c].sum(axis=1)
    use[c:, :n] = np.outer([0.6, 0.4], make.sum(axis=1) - use[:, :n].sum(axis=0))
    return accounts_of(make, use.round(9), "fictive" if fictive else "ordinary")


def error_model(accounts, held, share=0.03, leakages="multiplicative", residual=()):
    cells = pd.concat({"make": accounts.make.stack(), "use": accounts.use.stack()})
    cells = cells[cells != 0].rename_axis(["table_name", "row", "col"]).reset_index(name="value")
    is_residual = cells["row"].isin(residual) | cells["col"].isin(residual)
    cells = cells.assign(cause="age", deviation=(share * cells["value"].abs()).mask(is_residual), age=1.0)
    models = national_models(accounts, Settings(model=Model(leakages)), SATELLITES)
    return ErrorModel(models, cells, pd.DataFrame(held, columns=["table_name", "row", "col"]))


def tables(x):
    return x[: N * C].reshape(N, C), x[N * C :].reshape(C + 2, N + 3)


def plain_multipliers(x):
    """Output, GDP, wages, imports and jobs, by industry."""
    make, use = tables(x)
    g, mu = make.sum(axis=1), -use[:C, -1] / use[:C, : N + 1].sum(axis=1)
    b = use[:, :N] / g
    inverse = np.linalg.inv(np.eye(N) - make / make.sum(axis=0) @ ((1 - mu)[:, None] * b[:C]))
    return np.array([np.ones(N), b[C:].sum(axis=0), b[C], mu @ b[:C], JOBS / g]) @ inverse


def plain_covariance(accounts, more, residual=False):
    x = np.r_[accounts.make.to_numpy().ravel(), accounts.use.to_numpy().ravel()]

    def sums(x):
        make, use = tables(x)
        identities = make.sum(axis=0) - use[:C].sum(axis=1), make.sum(axis=1) - use[:, :N].sum(axis=0)
        return np.hstack([*identities, *more(make, use)])

    a, v = np.array([sums(unit) for unit in np.eye(len(x))]).T, (0.03 * x) ** 2
    if residual:
        tables(v)[1][-1, :N] = tables(v)[1][:C, -1] = 1e7
    return x, np.diag(v) - (v[:, None] * a.T) @ np.linalg.pinv((a * v) @ a.T, 1e-13) @ (a * v)


def jacobian(x):
    return np.array([(plain_multipliers(x + e) - plain_multipliers(x - e)) / 2e-3 for e in 1e-3 * np.eye(len(x))])


def found(errors, deliveries=None):
    deviations = pd.DataFrame(errors.deviations(deliveries), errors.published.rates.index)
    return deviations.loc[["output", "gdp", "labour_income", "imports", "jobs"]].to_numpy()


TOTALS = {
    "identities alone": ([], lambda make, use: []),
    "outputs": (OUTPUTS, lambda make, use: [make.sum(axis=1)]),
    "lines and blocks": (
        [
            *[("use", "", "I1"), ("use", "", "H"), ("use", "W", ""), ("use", "c0", ""), ("make", "", "c1")],
            *[("use", "goods", "I2"), ("use", "goods", ""), ("make", "", ""), ("use", "c3", "I0")],
        ],
        lambda make, use: [
            *[use[:, 1].sum(), use[:, N].sum(), use[C].sum(), use[0].sum(), make[:, 1].sum()],
            *[use[:2, 2].sum(), use[:2].sum(), make.sum(), use[3, 0]],
        ],
    ),
}


@pytest.mark.parametrize("totals", TOTALS)
def test_deviations_equal_those_of_a_numerical_jacobian(totals):
    held, more = TOTALS[totals]
    x, covariance = plain_covariance(economy(), more)
    slopes, shock = jacobian(x), np.array([[3.0], [-1.0], [0.0], [2.0]])
    errors = error_model(economy(), held)
    assert found(errors) == pytest.approx(np.einsum("aik,ab,bik->ik", slopes, covariance, slopes) ** 0.5, rel=1e-5)
    slopes = slopes @ shock
    assert found(errors, shock) == pytest.approx(np.einsum("aik,ab,bik->ik", slopes, covariance, slopes) ** 0.5, 1e-5)


def test_residuals_take_up_the_errors_of_their_lines():
    x, covariance = plain_covariance(economy(), TOTALS["outputs"][1], residual=True)
    expected = np.einsum("aik,ab,bik->ik", jacobian(x), covariance, jacobian(x)) ** 0.5
    assert found(error_model(economy(), OUTPUTS, residual=["P", "M"])) == pytest.approx(expected, rel=0.01)


def test_nine_in_ten_simulated_tables_fall_inside():
    x, covariance = plain_covariance(economy(), TOTALS["outputs"][1])
    drawn = np.random.default_rng(1).multivariate_normal(x, 25 * covariance, 3000, check_valid="ignore")
    off = np.array([plain_multipliers(each) for each in drawn]) - plain_multipliers(x)
    inside = np.abs(off) <= 1.645 * found(error_model(economy(), OUTPUTS, share=0.15))
    assert inside.mean(axis=0) == pytest.approx(np.full((5, N), 0.9), abs=0.025)


@pytest.mark.parametrize("leakages", ["multiplicative", "additive", "none"])
@pytest.mark.parametrize("shape", [{"fictive": True}, {"idle": True}])
def test_slopes_follow_the_model_through_fictive_and_idle_industries(shape, leakages):
    accounts = economy(2, **shape)
    errors = error_model(accounts, [], leakages=leakages)
    (i, j), codes = places(accounts.classifications, errors.cells), accounts.classifications
    # A small change that keeps every identity.
    lines = np.vstack([i == np.arange(C)[:, None], np.isin(j, range(N)) * (j == np.arange(N)[:, None])]) * 1.0
    lines[C:] += j == np.arange(N)[:, None] + N + 3
    step = np.random.default_rng(3).normal(0, 1e-5, len(i))
    change = np.zeros((C + 2, 2 * N + 3))
    change[i, j] = step - np.linalg.pinv(lines) @ lines @ step
    moved = replace(accounts, make=accounts.make - change[:C, N + 3 :].T, use=accounts.use + change[:, : N + 3])
    after = national_models(replace(moved, use_purchasers=moved.use), errors.models.settings).open
    real = ~codes.industries.index.isin(after.translation.industries)
    expected = indicator_coefficients(after, SATELLITES) @ after.inverse - errors.published.totals
    loads = errors.published.loads(errors.model.inverse.to_numpy())
    for indicator, row in expected.iterrows():
        slopes = errors.published.slopes(indicator)
        own = (slopes.own * change).sum(axis=0)
        linear = (own[:N] + own[-N:]) @ loads.activity + (slopes.shared * change).sum(axis=1) @ loads.demand
        assert linear[real] == pytest.approx(row[real].to_numpy(), rel=1e-3, abs=1e-12), indicator


def test_each_ranked_cell_is_the_best_after_those_before_it():
    x, covariance = plain_covariance(economy(), TOTALS["outputs"][1])
    errors, slopes, m = error_model(economy(), OUTPUTS), jacobian(x)[:, 0], plain_multipliers(x)[0]
    names = pd.concat({"make": economy().make.stack(), "use": economy().use.stack()}).index
    first = (np.einsum("ak,ab,bk->k", slopes, covariance, slopes) ** 0.5 / m).sum()
    for cell in survey_priorities(errors, 4).itertuples():
        sd = np.einsum("ak,ab,bk->k", slopes, covariance, slopes) ** 0.5
        gain = ((covariance @ slopes) ** 2 / (m * sd)).sum(axis=1) / covariance.diagonal().clip(min=1e-9)
        best = gain.argmax()
        covariance = covariance - np.outer(covariance[best], covariance[best]) / covariance[best, best]
        assert (cell.table_name, cell.row, cell.col) == names[best]
        width = (np.einsum("ak,ab,bk->k", slopes, covariance, slopes) ** 0.5 / m).sum()
        assert cell.narrowed == pytest.approx(1 - width / first, rel=1e-4)


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.floats(0.01, 3.0), st.sampled_from([1.0, -1.0]))
def test_an_interval_holds_its_total_and_nothing_impossible(seed, share, sign):
    errors = error_model(economy(seed), OUTPUTS, share)
    below, above = errors.reach(sign * np.eye(N))
    assert (below >= 0).all()
    assert (above >= 0).all()
    nearer_zero = errors.published.totals - (below if sign > 0 else above)
    assert (nearer_zero.loc["output"] >= 1 - 1e-12).all()
    assert (nearer_zero.loc[["jobs", "imports", "labour_income"]] >= -1e-12).all(axis=None)
    assert (errors.deviations() <= error_model(economy(seed), [], share).deviations() + 1e-9).all()


def test_a_back_test_measures_drift_and_ignores_what_the_totals_explain():
    before = economy(n=20, c=20)
    random = np.random.default_rng(4)
    scaled = before.use * np.outer(random.uniform(1, 2, 22), random.uniform(1, 2, 23))
    assert backtest(before, replace(before, use=scaled), 1) is None
    noisy = replace(before, use=scaled * np.exp(random.normal(0, 0.2, scaled.shape)))
    # Shares of a twentieth give h = 0.10 x 20^0.18 x 0.95, and fitting leaves 95% of the noise.
    assert backtest(before, noisy, 1) == pytest.approx(1.645 * 0.2 / (0.1 * 20**0.18), rel=0.15)
    assert backtest(before, noisy, 4) == pytest.approx(backtest(before, noisy, 1) / 2)


def test_age_is_inferred_from_the_spread_of_growth_and_not_its_level():
    then = pd.Series(100.0, list("abcdef"))
    assert inferred_age(then, 3 * then) is None
    assert inferred_age(then, 3 * then * np.exp([0.03, -0.03] * 3)) == 1
    assert inferred_age(then, then * np.exp([0.12, -0.12] * 3)) == 8
