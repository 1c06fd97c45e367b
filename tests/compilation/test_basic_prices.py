"""Supply and Use from basic to purchasers' prices, value added, and comparisons across valuations."""

import pytest
import vatland
from in_process import built, without_dagster
from vatland import BALANCED, CLASSIFICATIONS, MAKE, OTHERS, VAT, findings, plain, project

from makeuse import open_project
from makeuse.compilation.chain import compile_inputs
from makeuse.compilation.previous_year import load_inputs
from makeuse.core.aggregation import aggregate
from makeuse.core.common_valuation import as_valued_in, on_common_valuation
from makeuse.core.partitions import Partition

# Output less the column of commodities at purchasers' prices.
ADDED = {"A": 500 - 180, "C": 2050 - 1200, "G": 600 - 200, "S": 2500 - 810}
PRIMARY = CLASSIFICATIONS["classifications/primary_inputs.csv"]


def tabled(root, **changes):
    return compile_inputs(
        load_inputs(project(root, **{"use": BALANCED} | changes), Partition("V", 2023)), "basic_prices"
    )


def indexed(result, name):
    return result.tables[name].set_index(result.tables[name].columns[0])


def test_the_supply_table_goes_from_basic_to_purchasers_prices(tmp_path):
    supply = indexed(tabled(tmp_path), "supply")
    expected = {"output": 2000, "imports": 960, "at_basic_prices": 2960, "margins": 440, "vat": 240, "other_taxes": 60}
    assert supply.loc["PC"].loc[lambda row: row != 0].to_dict() == pytest.approx(
        expected | {"at_purchasers_prices": 3700}
    )
    assert supply.loc["PG", "margins"] == pytest.approx(-500)
    assert supply.loc["PA", "subsidies"] == pytest.approx(-40)
    assert supply["at_purchasers_prices"].tolist() == pytest.approx([624, 3700, 160, 2800])


@pytest.mark.parametrize("kind", ["product_subsidies", "subsidies"])
def test_value_added_is_one_figure_everywhere(tmp_path, kind):
    files = {"classifications/primary_inputs.csv": PRIMARY.replace("product_subsidies", kind)}
    root = project(tmp_path, use=BALANCED, files=files)
    result = built(root)
    added = indexed(result, "value_added")
    assert added["value"].to_dict() == pytest.approx(ADDED)
    assert added.loc["C"].tolist() == pytest.approx([2050, 1200, 850, 500, 20, 130, 200])
    direct = result.tables["multipliers"].query("model == 'open' and indicator == 'gdp_basic_prices'")
    direct = direct[direct["effect"] == "direct"].set_index("industry")["value"]
    assert (direct * added["output"]).to_dict() == pytest.approx(ADDED)
    (tmp_path / "shock.csv").write_text("industry,value\nC,2050\n", encoding="utf-8")
    impact = open_project(root).impact(tmp_path / "shock.csv")
    assert impact.totals.loc["gdp_basic_prices", "direct"] == pytest.approx(850)
    assert "C Factories: 850.00" in (root / "warehouse/current/V/2023/report.html").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_taxes_on_sales_leave_output_if_make_includes_them(tmp_path):
    changes = plain(use=BALANCED | {("D214", "C"): 41}, margins=[row for row in OTHERS + VAT if "EXC" not in row])
    changes["make"] = MAKE | {("C", "PC"): 2060}
    result = tabled(tmp_path / "a", **changes, settings='[valuation]\noutput = "producers"\n')
    supply, added = indexed(result, "supply"), indexed(result, "value_added")
    assert supply.loc["PC", ["output", "other_taxes"]].tolist() == pytest.approx(
        [2060 - 41 * 206 / 211, 41 * 206 / 211]
    )
    assert supply["vat"].sum() == pytest.approx(474)
    assert added.loc["C", ["output", "intermediate", "value"]].tolist() == pytest.approx([2069, 1200, 869])
    assert result.tables["use_basic"].query("input == 'D214'")["value"].sum() == pytest.approx(41)
    unsaid = tabled(tmp_path / "b", **changes)
    assert indexed(unsaid, "value_added").loc["C", "value"] == pytest.approx(869)
    assert "on their purchases" in findings(unsaid, "taxes_not_by_commodity")[0].message


def test_a_subsidy_on_products_of_the_broad_kind_is_queried(tmp_path):
    files = {"classifications/primary_inputs.csv": PRIMARY + "SP,Subsidies on products,subsidies\n"}
    result = tabled(tmp_path, files=files, use=BALANCED | {("SP", "A"): -30})
    assert [finding.amount for finding in findings(result, "subsidy_kind_in_doubt")] == [-30]


def test_the_adjustments_get_the_imports_that_they_should(tmp_path):
    rows = "CF,CIF/FOB,services,cif_fob\nRA,Abroad,services,residents_abroad\nNR,Visitors,services,non_residents\n"
    listed = CLASSIFICATIONS["classifications/commodities.csv"].replace("\n", ",\n").replace("S,\n", "S,kind\n", 1)
    use = {cell: value for cell, value in BALANCED.items() if cell[1] != "IM"}
    use |= {("CF", "EX"): -15, ("RA", "HH"): 70, ("NR", "HH"): -90, ("NR", "EX"): 90}
    result = tabled(tmp_path, use=use, files={"classifications/commodities.csv": listed + rows})
    imports = indexed(result, "supply")["imports"]
    assert imports[["CF", "RA", "NR", "PC"]].tolist() == pytest.approx([-15, 70, 0, 960])
    assert not findings(result, "negative_imports")


def test_a_column_of_cif_fob_is_no_report_of_imports(tmp_path):
    listed = CLASSIFICATIONS["classifications/final_demand.csv"] + "ADJ,CIF/FOB,cif_fob\n"
    use = {cell: value for cell, value in BALANCED.items() if cell[1] != "IM"} | {("PS", "ADJ"): 25}
    supply = indexed(tabled(tmp_path, use=use, files={"classifications/final_demand.csv": listed}), "supply")
    assert supply.loc["PS", ["imports", "cif_fob"]].tolist() == pytest.approx([125, -25])


def test_a_level_keeps_taxes_on_products_out_of_value_added(tmp_path):
    lines = PRIMARY.splitlines()
    parents = ["level_S", "VA", "VA", "VA", "VA", "NET", "NET", "NET"]
    files = {"classifications/primary_inputs.csv": "".join(f"{a},{b}\n" for a, b in zip(lines, parents, strict=True))}
    use = BALANCED | {("D31", "A"): -30}
    summed = aggregate(vatland.compiled(tmp_path, use=use, files=files).accounts, "S")
    assert summed.value_added.to_dict() == pytest.approx({"goods_makers": 320 + 850 + 30, "others": 400 + 1690})


@pytest.fixture(scope="module")
def two_valuations(tmp_path_factory):
    """One economy twice: in 2022 at basic prices without margins, and in 2023 at purchasers' prices with them."""
    root = tmp_path_factory.mktemp("valuations")
    basic = vatland.compiled(root / "source", use=BALANCED).accounts.use.stack()
    project(root / "both", year=2022, use=basic[basic != 0].to_dict(), margins=(), vat_deductions=())
    project(root / "both", use=BALANCED)
    return root / "both", built(root / "both", year=2022), built(root / "both", year=2023)


def test_two_valuations_of_one_economy_neither_differ_nor_jump(two_valuations):
    root, _, later = two_valuations
    assert later.tables["jumps"].empty
    assert len(findings(later, "valuations_differ")) == 1
    said = without_dagster("diff", root, "--year", 2023, "--from-year", 2022).out
    assert "No cell differs." in said
    assert "Only one of the two tables" in said
    assert "Last year is left out" in without_dagster("gaps", root, "--year", 2023, "--commodity", "PG").out


def test_margins_that_a_table_holds_in_its_prices_stay_there(two_valuations, tmp_path):
    _, earlier, later = two_valuations
    assert as_valued_in(later.accounts, earlier.accounts).use_purchasers.to_numpy() == pytest.approx(
        earlier.accounts.use.to_numpy()
    )
    unseparated = vatland.compiled(tmp_path, use=BALANCED, margins=(), vat_deductions=())["residuals"].accounts
    common = on_common_valuation(unseparated, later.accounts)
    assert (common.removed, common.included) == ((), ("D211", "D214", "D31", "PG"))
    assert common.after.use.to_numpy() == pytest.approx(common.before.use.to_numpy())


@pytest.mark.thorough
def test_a_reference_at_basic_prices_is_warned_of(two_valuations, tmp_path):
    _, earlier, later = two_valuations
    changes = {"use": {cell: v for cell, v in BALANCED.items() if cell[1] != "HH"}, "controls": ["use,,HH,2784"]}
    found = []
    for name, accounts in (("basic", earlier.accounts), ("purchasers", later.accounts)):
        cells = accounts.use_purchasers.stack()
        result = vatland.compiled(
            tmp_path / name, reference_use=cells[cells != 0].to_dict(), reference_make=MAKE, **changes
        )
        found.append([finding.code for finding in findings(result, "reference_holds_margins")])
    assert found == [["PG"], []]
