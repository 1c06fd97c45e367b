"""Margins and taxes that are known only by commodity, and VAT from its rates."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from vatland import BALANCED, OTHERS, ROWS, VAT, compiled, findings, margins, plain

from makeuse.compilation.valuation.spreading import spread_shares
from makeuse.core.errors import RefusalError


def first(result):
    return result["producers_values"].accounts


def by_odds(paid, weights, total):
    """The share p w / (1 + p w) of each purchase, with p found by bisection."""

    def shares(p):
        return {buyer: paid[buyer] * p * w / (1 + p * w) for buyer, w in weights.items() if w}

    return shares(brentq(lambda p: sum(shares(p).values()) - total, 0, 1e3, xtol=1e-15))


def with_kind(kind, goes_to="PG"):
    files = {"classifications/margins.csv": f"code,title,goes_to,kind\nM,A margin,{goes_to},{kind}\n"}
    return {"files": files, "vat_deductions": (), "margins": ["PA,,M,60,"]}


@pytest.mark.thorough(after=2)
@pytest.mark.parametrize(
    ("kind", "goes_to", "weights"),
    [
        ("trade", "PG", (1, 1, 2, 1)),
        ("Retail", "PG", (0, 0, 1, 0)),
        ("transport", "PG", (1, 1, 1, 1)),
        ("", "PG", (1, 1, 1, 1)),
        ("import_duties", "D214", (1, 1, 1, 0)),
        ("vat", "D211", (0, 0, 1, 0)),
    ],
)
def test_a_commoditys_total_follows_the_rule_of_its_kind(tmp_path, kind, goes_to, weights):
    result = compiled(tmp_path, **with_kind(kind, goes_to))
    expected = by_odds(ROWS["PA"], dict(zip(("A", "C", "HH", "EX"), weights, strict=True)), 60)
    assert margins(first(result), "M", "PA") == pytest.approx(expected)
    assert [finding.amount for finding in findings(result, "margins_spread")] == [60]


def test_a_kind_that_does_not_fit_is_said_and_gives_one_rate(tmp_path):
    result = compiled(tmp_path, **with_kind("vat"))
    assert "trade, wholesale" in findings(result, "margin_kind_unknown")[0].message
    assert margins(first(result), "M", "PA")["EX"] == pytest.approx(60 * 60 / 624)


def test_a_total_that_households_cannot_bear_goes_to_all_buyers_with_a_warning(tmp_path):
    result = compiled(tmp_path, **with_kind("retail") | {"margins": ["PA,,M,260,"]})
    assert margins(first(result), "M", "PA")["C"] == pytest.approx(250 * 260 / 624)
    assert [finding.code for finding in findings(result, "spread_rule_unmet")] == ["PA"]


@pytest.mark.thorough
def test_totals_by_commodity_need_no_rows_in_margins(tmp_path):
    totals = [",".join(np.array(row.split(","))[[2, 0, 3]]) for row in OTHERS + VAT]
    given, other = compiled(tmp_path / "a"), compiled(tmp_path / "b", margins=(), margin_totals=totals)
    pd.testing.assert_frame_equal(other.accounts.use, given.accounts.use)


def test_a_buyers_own_row_leaves_the_rest_of_a_total_to_the_others(tmp_path):
    changes = with_kind("trade") | {"margins": ["PA,HH,M,45,"], "margin_totals": ["M,PA,60"]}
    rest = {buyer: ROWS["PA"][buyer] / 360 for buyer in ("A", "C", "EX")}
    for name, entries, left in (("a", [], 15), ("b", ["margin_totals,M,PA,add,10"], 25)):
        found = margins(first(compiled(tmp_path / name, **changes, ledger=entries)), "M", "PA")
        assert found == pytest.approx({"HH": 45} | {buyer: left * share for buyer, share in rest.items()})
    matrix = compiled(tmp_path / "c", **changes | {"margins": ["PA,HH,M,35,", "PA,C,M,10,", "PA,A,M,5,"]})
    assert margins(first(matrix), "M", "PA") == pytest.approx({"HH": 42, "C": 12, "A": 6})


def test_a_groups_total_is_shared_by_its_commodities(tmp_path):
    result = compiled(tmp_path, **with_kind("wholesale") | {"margins": (), "margin_totals": ["M,goods,500"]})
    assert margins(first(result), "M") == pytest.approx({"PA": 500 * 624 / 4344, "PC": 500 * 3720 / 4344})


@pytest.mark.thorough
def test_an_earlier_matrix_comes_before_the_rule_unless_the_setting_says_not(tmp_path):
    changes = with_kind("retail") | {"reference_margins": ["PA,C,M,,0.05", "PA,HH,M,,0.2"]}
    result = compiled(tmp_path / "a", **changes)
    expected = by_odds(ROWS["PA"], {"C": 0.05 / 0.95, "HH": 0.2 / 0.8}, 60)
    assert margins(first(result), "M", "PA") == pytest.approx(expected)
    assert "earlier matrix" in findings(result, "margins_spread")[0].message
    by_rule = compiled(tmp_path / "b", **changes, settings='[valuation]\nspread = "rules"\n')
    assert margins(first(by_rule), "M", "PA") == pytest.approx({"HH": 60})


RATES = [",0.2,", "PA,0.1,", "PS,0,GOV"]
# What each buyer pays, times r n / (1 + r n).
DUE = {"PA": 264 / 11, "PC": 1260 / 6 + 360 / 11, "PG": 60 / 6 + 50 / 11, "PS": 1250 / 6 + 400 / 11}


def test_vat_is_the_legal_rate_on_what_cannot_be_deducted(tmp_path):
    result = compiled(tmp_path, margins=OTHERS, vat_rates=RATES)
    assert margins(first(result), "VAT") == pytest.approx(DUE)
    assert [finding.severity for finding in findings(result, "vat_from_rates")] == ["warning"]
    assert not findings(result, "vat_assumed")


def test_vat_is_scaled_to_what_was_collected(tmp_path):
    result = compiled(tmp_path, margins=OTHERS, vat_rates=RATES, margin_totals=["VAT,,474"])
    scaled = {code: 474 * value / sum(DUE.values()) for code, value in DUE.items()}
    assert margins(first(result), "VAT") == pytest.approx(scaled)
    assert result.accounts.use.loc["D211"].sum() == pytest.approx(474, rel=1e-12)


def test_an_earlier_matrix_gives_itself_back_beside_vat_from_its_rates(tmp_path):
    changes = {"vat_rates": RATES, "margin_totals": ["VAT,,474"], "use": BALANCED, "margins": OTHERS}
    earlier = first(compiled(tmp_path / "a", **changes))
    rows = [f"{row.commodity},{row.purchaser},{row.margin},{row.value!r}," for row in earlier.margins.itertuples()]
    again = first(compiled(tmp_path / "b", **changes, reference_use=BALANCED, reference_margins=rows))
    assert again.use.to_numpy() == pytest.approx(earlier.use.to_numpy())


def test_a_rise_in_vat_leaves_the_margins_that_are_handed_on_as_they_were(tmp_path):
    """Households paid 264 with VAT of 10%, and pay 288 for the same goods with VAT of 20%."""
    result = compiled(
        tmp_path,
        use=BALANCED | {("PA", "HH"): 288},
        margins=(),
        vat_rates=[",0,", "PA,0.2,"],
        reference_use=BALANCED,
        reference_margins=["PA,HH,VAT,24,", "PA,HH,TTM,60,"],
        settings='[coverage]\nmargins = "part"\n',
    )
    assert first(result).margins.set_index("margin")["value"].to_dict() == pytest.approx({"TTM": 60, "VAT": 48})


def test_without_a_list_buyers_deduct_as_in_the_earlier_matrix(tmp_path):
    """Services could not deduct half of 20% on manufactures, and so cannot on what is newly taxed either."""
    earlier = ["PC,HH,VAT,210,", f"PC,S,VAT,{360 / 11},"]
    changes = {"reference_use": BALANCED, "reference_margins": earlier, "vat_deductions": (), "margins": OTHERS}
    result = compiled(tmp_path, vat_rates=[",0,", "PG,0.2,"], **changes)
    assert margins(first(result), "VAT", "PG") == pytest.approx({"HH": 60 / 6, "S": 50 / 11})
    assert [finding.severity for finding in findings(result, "vat_assumed")] == ["note"]


def test_an_exempt_buyer_deducts_nothing_of_what_others_deduct_in_part(tmp_path):
    result = compiled(tmp_path, margins=OTHERS, vat_rates=RATES, vat_deductions=["S,0,", ",0.5,PC", "C,1,PC"])
    expected = {"A": 100 / 11, "G": 100 / 11, "INV": 500 / 11, "S": 360 / 6, "HH": 1260 / 6}
    assert margins(first(result), "VAT", "PC") == pytest.approx(expected)


@pytest.mark.thorough
def test_taxes_that_include_vat_are_vat_up_to_its_ceiling(tmp_path):
    changes = with_kind("taxes", "D214") | {"vat_deductions": ["S,0,", "INV,1,"], "vat_rates": [",0.2,"]}
    low = compiled(tmp_path / "a", **changes | {"margins": ["PA,,M,30,"]})
    assert margins(first(low), "M", "PA") == pytest.approx({"HH": 30})
    rest = (60 - 264 / 6) / (50 + 250 + 220)
    expected = {"A": 50 * rest, "C": 250 * rest, "HH": 264 / 6 + 220 * rest}
    assert margins(first(compiled(tmp_path / "b", **changes)), "M", "PA") == pytest.approx(expected)


@pytest.mark.thorough(after=2)
@pytest.mark.parametrize(
    ("changes", "kind", "words"),
    [
        ({"vat_deductions": ["A,1,", "C,1,", "INV,1,"]}, "vat_assumed", "does not list G, S"),
        ({"vat_deductions": ["S,0,"]}, "vat_assumed", "does not list INV"),
        ({"margins": OTHERS, "vat_rates": ["goods,0.2,"]}, "vat_assumed", "no rate for PG, PS"),
        ({"margins": ["PA,,TTM,60,", "PA,HH,TTM,45,"]}, "margin_beside_cells", "move it to margin_totals"),
        ({"margins": ["PA,,VAT,90,"]}, "vat_rate_implausible", "52% of the price for HH"),
        ({"use": BALANCED | {("D211", "HH"): 400}}, "tax_counted_twice", "HH pay 400 of D211"),
        ({"ledger": ["use,D211,HH,set,5"]}, "tax_counted_twice", "HH pay 5 of D211"),
    ],
)
def test_what_is_doubtful_about_vat_is_said(tmp_path, changes, kind, words):
    assert words in " ".join(finding.message for finding in findings(compiled(tmp_path, **changes), kind))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vat_rates": ["PA,21,"]}, r"vat_rates.csv, line 2, column rate.*Write 21% as 0.21"),
        ({"vat_rates": ["PX,0.2,"]}, r"vat_rates.csv, line 2, column commodity"),
        ({"vat_deductions": ["S,50,"]}, r"vat_deductions.csv, line 2, column deductible"),
        ({"vat_rates": ["PA,0.1,others", "goods,0.2,S"]}, r"line 3.*line 2 cover the same purchase"),
        (plain(vat_rates=RATES), "No margin is VAT"),
        ({"margins": ["PA,,SUB,40,"]}, r"margins.csv, line 2.*Subsidies are written as negative"),
        ({"margins": OTHERS, "margin_totals": ["VAT,,474"]}, r"margin_totals.csv, line 2.*which purchases bear it"),
        ({"margins": OTHERS, "margin_totals": ["VAT,PA,24", "VAT,,474"]}, r"(?s)only a part.*line 3"),
        ({"margin_totals": ["SUB,,40"]}, r"margin_totals.csv, line 2.*other sign"),
        ({"reference_margins": ["PA,C,TTM,5,"]}, "Add `reference_use`"),
    ],
)
def test_bad_terms_are_refused_where_they_stand(tmp_path, changes, words):
    with pytest.raises(RefusalError, match=words):
        compiled(tmp_path, **changes)


@pytest.mark.thorough
def test_a_suppressed_purchase_keeps_its_vat(tmp_path):
    hidden = BALANCED | {(row, column): "x" for row in ("PS", "PC") for column in ("C", "S")}
    result = compiled(
        tmp_path,
        use=hidden | {("NOS", "C"): 200, ("NOS", "S"): 390},
        controls=["use,,S,2500", "use,PS,,2700", "use,PC,,2740", "use,,C,2050"],
        margin_totals=["VAT,,474"],
    )
    # The dummy buys for an industry that deducts all VAT and one that deducts half.
    expected = by_odds({"CONF_USE": 1060, "HH": 1260}, {"CONF_USE": 0.25, "HH": 1}, 240)
    assert margins(result.accounts, "VAT", "PC") == pytest.approx(expected)
    assert result.accounts.use.loc["D211"].sum() == pytest.approx(474)
    assert result.accounts.gdp["income"] == pytest.approx(compiled(tmp_path / "b", use=BALANCED).accounts.gdp["income"])


@given(st.integers(0, 10_000))
def test_spread_margins_meet_their_totals_and_leave_a_basic_value(seed):
    random = np.random.default_rng(seed)
    paid, totals = random.lognormal(3, 2, 6), random.dirichlet(np.ones(4))[:3] * random.uniform(0.05, 0.9)
    rows = pd.DataFrame(
        [
            ("c", buyer, margin, total * paid.sum(), value, random.uniform(0.2, 5), False, 0.0)
            for margin, total in enumerate(totals)
            for buyer, value in enumerate(paid)
        ],
        columns=["commodity", "purchaser", "margin", "value", "paid", "weight", "is_vat", "taken"],
    )
    shares = spread_shares(rows)
    assert (shares * rows["paid"]).groupby(rows["margin"]).sum().tolist() == pytest.approx(totals * paid.sum())
    assert shares.gt(0).all()
    assert shares.groupby(rows["purchaser"]).sum().lt(1).all()
