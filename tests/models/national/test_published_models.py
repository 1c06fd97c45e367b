"""Agencies' own results, and the reference projects."""

import functools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from makeuse.compilation.chain import compile_project
from makeuse.core.schemas.model_tables import OTHER_INCOME, SPENDING_PROXIES
from makeuse.core.settings.model_settings import Model
from makeuse.models.national import model_identities
from makeuse.models.national.households import Households, prorated
from makeuse.models.national.linkages import commodity_inverse
from makeuse.models.national.model_outputs import closed_models, project_models
from makeuse.models.national.symmetric_tables import transformed

compiled_once = functools.cache(compile_project)


def error(found, expected, what):
    """The largest difference, which `pytest -s` shows."""
    gap = float(
        np.abs(
            (found.loc[expected.index] if expected.ndim == 1 else found.loc[expected.index, expected.columns])
            - expected
        )
        .to_numpy()
        .max()
    )
    print(f"\n{what}: {gap:.2g}")
    return gap


def sheet(path, name, header, label):
    """A block of numbers under the codes in row `header`, beside those in column `label`."""
    raw = pd.read_excel(path, sheet_name=name, header=None, engine="calamine", dtype=str).fillna("")
    raw = raw.set_axis(raw[label]).set_axis(raw.iloc[header], axis=1).iloc[header + 1 :, label + 2 :]
    raw = raw.loc[raw.index != "", raw.columns != ""].rename_axis(index=None, columns=None)
    return raw.apply(pd.to_numeric, errors="coerce").fillna(0.0)


def bea_model(kit, make, use):
    """As published, rounding and all."""
    return kit.models(kit.accounts(make, use.loc[make.columns, make.index]), "none").open


def test_bea_1997_total_requirements(kit, shared):
    folder = shared / "projects/us-1997"
    compiled = compiled_once(folder)
    result = kit.published(kit.models(compiled.accounts, "none"))
    for name in ("inverse", "impact"):
        expected = pd.read_csv(folder / f"expected/{name}.csv", dtype=str)
        labels = list(expected.columns[:2])
        expected = expected.set_index(labels)["value"].astype(float)
        found = getattr(result, name).set_index(labels)["value"].reindex(expected.index, fill_value=0.0)
        assert error(found, expected, f"BEA 1997 {name}") < 1e-5


def test_bea_2005_total_requirements(kit, shared):
    make, use, expected = (
        sheet(shared / f"published/us-bea/2005/{name}_2005_AR_PROD_SUM.xls", "2005", 5, 0)
        for name in ("IO_Make", "IO_Use", "IxC_TR")
    )
    expected = expected[expected.any(axis=1)]
    model = bea_model(kit, make.loc[expected.index, expected.columns], use)
    assert error(model.inverse @ model.market_shares, expected, "BEA 2005") < 1e-4


def test_bea_2017_total_requirements(kit, shared):
    folder = shared / "published/us-bea/2017-detail"
    make, use = (
        pd.read_csv(folder / f"Detail_{name}_AfterRedef_17sch.csv", index_col=0).fillna(0.0)
        for name in ("Make_2017", "Use_2017_PRO")
    )
    expected = sheet(folder / "CxC_TR_2017_PRO_DET.xlsx", "2017", 4, 0).drop(index="T010")
    model = bea_model(kit, make.iloc[:-1][expected.columns], use)
    assert error(commodity_inverse(model), expected, "BEA 2017") < 7e-4


def test_scotlands_type_1_and_type_2_multipliers(kit, shared):
    path = shared / "published/scotland/Scotland_IO_2019.xlsx"
    raw = pd.read_excel(path, sheet_name=None, header=None, engine="calamine")
    table = raw["IxI"].set_axis(raw["IxI"][1].astype(str))
    codes = list(table.index[7:105])
    households = list(table.iloc[6]).index("Households")
    primary = {"CoE": "wages", "GOS": "surplus", "TlSPrds": "product_taxes", "TlSPrdn": "other_taxes"}
    use = table.loc[[*codes, "RUKImp", "RoWImp", *primary], [*range(3, 101), households]]
    use = use.apply(pd.to_numeric, errors="coerce").fillna(0.0).set_axis([*codes, "PE"], axis=1)
    make = pd.DataFrame(np.diag(table.loc["TOut", 3:100].to_numpy(float)), codes, codes)
    tables = kit.accounts(make, use, dict.fromkeys(["RUKImp", "RoWImp"], "non_competing"), primary=primary, close=False)
    income = pd.DataFrame([("all", "", "total", 156_241.0)], columns=OTHER_INCOME.names)
    result = kit.published(kit.models(tables, "none", Households(other_income=income)))
    for model, kind in (("open", "I"), ("closed", "II")):
        published = raw[f"Type {kind} multipliers"]
        headings = [" ".join(str(heading).split()) for heading in published.iloc[6]]
        published = published.iloc[7:105].set_axis(codes).set_axis(headings, axis=1)[np.diag(make) > 0]
        ratios = result.multiplier_ratios.query("model == @model").set_index(["indicator", "industry"])["value"]
        found = {
            "Output multiplier": kit.multiplier(result.multipliers, model, "output"),
            "Income effect": kit.multiplier(result.multipliers, model, "labour_income"),
            "GVA effect": kit.multiplier(result.multipliers, model, "gdp_basic_prices"),
            "GVA multiplier": ratios["gdp_basic_prices"],
        }
        for heading, values in found.items():
            assert error(values, published[heading].astype(float), f"Scotland Type {kind} {heading}") < 1e-5


@pytest.mark.parametrize("name", "ABCD")
def test_the_un_handbooks_models(shared, name):
    example = json.loads((shared / "published/worked-examples/models_ABCD_un2018_ch12.json").read_text())
    given, products, industries = example["input"], ["p1", "p2", "p3"], ["i1", "i2", "i3"]
    columns = [*industries, "f1", "f2", "f3"]
    domestic, imports = (
        pd.DataFrame(np.hstack([given[f"use_{origin}"], given[f"final_{origin}"]]), products, columns)
        for origin in ("domestic", "imports")
    )
    make = pd.DataFrame(given["supply_product_by_industry"], products, industries).T
    table = transformed(make, domestic, imports, pd.DataFrame([given["gva"][0] + [0] * 3], ["gva"], columns), name)
    imported = table.imports.iloc[:, :3]
    found = {
        "use_domestic": table.intermediate,
        "final_domestic": table.final,
        "gva": table.primary.iloc[:, :3],
        # The handbook's model D also sorts imports by industry, where makeuse keeps their commodities.
        "use_imports": (make / make.sum()) @ imported if name == "D" else imported,
    }
    gaps = [np.abs(found[block].to_numpy() - values).max() for block, values in example["expected"][name].items()]
    print(f"\nUN model {name}: {max(gaps):.2g}")
    assert max(gaps) < 0.02


def test_cloutiers_table_5_4(kit, shared):
    folder = shared / "published/canada-1986"
    wages = pd.read_csv(folder / "wages_by_household_group.csv", index_col=0)
    expected = pd.read_csv(folder / "direct_effects_percent.csv", index_col=0)
    census = wages.rename_axis(columns="earnings_class").stack().rename("value").reset_index()
    total = float(wages.to_numpy().sum())
    tables = kit.accounts({"A": {"a": 2 * total}}, {"a": {"PE": total / 2, "X": 1.5 * total}, "W": {"A": total}})
    spending = pd.DataFrame(
        {"group": wages.index, "input": "a", "purchaser": "PE", "value": wages.sum(axis=1).to_numpy()}
    )
    census = census.assign(source="W", purchaser="A")
    national = kit.models(
        tables, households=prorated(tables, spending, census, OTHER_INCOME.empty(), SPENDING_PROXIES.empty())
    )
    found = {}
    for rank in expected.index:
        income = kit.shock(national, {"earnings_class": rank, "value": 100}, model="closed_by_group").households
        found[rank] = income.query("indicator == 'income' and effect == 'direct'").set_index("group")["value"]
    assert error(pd.DataFrame(found).T, expected, "Cloutier's Table 5-4") < 0.06


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    "project", ["tiny", "ns-1974", "us-1997", "us-2018-update", "us-2017-suppressed", "us-2017-census"]
)
def test_every_specification_gives_back_the_base_year(shared, project):
    c = (compiled_once if project == "us-1997" else compile_project)(shared / "projects" / project)
    for leakages in ("multiplicative", "additive", "none"):
        inputs = replace(c.inputs, settings=replace(c.inputs.settings, model=Model(leakages)))
        national = project_models(inputs, c.accounts, c.surveys.spending, c.surveys.income)
        closed, _ = closed_models(national)
        assert len(closed) == (2 if project == "tiny" else 1)
        lines = pd.concat(
            [
                model_identities.base_year_residuals(national.open),
                *map(model_identities.closed_base_year_residuals, closed),
            ]
        )
        worst = lines["residual"].max(skipna=False)
        print(f"\n{project}, {leakages}: {worst:.2g}")
        assert worst < 1e-10
