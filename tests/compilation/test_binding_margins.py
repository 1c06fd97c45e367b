"""The totals of margins and taxes hold through balancing, and the ledger corrects them."""

import pytest
from in_process import without_dagster
from vatland import BALANCED, MAKE, USE, compiled, findings, margins, plain, project

from makeuse.core.errors import RefusalError


def collected(result, row="D211"):
    return result.accounts.use.loc[row].sum()


@pytest.mark.parametrize("method", ["entropy", "least_squares"])
def test_a_total_binds(tmp_path, method):
    result = compiled(tmp_path, **plain(margin_totals=["VAT,,474"], settings=f'[balancing]\nmethod = "{method}"\n'))
    assert collected(result) == pytest.approx(474, rel=1e-12)
    assert result.tables["constraints"].query("kind == 'margin_total'")["after"].tolist() == pytest.approx([474])
    assert not findings(result, "totals_reconciled")
    # The rates keep their proportions: one factor takes all of them to the total.
    before, after = (
        {
            code: value / accounts.use_purchasers.loc[code].drop(["STK", "IM"]).sum()
            for code, value in margins(accounts, "VAT").items()
        }
        for accounts in (result["producers_values"].accounts, result.accounts)
    )
    assert after["PA"] / before["PA"] == pytest.approx(after["PC"] / before["PC"], rel=1e-5)


def test_without_a_total_or_a_kind_the_rates_hold_and_the_move_is_said(tmp_path):
    result = compiled(tmp_path, **plain())
    (moved,) = (finding for finding in findings(result, "margin_total_moved") if finding.code == "VAT")
    assert moved.amount == pytest.approx(collected(result) - 474)
    assert moved.amount < -1


def test_a_commoditys_total_of_a_margin_with_a_kind_binds_and_leaves_the_purchases_free(tmp_path):
    """Supply is fixed, so the purchases must give up all of the gap of 60."""
    locks = ["make,,,lock,", "use,,IM,lock,"]
    result = compiled(tmp_path, ledger=locks)
    assert margins(result.accounts, "VAT") == pytest.approx({"PA": 24, "PC": 240, "PG": 10, "PS": 200})
    assert result.accounts.use_purchasers.loc["PC"].drop("IM").sum() == pytest.approx(2000 + 900 + 440 + 240 + 60)


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(
    ("totals", "entries", "expected"),
    [
        (["VAT,,474"], ["margin_totals,VAT,,set,480"], 480),
        (["VAT,,474"], ["margin_totals,VAT,,add,6", "margin_totals,VAT,,scale,1.1"], 528),
        ((), ["margin_totals,VAT,,lock,"], 474),
        ((), ["margin_totals,VAT,,add,-4"], 470),
    ],
)
def test_the_ledger_corrects_a_total(tmp_path, totals, entries, expected):
    assert collected(compiled(tmp_path, **plain(margin_totals=totals, ledger=entries))) == pytest.approx(expected)


def test_the_ledger_gives_a_commodity_a_tax_that_it_lacked(tmp_path):
    result = compiled(tmp_path, ledger=["margin_totals,EXC,PA,set,5", "margin_totals,EXC,PC,add,10"])
    assert margins(result.accounts, "EXC") == pytest.approx({"PA": 5, "PC": 70})


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("use,D211,,set,480", "use the table margin_totals"),
        ("margin_totals,D211,,set,480", "column row"),
        ("margin_totals,,,set,480", "Name the margin"),
        ("margin_totals,VAT,,alterability,2", "always binds"),
        ("margin_totals,EXC,PS,scale,2", "matches nothing"),
    ],
)
def test_an_entry_that_cannot_apply_is_refused(tmp_path, entry, words):
    with pytest.raises(RefusalError, match=f"(?s)2023.csv, line 2.*{words}"):
        compiled(tmp_path, ledger=[entry])


def only_margins(supplied):
    """Shops make nothing but margins, and their output is locked."""
    use = {cell: value for cell, value in BALANCED.items() if cell[0] != "PG"}
    make = MAKE | {("C", "PG"): None, ("G", "PG"): supplied}
    rows = ["PA,,TTM,60,", "PC,,TTM,440,"]
    return plain(use=use, make=make, margins=rows, margin_totals=["TTM,,500"], ledger=["make,G,PG,lock,"])


def test_a_total_that_cannot_hold_is_refused_by_name(tmp_path):
    with pytest.raises(RefusalError, match=r"(?s)keep their totals.*margin_totals.csv, line 2.*commodity PG"):
        compiled(tmp_path, **only_margins(600))


def test_a_total_gives_way_by_its_rounding(tmp_path):
    result = compiled(tmp_path, **only_margins(500.3))
    assert collected(result, "PG") == pytest.approx(500.3)
    assert "total of margin TTM" in findings(result, "totals_reconciled")[0].message


@pytest.mark.thorough
def test_adjust_and_rebalance_publish_a_corrected_total(tmp_path):
    root = project(tmp_path, use=USE, margin_totals=["VAT,,474"])
    assert without_dagster("build", root).status == 0
    said = without_dagster("adjust", root, "margin_totals", "VAT", "", "add", 6, "--reason", "late", "--author", "a")
    assert "The total now stands at 480" in said.out
    assert without_dagster("rebalance", root).status == 0
    assert "480" in without_dagster("sql", root, "select round(sum(vat), 6) from supply").out
