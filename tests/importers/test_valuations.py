"""Offices' tables at both valuations give margins and taxes by buyer."""

import numpy as np
import pandas as pd
import pytest
import vatland
from support import makeuse

from makeuse.compilation.chain import compile_project
from makeuse.importers.line_names import role_named
from makeuse.importers.valuation_layers import _runs

EXEMPT = ["53", "54", "55", "56", "57", "71", "72", "73", "74", "77"]


def imported(root, files):
    assert makeuse("import", *files, "--into", root).status == 0
    return compile_project(root).accounts


@pytest.mark.thorough
def test_finland_gives_its_own_use_at_basic_prices_and_value_added(shared, tmp_path):
    folder = shared / "published/offices/finland"
    accounts = imported(tmp_path / "p", folder.iterdir())
    table = pd.read_csv(folder / "Use table at basic prices_Rawdata.csv", na_values=".", encoding="latin-1").fillna(0.0)
    printed = table.set_index(table["Product"].str.split().str[0]).iloc[:, 2:66]
    assert np.abs(accounts.intermediate.to_numpy()[:64] - printed.to_numpy()[:64]).max() < 0.01
    assert accounts.value_added.to_numpy() == pytest.approx(printed.loc["B1GPHT"].to_numpy(), abs=0.01)
    assert accounts.primary.loc["D21N"].sum() == pytest.approx(8060, abs=0.5)
    kinds = {kind for name in ("commodities", "final_demand") for kind in accounts.classifications.frame(name)["kind"]}
    assert kinds >= {"cif_fob", "residents_abroad", "non_residents", "npish"}
    assert (tmp_path / "p/extracts/R/2014/imported_use.csv").is_file()


@pytest.mark.thorough
def test_spain_gives_its_own_use_at_basic_prices_and_comes_near_it_from_totals(shared, tmp_path):
    file = shared / "published/offices/spain/cne_tod_19_en.xlsx"
    accounts = imported(tmp_path / "p", [file])
    printed = pd.read_excel(file, "Table3", header=None, engine="calamine").iloc[9:12, 2].astype(float)
    farms = accounts.use["1"]
    assert [farms[["1", "2", "3"]].sum(), farms["4"], farms["5"]] == pytest.approx(printed.tolist(), abs=0.05)
    assert accounts.primary.loc["taxes_less_subsidies_on_products"].sum() == pytest.approx(23_596, abs=1)

    path = tmp_path / "p/extracts/R/2019/margins.csv"
    totals = pd.read_csv(path, dtype={"commodity": str}).groupby(["commodity", "margin"])["value"].sum().round(3)
    totals.reset_index().assign(purchaser="").to_csv(path, index=False)
    lines = ["purchaser,deductible,commodity", *(f"{code},0," for code in EXEMPT), "gross_fix_capital_formation,0,58"]
    path.with_name("vat_deductions.csv").write_text("\n".join(lines), encoding="utf-8")
    paid = compile_project(tmp_path / "p").accounts.primary.loc["taxes_less_subsidies_on_products"].sum()
    assert paid == pytest.approx(23_596, rel=0.25)


def test_lines_are_summed_only_where_their_totals_agree():
    parts = np.array([10.0, 5, 0, 7, 1, 2])
    assert np.bincount(_runs(parts, np.array([15.0, 7, 3]), 0.1), parts).tolist() == [15, 7, 3]
    assert _runs(parts, np.array([17.0, 5, 3]), 0.1) is None


@pytest.mark.parametrize(
    ("title", "kind"),
    [
        ("Taxes and duties on imports excluding VAT", "import_duties"),
        ("Taxes on products except VAT and import taxes", "taxes"),
        ("Taxes less subsidies on products", "taxes"),
        ("Non-deductible VAT", "vat"),
    ],
)
def test_a_tax_takes_its_kind_from_its_title(title, kind):
    assert (role_named(title, "levied_margins") or "taxes") == kind


def test_each_tax_keeps_its_sign_and_exports_bear_no_vat(tmp_path):
    truth = vatland.compiled(tmp_path / "truth", use=vatland.BALANCED).accounts
    final = {"HH": "Households", "NP": "NPISH", "GOV": "Government", "INV": "Gross fixed capital formation"}
    final |= {"STK": "Changes in inventories", "EX": "Exports"}
    rows = {
        "D1": "Compensation of employees",
        "D29": "Other taxes on production",
        "CFC": "Consumption of fixed capital",
    }
    rows |= {"NOS": "Net operating surplus", "NET": "Taxes less subsidies on products"}
    taxes, layers = ["D211", "D214", "D31"], truth.margins.pivot_table("value", "commodity", "margin", "sum")
    layers = layers.reindex(truth.make.columns).fillna(0.0)
    layers.loc["PG", "TTM"] = -500
    titles = {"TTM": "Trade margins", "VAT": "VAT", "EXC": "Other taxes on products", "SUB": "Subsidies on products"}
    basic = pd.concat([truth.use.iloc[:4], truth.use.loc[taxes].sum().to_frame("NET").T, truth.use.iloc[4:8]])
    sheets = {
        "Supply": truth.make.T.assign(Imports=-truth.use["IM"]).join(layers.rename(columns=titles)),
        "Use at purchasers' prices": truth.use_purchasers.drop(taxes).drop(columns="IM"),
        "Use at basic prices": basic.drop(columns="IM"),
    }
    for name, table in sheets.items():
        text = table.rename(index=rows, columns=final).round(6).to_csv()
        (tmp_path / f"{name}.csv").write_text(f"{name} 2023\n{text}", encoding="utf-8")
    accounts = imported(tmp_path / "p", sorted(tmp_path.glob("*.csv")))
    assert accounts.intermediate.to_numpy() == pytest.approx(truth.intermediate.to_numpy(), abs=0.01)
    found = accounts.margins.assign(kind=accounts.margins["margin"].map(accounts.classifications.margin_kinds))
    found = found[found["purchaser"] != "changes_in_inventories"]
    assert set(found["kind"]) == {"trade", "vat", "taxes", "subsidies"}
    assert ((found["value"] < 0) == (found["kind"] == "subsidies"))[found["value"].abs() > 0.01].all()
    assert found.query("kind == 'vat' and purchaser == 'exports'")["value"].sum() < 0.5
