"""A reader who knows every rate of tax, and has only the released files of a simulated economy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from disclosure.reader import Reader, read
from disclosure.valued_economy import FILES, GOODS, MAKERS, add_extracts, tables
from in_process import built
from support import makeuse, write

from makeuse.compilation.chain import compile_project
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure.pattern_audit import PatternAudit
from makeuse.disclosure.primary_suppression import DisclosurePolicy
from makeuse.disclosure.protection import Pattern, protect

SECRET, PROTECTION = ("use", "a", "A"), 0.2
RATES = {"a": 0.25, "b": 0.05, "d": 0.1}


def economy(root, region="R", rates=RATES, *, times=1, listed=True, settings="", files=()):
    """Every industry pays these taxes, out of its surplus. What it pays for its purchases is the same at any rates."""
    make, _, paid, margins = tables()
    margins = margins.assign(value=margins["value"] * times).query("purchaser == 'C'")
    make, paid = make * times, paid * times
    taxes = [(g, buyer, "tax", paid.at[g, buyer] * r / (1 + r)) for g, r in rates.items() for buyer in MAKERS]
    margins = pd.concat([margins, pd.DataFrame(taxes, columns=margins.columns)])
    borne = margins.groupby("commodity")["value"].sum().reindex(GOODS, fill_value=0.0)
    borne["t"] -= margins.query("margin == 'trade'")["value"].sum()
    paid.loc[GOODS, "X"] += make.sum() + borne - paid.loc[GOODS].sum(axis=1)
    extracts = {
        "make": make.stack().loc[lambda v: v != 0].rename_axis(["industry", "commodity"]).rename("value").to_csv(),
        "use": paid.stack().loc[lambda v: v != 0].rename_axis(["input", "purchaser"]).rename("value").to_csv(),
        "margins": margins.to_csv(index=False),
        **({"hidden_cells": "table,row,column\nuse,a,A\n"} if listed else {}),
        **dict(files),
    }
    toml = f'name = "Simulated"\n{settings}[confidentiality]\nrange_percent = 20\nadvice_trials = 0\n'
    own = {f"extracts/{region}/2000/{name}.csv": text for name, text in extracts.items()}
    return write(root, FILES | own | {"makeuse.toml": toml})


def true_use(root, region="R"):
    return read(root / f"warehouse/current/{region}/2000", "use")


def column(reader, buyer, weights):
    return np.array([weights.get(row, 0.0) * ((table, col) == ("use", buyer)) for table, row, col in reader.cells])


def is_narrowed(reader, rates, true, told=()):
    """`told` are the buyers whose tax the reader is given, whether or not the release shows it."""
    reader.known += [(column(reader, buyer, rates | {"T": -1.0}), 0.0, 0.0) for buyer in MAKERS]
    reader.known += [(column(reader, buyer, {"T": 1.0}), true["T", buyer], reader.within) for buyer in told]
    (low, high), value = reader.range(reader.sums["detail", *SECRET]), true[SECRET[1:]]
    assert low <= value <= high
    return min(value - low, high - value) < PROTECTION * value


def rates_shown_in(folder):
    margins, use = pd.read_parquet(folder / "detail/margins.parquet").dropna(), read(folder / "detail", "use")
    taxes = margins[(margins["margin"] == "tax") & margins["purchaser"].isin(MAKERS)]
    return {row.commodity: round(row.value / use[row.commodity, row.purchaser], 2) for row in taxes.itertuples()}


@pytest.mark.thorough
def test_one_release_shows_the_rates_and_hides_the_tax_that_would_give_a_purchase_away(tmp_path):
    built(economy(tmp_path))
    folder, true = tmp_path / "public/R/2000", true_use(tmp_path)
    assert rates_shown_in(folder) == RATES
    assert not is_narrowed(Reader(folder), RATES, true)
    assert is_narrowed(Reader(folder), RATES, true, told=MAKERS)


@pytest.mark.thorough
def test_the_rates_that_the_nation_shows_narrow_nothing_in_a_region(tmp_path):
    for region, times in (("N", 3), ("R", 1), ("Q", 2)):
        economy(tmp_path, region, times=times, listed=region == "R", settings='[regions]\nnational = "N"\n')
    for region in "NR":
        built(tmp_path, region)
    rates, true = rates_shown_in(tmp_path / "public/N/2000"), true_use(tmp_path)
    assert rates == RATES
    assert not is_narrowed(Reader(tmp_path / "public/R/2000"), rates, true)
    assert is_narrowed(Reader(tmp_path / "public/R/2000"), rates, true, told=MAKERS)


@pytest.mark.thorough
def test_a_corrected_rate_does_not_give_away_a_purchase_by_the_change_in_its_tax(tmp_path):
    flat, folder = dict.fromkeys(RATES, 0.05), tmp_path / "public/R/2000"
    built(economy(tmp_path, rates=flat))
    before = read(folder / "detail", "use")["T", "A"]
    assert before == pytest.approx(true_use(tmp_path)["T", "A"], abs=1)
    assert makeuse("release", tmp_path).status == 0
    built(economy(tmp_path, rates=flat | {"a": 0.3}))
    true = true_use(tmp_path)
    assert (true["T", "A"] - before) / (0.3 / 1.3 - 0.05 / 1.05) / 1.3 == pytest.approx(true["a", "A"], rel=0.01)
    assert np.isnan(read(folder / "detail", "use")["T", "A"])
    assert not is_narrowed(Reader(folder), flat | {"a": 0.3}, true)


@pytest.mark.thorough
def test_figures_that_must_be_published_and_give_a_purchase_away_by_its_tax_withhold_the_release(tmp_path):
    files = {"must_publish": "table,row,column\nuse,T,A\nuse,b,A\n"}
    built(economy(tmp_path, rates={"a": 0.05, "b": 0.25}, files=files))
    assert "narrowed_by_rates" in {*pd.read_parquet(tmp_path / "warehouse/current/R/2000/findings.parquet")["kind"]}
    assert not list(tmp_path.glob("public/R/2000/*"))


def test_one_firms_purchase_of_trade_is_not_left_as_a_shown_cell_less_its_margins(tmp_path):
    accounts = compile_project(add_extracts(tmp_path, 2000), "R", 2000).accounts
    rows = [(name, "S", "make", "S", "t", 1.0) for name in "uvwxyz"] + [("u", "S", "use", "t", "S", 1.0)]
    returns = pd.DataFrame(rows, columns=["enterprise", "industry", "table_name", "row", "col", "value"])
    found = protect(accounts, returns, DisclosurePolicy(Confidentiality(dominance_n=1, dominance_k=90)))
    assert not found.sensitive.numbers.protection.any()
    assert np.isnan(found.release["detail"].accounts.use.at["t", "S"])
    assert not len(PatternAudit(Pattern.of(found)).narrowed_by_rates)
    shown = Pattern.of(replace(found, hidden=np.zeros_like(found.hidden)))
    assert shown.stack.names(PatternAudit(shown).narrowed_by_rates) == ["detail / use / t / S"]
