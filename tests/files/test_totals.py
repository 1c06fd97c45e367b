"""A printed total is a check, and never data."""

import shutil

import pandas as pd
import pytest
from support import DATA, write

from makeuse.compilation.chain import compile_project

CELLS = {("01", "M"): 10, ("01", "PE"): 20, ("W", "M"): 5}
LONG = "input,purchaser,value\n01,M,10\n01,PE,20\nW,M,5\n"
WITH_TOTALS = [
    *(f",M,PE,{n}\n01,10,20,30\nW,5,,5\n{n},15,20,35\n" for n in ("Total", "TOTAUX", "Total geral", "Sum", "All")),
    "Input,Total use,M,PE\nGross output,35,15,20\n01,30,10,20\nW,5,5,\n",
    ",M,Total intermediate,PE,Final total\n01,10,10,20,20\nTotal inputs,10,10,20,20\nW,5,5,,\nTotal,15,15,20,20\n",
    ",M,PE\n01,10,20\nSubtotal,10,20\nW,5,\nSubtotal,5,0\n",
    ",,Processing,Households,Total output\ncode,title,M,PE,T007\n01,Fish,10,20,30\nW,Wages,5,,5\nT008,Total,15,20,35\n",
    LONG + "Total,,35\n",
    LONG + "Total,M,15\nTotal des entrées,PE,20\n01,Total,30\nGrand total,Total,35\n",
    "input,purchaser,value\n01,M,10\n01,PE,20\n01 Total,,30\nW,M,5\nW Total,,5\nGrand Total,,35\n",
    "input,purchaser,title,value\n01,M,a,10\n01,PE,a,20\nW,M,b,5\n,,Total,35\n",
    LONG + "Total,,36\n",
]


@pytest.mark.parametrize("content", WITH_TOTALS)
def test_totals_that_agree_are_left_out_quietly(cells, content):
    assert cells(content, findings=(findings := [])) == CELLS
    assert findings == []


@pytest.mark.parametrize(
    ("content", "code", "line"),
    [(LONG + "Total,,45\n", "", 5), (",M,PE,Total\n01,10,20,40\nW,5,,5\n", "01", 2)],
)
def test_a_total_that_disagrees_is_reported(cells, content, code, line):
    assert cells(content, findings=(findings := [])) == CELLS
    assert [(f.kind, f.code, f.amount) for f in findings] == [("printed_total", code, 10)]
    assert f"line {line}" in findings[0].message


def test_rounding_is_judged_by_the_decimals_of_the_file(cells):
    cells("input,purchaser,value\n01,M,10.01\n02,M,20.02\nTotal,,31.03\n", findings=(findings := []))
    assert [finding.amount for finding in findings] == pytest.approx([1])


def test_a_real_code_is_never_a_total(inputs):
    found = inputs(
        {"classifications/industries.csv": "code,title\nF,a\nM,b\nS,c\nTOTAL,Totalisator betting\nTotal,\n"},
        use="input,purchaser,value\n04,TOTAL,7\n",
    )
    assert list(found.classifications.industries.index) == ["F", "M", "S", "TOTAL"]
    assert found.extract("use")["purchaser"].tolist() == ["TOTAL"]


def test_totals_in_tables_with_free_names(read, refused):
    assert read("group,families\nlow,60\nhigh,40\nAll households,100\n", "households")["families"].sum() == 100
    assert read("group,families\nall,100\n", "households")["group"].tolist() == ["all"]
    returns = "establishment,industry,flow,item,value\ne1,M,shipments,02,600\nTotal Petroleum,M,shipments,02,50\n"
    assert len(read(returns + "Total,M,shipments,02,650\n", "manufactures")) == 2
    assert "give it another name" in refused(returns + "Total,M,shipments,02,70\n", "manufactures")


def test_all_beside_a_rate_is_not_dropped(refused):
    assert "leave the cell blank" in refused("commodity,purchaser,margin,rate\n01,All,trade,0.1\n", "margins")


def controls(found):
    return {(row.table, row.row, row.column): row.value for row in found.extract("controls").itertuples()}


def test_the_totals_of_lines_with_an_x_become_controls_and_outputs(inputs):
    found = inputs(
        make=",01,02,Total\nF,x,10,410\nM,x,5,100\nTotal,495,15,510\n",
        use=",M,PE,Total\n01,x,x,30\nOS,5,5,10\nTotal,15,25,40\n",
    )
    assert controls(found) == {("make", "", "01"): 495, ("use", "01", ""): 30, ("use", "", "PE"): 25}
    assert found.extract("outputs").set_index("industry")["value"].to_dict() == {"F": 400, "S": 1500, "M": 100}


def test_a_total_that_leaves_out_a_surveyed_purchaser_is_not_used(inputs):
    found = inputs(use=",M,S,Total\n01,x,x,30\n")
    assert controls(found) == {}
    assert "leave out 'PE'" in found.findings[0].message


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("residual", [(), ("IMP",), ("OS",)])
def test_a_printed_total_does_not_bind_the_residual_that_it_lacks(tmp_path, residual):
    use = pd.DataFrame(
        [[10, 20, 100, -30], [30, 40, 150, -20], [25, 60, 0, 0], [35, 80, 0, 0]],
        index=["01", "02", "W", "OS"],
        columns=["F", "M", "PE", "IMP"],
    )
    printed = use.drop(index=list(residual), columns=list(residual), errors="ignore")
    printed = printed.assign(Total=printed.sum(axis=1))
    printed = pd.concat([printed, printed.sum().to_frame("Total").T]).astype(object)
    printed.loc["01", "M"] = "x"
    shutil.copytree(DATA / "tiny/classifications", tmp_path / "classifications")
    write(
        tmp_path,
        {
            "makeuse.toml": '[suppressed]\ntreatment = "estimate"\n',
            "extracts/T/2000/make.csv": ",01,02\nF,100,\nM,,200\n",
            "extracts/T/2000/outputs.csv": "industry,value\nF,100\nM,200\n",
            "extracts/T/2000/use.csv": printed.to_csv(),
        },
    )
    built = compile_project(tmp_path).accounts.to_tables()["use"].set_index(["input", "purchaser"])["value"]
    assert built.to_dict() == pytest.approx(use.stack()[lambda cells: cells != 0].to_dict(), abs=0.05)


def test_a_total_that_the_user_gave_is_kept(inputs):
    found = inputs(use=",M,PE,Total\n01,x,x,30\n02,x,x,9\n", controls="table,row,column,value\nuse,01,,31\nuse,02,,x\n")
    assert controls(found) == {("use", "01", ""): 31, ("use", "02", ""): 9}


def test_a_subtotal_is_completed_with_the_rest_of_its_line(inputs):
    assert controls(inputs(use=",M,S,Total intermediate,PE\n01,x,x,30,12\n")) == {("use", "01", ""): 42}


def test_a_total_of_unknown_scope_is_not_made_binding(inputs):
    assert controls(inputs(use=",M,S,Total manufacturing,PE\n01,x,x,30,12\n")) == {}
