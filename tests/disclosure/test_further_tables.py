"""Purchasers' prices, margins, constant prices and multipliers as routes to hidden cells, tried from the files."""

import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from disclosure.reader import Reader
from disclosure.valued_economy import GOES_TO, GOODS, INDEXES, LISTED, MAKERS, add_extracts, tables
from in_process import built
from scipy import sparse
from support import makeuse

from makeuse.disclosure.other_tables import largest_moves, rounded_alike

PROTECTION = 0.2


def cells(folder, name, column="value"):
    table = pd.read_parquet(folder / f"{name}.parquet").drop(columns=["region", "year"])
    return table.set_index([key for key in table if table[key].dtype == "str"])[column]


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("valued")
    for year in (2000, 2001):
        built(add_extracts(root, year), year=year)
    return root


def narrowed(reader):
    ranges = {cell: reader.range(reader.sums["detail", *cell]) for cell in LISTED}
    return [c[0] for c, value in LISTED.items() if min(value - ranges[c][0], ranges[c][1] - value) < PROTECTION * value]


def with_margins(folder, paid=None):
    """A reader who takes the rates that other industries pay, and guesses that taxes are nothing but margins."""
    reader, margins = Reader(folder), cells(folder / "detail", "margins")
    paid = cells(folder / "detail", "use_purchasers") if paid is None else paid
    seen = {
        (margin, good): value / reader.shown["use", good, buyer]
        for (good, buyer, margin), value in margins.dropna().items()
        if buyer in MAKERS
    }
    for (margin, receiver), buyer in ((pair, buyer) for pair in GOES_TO.items() for buyer in MAKERS):
        known = [seen.get((margin, good)) for good in GOODS[:3]]
        own = 0.0 if margin == "tax" else paid[receiver, buyer]
        if None not in known and own == own:
            terms = dict(zip(GOODS, -np.array(known), strict=False)) | {receiver: 1.0}
            row = np.array([terms.get(row, 0.0) * (t == "use" and col == buyer) for t, row, col in reader.cells])
            reader.known.append((row, own, 5 * reader.within))
    return reader


@pytest.mark.thorough
def test_purchasers_prices_are_shown_where_producers_are_and_agree_with_the_margins(root):
    _, _, true, true_margins = tables()
    for level in ("G", "detail"):
        use, paid, margins = (cells(root / "public/R/2001" / level, n) for n in ("use", "use_purchasers", "margins"))
        borne = margins.groupby(["commodity", "purchaser"]).sum(skipna=False).rename_axis(use.index.names)
        assert {*(paid - use - borne).dropna()} == {0}
    assert {*paid.index[paid.isna()]} == {(row, buyer) for row in "abt" for buyer in "AB"}
    assert (paid - true.stack().rename_axis(paid.index.names)).abs().max() < 1
    assert (margins - true_margins.set_index(margins.index.names)["value"]).abs().max() < 1
    assert use["t", "C"] == margins.xs(("C", "trade"), level=[1, 2]).sum()
    assert margins["a", "A"].isna().tolist() == [True, True]


@pytest.mark.thorough
def test_rates_read_from_the_margins_narrow_nothing_though_a_shown_purchase_of_trade_would(root):
    folder = root / "public/R/2001"
    assert narrowed(with_margins(folder)) == []
    assert narrowed(with_margins(folder, paid=tables()[2].stack())) == ["use"]


def with_indexes(folder, outputs):
    reader = Reader(folder)
    for industry, value in outputs.dropna().items():
        row = np.array([(t, row) == ("make", industry) and 1 / INDEXES[col] for t, row, col in reader.cells], float)
        reader.known.append((row, value, reader.within))
    return reader


def test_outputs_at_constant_prices_narrow_nothing_though_the_hidden_ones_would(root):
    folder, true = root / "public/R/2001", tables()[0] / pd.Series(INDEXES)
    outputs = cells(folder / "detail", "totals_constant")["industries"]
    assert outputs["B"] == pytest.approx(true.loc["B"].sum(), abs=1)
    assert narrowed(with_indexes(folder, outputs)) == []
    assert narrowed(with_indexes(folder, true.sum(axis=1).drop("S"))) == ["make"]


def test_constant_prices_show_what_is_safe_to_within_a_unit(root):
    for name, count in (("make_constant", 2), ("use_constant", 17)):
        shown, true = cells(root / "public/R/2001/detail", name), cells(root / "warehouse/current/R/2001", name)
        assert shown.count() >= count
        assert (shown - true).abs().max() < 1
    base = root / "public/R/2000/detail"
    assert cells(base, "use_constant").equals(cells(base, "use"))


@pytest.mark.thorough
def test_an_economy_whose_hidden_output_differs_by_its_protection_fits_every_released_figure(root, tmp_path):
    other = shutil.copytree(root, tmp_path / "other")
    add_extracts(other, 2001, -PROTECTION * LISTED["make", "A", "b"], ("make",))
    changed = (
        built(other, year=2001, until="multipliers").tables | built(other, year=2001, until="constant_tables").tables
    )
    folder = root / "public/R/2001/detail"
    for name in ("use_purchasers", "margins", "make_constant", "use_constant", "multipliers", "volumes"):
        column = "constant" if name == "volumes" else "value"
        shown = cells(folder, name, column).dropna()
        true = changed[name].set_index(shown.index.names)[column].reindex(shown.index, fill_value=0.0)
        allowed = cells(folder, name, "rounding").dropna() / 2 if name in ("multipliers", "volumes") else 1.0
        assert len(shown) > 1
        assert ((shown - true).abs() <= allowed + 1e-9).all(), name


def output_multipliers(make, use):
    """By the textbook: imports are a share of domestic use."""
    domestic = 1 + use.loc[GOODS, "M"] / use.loc[GOODS, [*MAKERS, "C"]].sum(axis=1)
    square = (make / make.sum()) @ (use.loc[GOODS, MAKERS] / make.sum(axis=1)).mul(domestic, axis=0)
    return np.linalg.inv(np.eye(4) - square).sum(axis=0)


def test_multipliers_are_the_true_ones_with_too_few_digits_to_solve_for_a_hidden_purchase(root):
    folder, make = root / "public/R/2001/detail", tables()[0]
    shown, unit = (cells(folder, "multipliers", c)[:, "open", "output", "total"] for c in ("value", "rounding"))
    true = output_multipliers(make, tables()[1])
    assert ((shown - true).abs() <= unit / 2).all() and unit.max() <= 0.02

    def fitting(figures, error):
        shifts = np.linspace(-1, 1, 5) * PROTECTION * LISTED["use", "a", "A"]
        return [bool((abs(output_multipliers(make, tables(s, ("use",))[1]) - figures) <= error).all()) for s in shifts]

    assert fitting(shown, unit / 2) == [True] * 5
    assert fitting(true, 1e-6) == [False, False, True, False, False]


def test_the_bound_on_moves_covers_each_of_many_shifts_and_a_figure_that_moves_too_far_is_null():
    rng = np.random.default_rng(1)
    shifts, weights = sparse.random_array((80, 50), density=0.08, rng=rng, format="csr"), rng.normal(size=(30, 50))
    moves = largest_moves(lambda change: weights @ change, shifts, np.ones(50), groups=2)
    assert (moves >= np.abs(shifts @ weights.T).max(axis=0)).all()
    values, units = rounded_alike(np.array([1.2341, 1.2349, 1.25]), np.array([1e-4, 1e-3, 0.3]), (0.001, 0.01, 0.1))
    assert np.array_equal(np.c_[values, units], [[1.234, 0.001], [1.2, 0.1], [np.nan, np.nan]], equal_nan=True)


def test_the_workbook_and_the_report_hold_the_released_figures_and_keep_text_as_text(root, tmp_path):
    folder = root / "public/R/2001"
    book = openpyxl.load_workbook(folder / "detail/tables.xlsx")
    assert {"Use (purchasers)", "Margins", "Use (constant)", "Volumes", "Multipliers (rounding)"} <= {*book.sheetnames}
    assert (book["Make"]["B5"].value, book["Make"]["B5"].data_type) == ("=1+1", "s")
    margins = {row[0:3:2]: row[4:] for row in book["Margins"].values}
    assert margins["a", "A"] == margins[None, None] == ("x",) * 4
    assert margins["d", "C"][-1] == cells(folder / "detail", "use_purchasers")["d", "C"]
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "Money is rounded to multiples of" in page
    assert "&lt;b&gt;Mills" in page and "<b>Mills" not in page
    assert f"{cells(folder / 'detail', 'totals')['economy', 'gdp']:,.0f}" in page
    copy = shutil.copytree(root / "public", tmp_path / "copy")
    assert makeuse("export", copy, tmp_path / "again.xlsx", "--public", "--year", 2001).status == 0
    assert (tmp_path / "again.xlsx").read_bytes() == (folder / "detail/tables.xlsx").read_bytes()
    assert makeuse("import", tmp_path / "again.xlsx", "--into", tmp_path / "back").status == 0
    (copy / "R/2001/detail/margins.parquet").write_text("not a table")
    assert "damaged" in makeuse("export", copy, tmp_path / "bad.xlsx", "--public", "--year", 2001).err
