"""Layouts of which no real file is at hand, with invented figures, and real files with their parts moved."""

import csv
import textwrap

import numpy as np
import pytest
from importers.offices import MAKE, PURCHASES, SUPPLY, USE, built, contents, imported, table, workbook

from makeuse.files.file_kinds import read_sheets


def provincial_table(path, name, sold, bought):
    """Each province's code heads a column of exports and one of imports."""
    text = f"""\
        Statistics Canada
        "Provincial symmetric input-output tables, {name}, 2021"
        Thousands of dollars
        ,,,Farms,Mills,Food,International exports,Nova Scotia,Alberta,International imports,Nova Scotia,Alberta,Total
        No.,Code,Title,BS110,BS3A0,PEC01,INTEX,NS,AB,INTIM,NS,AB,TOTAL
        1,BS110,Farms,10,40,30,{20 + sum(bought) - sum(sold) + 5},{sold[0]},{sold[1]},-5,{-bought[0]},{-bought[1]},100
        2,BS3A0,Mills,20,30,120,60,0,0,-30,0,0,200
        3,PRM500000,Wages and salaries,40,90,0,0,0,0,0,0,0,130
        4,PRM800000,Gross operating surplus,30,40,0,0,0,0,0,0,0,70
        """
    imports = text.replace("40,90", "0,0").replace("30,40,0", "0,0,0")
    return workbook(path, {"InternatImportUse": imports, "BasicPrice": text})


def test_provinces_become_regions_that_trade(tmp_path):
    files = [
        provincial_table(tmp_path / "one.xlsx", "Nova Scotia", (0, 7), (0, 9)),
        provincial_table(tmp_path / "symmetric AB L97.xlsx", "Link level", (9, 0), (7, 0)),
    ]
    result = imported(tmp_path, files)
    assert table(result, "extracts/NS/2021/trade").to_numpy().tolist() == [["BS110", "AB", "9"]]
    assert built(result, "AB").use.loc["BS110", ["IPTEX_NS", "IPTIM_NS"]].tolist() == pytest.approx([9, -7])
    alone = imported(tmp_path / "alone", files, "--region", "AB")
    assert [path.name for path in (alone.root / "extracts").iterdir()] == ["AB"]
    assert built(alone).gdp["income"] == pytest.approx(200)
    assert "They are for" in imported(tmp_path / "absent", files, "--region", "QC").err


def canadian_sheet(columns, codes, body):
    heading = "Statistics Canada\nSupply and use tables\n2016\nOntario\nMillions of dollars\n\n"
    return f"{heading},Industries,Farms,Shops,Total,{columns}\nProducts,,BS110,BS4A0,TOTAL,{codes}\n\n" + (
        textwrap.dedent(body)
    )


FINAL = ("Food,International exports,Total use", "PEC01,INTEX,TOTUSE")
CANADIAN = {
    "Supply": canadian_sheet(
        "International imports,Total supply at basic prices,Trade margins,Taxes on products,Total supply",
        "INTIM,SUPB,TRADE,TAX,SUPP",
        """\
        MPG111,Crops,100,.,100,20,120,30,12,162
        MPS4A0,Retail,.,50,50,.,50,-30,.,20
        PRM100000,Taxes on products,.,.,.,.,.,.,.,.
        PRM500000,Wages and salaries,.,.,.,.,.,.,.,.
        PRM800000,Gross operating surplus,.,.,.,.,.,.,.,.
        GVA,Gross value-added at basic prices,.,.,.,.,.,.,.,.
        TOTAL,Total,100,50,150,20,170,.,12,182
        """,
    ),
    "Use_Purchaser": canadian_sheet(
        *FINAL,
        """\
        MPG111,Crops,26,12,38,94,30,162
        MPS4A0,Retail,4,3,7,13,.,20
        PRM100000,Taxes on products,.,.,.,.,.,.
        PRM500000,Wages and salaries,40,25,65,.,.,65
        PRM800000,Gross operating surplus,30,10,40,.,.,40
        GVA,Gross value-added at basic prices,70,35,105,.,.,105
        TOTAL,Total,100,50,150,107,30,287
        """,
    ),
    "Use_Basic": canadian_sheet(
        *FINAL,
        """\
        MPG111,Crops,20,10,30,65,25,120
        MPS4A0,Retail,8,4,12,33,5,50
        PRM100000,Taxes on products,2,1,3,9,.,12
        PRM500000,Wages and salaries,40,25,65,.,.,65
        PRM800000,Gross operating surplus,30,10,40,.,.,40
        GVA,Gross value-added at basic prices,70,35,105,.,.,105
        TOTAL,Total,100,50,150,107,30,287
        """,
    ),
    "Retail": canadian_sheet(*FINAL, "MPG111,Crops,4,1,5,20,5,30\nMPS4A0,Retail,-4,-1,-5,-20,-5,-30\n"),
}


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize(("said", "bought"), [("", 94), ('use = "Use_Basic"', 65)])
def test_supply_with_use_at_either_valuation(tmp_path, said, bought):
    result = imported(tmp_path, [workbook(tmp_path / "tables.xlsx", CANADIAN)], settings=said)
    accounts = built(result, "ON", 2016)
    assert list(accounts.gdp.values()) == pytest.approx([105 + 12] * 3)
    assert accounts.use_purchasers.at["MPG111", "PEC01"] == pytest.approx(bought)
    assert accounts.use.at["MPG111", "PEC01"] == pytest.approx(65, abs=0.01)
    assert accounts.use.loc["MPS4A0"].sum() == pytest.approx(50)
    assert "The printed totals of the same lines come to 117" in result.out
    assert "scale = 1000000" in (result.root / "makeuse.toml").read_text()


def test_codes_of_the_national_accounts_with_subtotals_parts_and_adjustments(tmp_path):
    supply = """\
        2019 million euro
        ,A,B,TOTAL,P7_B0,P7_D0,P7,TS_BP,OTTM,D21X31,TS_PP
        CPA_A,90,0,90,6,4,10,100,8,2,110
        CPA_B,10,200,210,30,10,40,250,-8,18,260
        TOTAL,100,200,300,36,14,50,350,0,20,370
        OP_RES,,,,4,1,5,5,,,5
        TOTADJ,100,200,300,40,15,55,355,0,20,375
        """
    use = """\
        2019 million euro
        ,A,B,TOTAL,P3_S14,P3_S13,P3,P51G,P6_B0,P6_D0,P6_U2,P6,TFU,TU
        CPA_A,10,55,65,24,1,25,3,12,5,9,17,45,110
        CPA_B,25,45,70,100,20,120,30,25,15,20,40,190,260
        TOTAL,35,100,135,124,21,145,33,37,20,29,57,235,370
        OP_RES,,,,5,,5,,,,,,5,5
        OP_NRES,,,,-3,,-3,,2,1,1,3,0,0
        P2_ADJ,35,100,135,126,21,147,33,39,21,30,60,240,375
        D1,30,70,100
        D11,24,55,79
        D29X39,1,2,3
        P51C,9,8,17
        B2A3N,25,20,45
        B2A3G,34,28,62
        B3G,20,3,23
        B1G,65,100,165
        P1,100,200,300
        """
    result = imported(tmp_path, {"a.csv": supply, "b.csv": use})
    accounts = built(result)
    assert list(accounts.gdp.values()) == pytest.approx([165 + 20] * 3)
    wages, exports = (accounts.classifications.of_kind(*of) for of in (WAGES, EXPORTS))
    assert [accounts.use.loc[wages].sum().sum(), accounts.use[exports].sum().sum()] == pytest.approx([100, 60])
    assert "Left out, as the sums hold without them: D11, B3G" in result.out


WAGES, EXPORTS = ("primary_inputs", "wages"), ("final_demand", "exports")


def test_a_gap_that_no_line_explains_is_still_refused(tmp_path):
    use = PURCHASES.replace("D1,Comp", "D11,Wages and salaries,24,55,16,,,,95\n    D1,Comp").replace(
        "30,70,20", "30,90,20"
    )
    assert imported(tmp_path, {"a.csv": SUPPLY, "b.csv": use}).status == 1


def test_value_added_that_is_not_split(tmp_path):
    use = "\n".join(line for line in USE.splitlines() if not line.strip().startswith(("W,", "S,")))
    result = imported(tmp_path, {"a.csv": MAKE, "b.csv": use})
    assert built(result).use.loc["value_added"].tolist() == pytest.approx([65, 100, 35, 0, 0, 0, 0])
    assert "Value added is not split" in result.out


def test_a_series_keeps_the_level_of_detail_that_every_year_has(tmp_path):
    def years(text, *wanted):
        return {str(year): text.replace("2020", str(year)) for year in wanted}

    fine = (text.replace(",01", ",011").replace(" 01,", " 011,").replace("A,", "A1,") for text in (MAKE, USE))
    sheets = {"make": MAKE, "use": USE}
    files = [
        workbook(
            tmp_path / f"fine {n}.xlsx", years(text.replace("    C,Shops", "    D,Idle,0,0,0,0\n    C,Shops"), 2020)
        )
        for n, text in enumerate(fine)
    ] + [workbook(tmp_path / f"{name}.xlsx", years(text, 2019, 2020)) for name, text in sheets.items()]
    result = imported(tmp_path, files)
    assert table(result, "extracts/R/2020/outputs")["industry"].tolist() == ["A", "B", "C"]
    assert "left aside: fine" in result.out


def test_the_use_table_of_todays_download_with_a_simulated_supply_table(shared, tmp_path):
    path = shared / "published/us-bea/2024/use-summary-2024.xlsx"
    grid = read_sheets(path)["Table"]
    numbers = dict(zip(grid.texts[:, 0], np.nan_to_num(grid.numbers()).tolist(), strict=True))
    industries, commodities = grid.row(5)[2:73], grid.texts[7:80, 0]
    rows = [["The Domestic Supply of Commodities by Industries"], ["2024, (Millions of dollars)"]]
    rows.append(["", "Commodities/Industries", *industries, "MCIF", "TOP"])
    for code in commodities:
        made = [numbers["T018"][2 + at] * (code == other) for at, other in enumerate(industries)]
        taxes = 1000 * (code == "324")
        rows.append([code, f"Title of {code}", *made, numbers[code][-1] - sum(made) - taxes, taxes])
    accounts = built(imported(tmp_path, [path, saved(tmp_path / "supply.csv", rows)]), "US", 2024)
    assert accounts.gdp["income"] == pytest.approx(sum(numbers["VABAS"][2:73]) + 1000, rel=1e-5)


def saved(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def disturbed(rows):
    """With titles and dates above, columns to the left, a remark to the right and notes below."""
    above = [["Downloaded on 12 March 2023"], *([f"Note {n}: figures change."] for n in range(14)), []]
    below = [[], ["Notes"], [1, "Includes used goods."], ["Last year", "", 2019]]
    rows[len(rows) // 2] += ["", "see note 1"]
    return [["", "", *row] for row in (*above, *rows, *below)]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("pattern", "sheets"),
    [("brazil/*tab[12]_2016.xls", None), ("us-bea/1997/*.xls", None), ("statcan/symmetric/1997.xls", ["Total"])],
)
def test_headers_that_move_and_sheets_in_another_order(shared, tmp_path, pattern, sheets):
    paths = sorted((shared / "published").glob(pattern))
    grids = [grid for path in paths for name, grid in read_sheets(path).items() if not sheets or name in sheets]
    moved = [saved(tmp_path / f"{n}.csv", disturbed(g.texts.tolist())) for n, g in enumerate(grids[::-1]) if g.height]
    plain, other = imported(tmp_path / "plain", paths), imported(tmp_path / "moved", moved)
    assert other.status == 0, other.err
    # The import matrix is on a sheet that was not moved.
    assert contents(other.root) == {
        name: own for name, own in contents(plain.root).items() if "imported_use" not in name
    }
