"""Described business surveys. Most tests save the worked example's census in another way, and expect its lines."""

import gzip
import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from support import append, write

from makeuse.compilation.chain import compile_inputs
from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.files.input_account import file_summary
from makeuse.files.input_listing import input_hashes
from makeuse.files.project_files import read_inputs
from makeuse.warehouse.arrivals import inputs_stamp

T, HERE = Partition("T", 2000), "extracts/T/2000"
WIDE = "id,act,sales,stock,abroad,cod,other,pay\ne1,M,600,20,300,250,80,150\ne2,M,380,0,0,170,40,100\n"
FRAME = pd.read_csv(io.StringIO(WIDE))
FILES = '[files.a]\npath = "raw.csv"\n'
COLUMNS = '[columns]\nestablishment = "id"\nindustry = "act"\n'
ITEMS = """[items]
sales = { flow = "shipments", input = "02" }
stock = { flow = "inventory_change", input = "02" }
abroad = { flow = "exports", input = "02" }
cod = { flow = "purchases", input = "01" }
other = { flow = "purchases", input = ["04", "05"] }
pay = { flow = "purchases", input = "W" }
"""
LINES = {(row.id, item): getattr(row, item) for row in FRAME.itertuples() for item in FRAME.columns[2:]}
LINES = {key: value for key, value in LINES.items() if value}


def description(top="", files=FILES, columns=COLUMNS, items=ITEMS, more="", scale=1000):
    return f"scale = {scale}\n{top}\n{files}{columns}{items}{more}"


@pytest.fixture
def tiny(tiny):
    """Without the household surveys and the margins, which only take time here."""
    for name in ("famex", "households", "census_income", "margins", "use"):
        (tiny / HERE / f"{name}.csv").unlink()
    for name in ("concordances/famex.csv", "classifications/margins.csv"):
        (tiny / name).unlink()
    return tiny


@pytest.fixture
def survey(tiny):
    """The inputs once raw files and a description replace the plain census."""
    (tiny / HERE / "manufactures.csv").unlink()

    def survey(raw=WIDE, **parts):
        for name, content in ({"raw.csv": raw} if isinstance(raw, str) else raw).items():
            (path := tiny / HERE / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        write(tiny, {"surveys/plants.toml": description(**parts)})
        return read_inputs(tiny, T)

    return survey


def lines(inputs):
    rows = inputs.extract("manufactures").itertuples()
    return {(row.establishment, row.item): None if np.isnan(row.value) else round(row.value, 9) for row in rows}


def kinds(result):
    return {finding.kind for finding in result.findings} - {"unused_concordance"}


def first(inputs):
    cells = compile_inputs(inputs, until="first_estimates")
    return cells["first_estimates"].set_index(["table_name", "row", "col"])["value"], cells


def with_column(name, *values):
    return FRAME.assign(**{name: values}).to_csv(index=False)


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def test_a_wide_file_in_dollars_gives_the_cells_of_the_plain_census(tiny, request):
    plain, _ = first(read_inputs(tiny, T))
    raw = FRAME.assign(**FRAME.iloc[:, 2:] * 1000).to_csv(index=False)
    cells, compiled = first(request.getfixturevalue("survey")(raw, scale=1))
    pd.testing.assert_series_equal(cells, plain)
    totals = compiled.tables["reported_totals"].set_index("item")
    assert (totals.at["cod", "reported"], totals.at["abroad", "figures"]) == (420_000, 1)


def workbook(path):
    with pd.ExcelWriter(path / "raw.xlsx") as book:
        pd.DataFrame({"a": ["Read me"]}).to_excel(book, sheet_name="notes")
        for row in (0, 1):
            FRAME[row : row + 1].to_excel(book, sheet_name=f"part {row}", index=False, startrow=2)
    return 'path = "raw.xlsx"\nsheets = "part *"'


def dataset(path):
    pd.concat([FRAME.assign(year=2000), FRAME.assign(year=1999)]).to_parquet(
        path / "raw", partition_cols=["year", "act"]
    )
    return 'path = "raw"\n[keep]\nyear = "{year}"'


def packed(path):
    halves = {f"in/p{row}.csv": FRAME[row : row + 1].to_csv(index=False) for row in (0, 1)}
    (path / "raw.zip").write_bytes(zipped(halves | {"codes.csv": "a,b\n1,2\n"}))
    return 'path = "raw.zip"\nmembers = "p*.csv"'


def compressed(path):
    text = "Survey of plants\n\n" + WIDE.replace(",", ";") + "Total;;980;20;300;420;120;250\nSource: the office\n"
    (path / "manufactures_2000.csv.gz").write_bytes(gzip.compress(text.encode()))
    return 'path = "manufactures_{year}.csv.gz"'


def joined(path):
    pyreadstat.write_dta(FRAME.iloc[:, :4], path / "a.dta")
    pyreadstat.write_sav(FRAME.iloc[::-1, [0, 4, 5]], path / "b.sav")
    pyreadstat.write_xport(FRAME.iloc[:, [0, 6, 7]].rename(columns={"id": "KEY"}), path / "c.xpt")
    return 'path = "a.dta"\n[files.b]\npath = "b.sav"\n[files.c]\npath = "c.xpt"\nrename = { KEY = "id" }'


@pytest.mark.parametrize("save", [workbook, dataset, packed, compressed, joined])
def test_every_way_of_saving_gives_the_same_lines_and_accounts_for_its_files(tiny, survey, save):
    inputs = survey({}, files=f"[files.a]\n{save(tiny / HERE)}\n")
    assert (lines(inputs), kinds(inputs)) == (LINES, set())
    assert inputs.hashes == input_hashes(tiny, T)
    files = inputs.account[inputs.account["part"] == "file"]
    assert files["used"].all() and {*files["file"]} == {*inputs.hashes} - {"makeuse.toml"}
    compile_inputs(inputs, until="described_surveys")


def test_a_change_to_a_raw_file_or_a_description_is_seen(tiny, survey):
    seen = [(survey().hashes, inputs_stamp(tiny))]
    for name in (f"{HERE}/raw.csv", "surveys/plants.toml"):
        append(tiny / name, "\n")
        seen.append((input_hashes(tiny, T), inputs_stamp(tiny)))
        assert [key for key in seen[-1][0] if seen[-1][0][key] != seen[-2][0][key]] == [name]
        assert seen[-1][1] != seen[-2][1]


def test_a_years_description_replaces_the_plain_one_from_that_year_on(tiny, survey):
    write(tiny, {"surveys/1999/plants.toml": description(scale=2000), "surveys/2001/plants.toml": "broken"})
    assert lines(survey())["e1", "sales"] == 1200


def test_zero_missing_and_blank_are_three_things(survey):
    raw = WIDE.replace("250,80,150", "-9.0,-,").replace("170", "NA")
    inputs = survey(raw, top='missing = ["NA", -9]\nzero = "-"\nblank = "missing"')
    expected = LINES | {("e1", "cod"): None, ("e2", "cod"): None, ("e1", "pay"): None}
    assert lines(inputs) == {key: value for key, value in expected.items() if key != ("e1", "other")}
    assert ("e1", "pay") not in lines(survey(raw, top='missing = ["NA", -9]\nzero = "-"\nblank = "zero"'))


def test_reported_zeros_are_reports(survey):
    raw = WIDE.replace("250,80", "0,0").replace("170,40", "0,0") + "e3,M,0,0,0,0,0,0\n"
    cells, compiled = first(survey(raw.replace("id,act", "ID,Act")))
    assert [cells.get(("use", code, "M"), 0) for code in ("01", "04", "05")] == [0, 0, 0]
    assert compiled.tables["return_weights"]["establishment"].tolist() == ["e1", "e2", "e3"]


def test_other_files_in_a_folder_called_surveys_stop_no_build(tiny):
    write(tiny, {"surveys/contacts.toml": 'office = "Halifax"\n', "surveys/form.pdf": "x", "survey/a.toml": FILES})
    inputs = read_inputs(tiny, T)
    assert [f.code for f in inputs.findings if f.kind == "ignored_file"] == ["survey/a.toml", "surveys/contacts.toml"]


def test_a_missing_code_of_the_users_own_is_never_a_zero(tiny, survey):
    stata = FRAME.iloc[:, :-1].assign(cod=pd.Series(["r", np.nan], dtype=object))
    pyreadstat.write_dta(stata, tiny / HERE / "a.dta", missing_user_values={"cod": ["r"]})
    pyreadstat.write_sav(
        FRAME[["id"]].assign(pay=[150.0, 999.0]), tiny / HERE / "b.sav", missing_ranges={"pay": [999.0]}
    )
    found = lines(survey({}, top='blank = "zero"', files='[files]\na.path = "a.dta"\nb.path = "b.sav"\n'))
    assert [found.get((plant, item), 0) for item in ("cod", "pay") for plant in ("e1", "e2")] == [None, 0, 150, None]


def test_a_long_file_with_its_own_flows_codes_and_revisions(tiny, survey):
    raw = "id,act,side,code,v,sent\ne1,1020,S,fillets,5,2001-02-01\ne1,1020,P,01,7,2001-02-01\n"
    raw += "e1,1020,S,fillets,600,2001-11-01\ne1,1020,S,all,600,2001-11-01\ne2,1099,S,fillets,380,\ne3,2000,S,02,9,\n"
    write(tiny, {"surveys/own.csv": "code,industry\n10*,M\n2000,\n"})
    more = '[flows]\nS = "shipments"\nP = "purchases"\n[concordances]\nindustries = "own.csv"\n'
    more += '[revisions]\ncolumn = "sent"\n'
    parts = {"columns": COLUMNS + 'item = "code"\nflow = "side"\nvalue = "v"\n', "items": '[items]\nall.sum_of = "*"\n'}
    inputs = survey(raw, more=more, **parts)
    assert lines(inputs) == {("e1", "fillets"): 600, ("e2", "fillets"): 380}
    totals = compile_inputs(inputs, until="described_surveys").tables["reported_totals"]
    assert totals[["reported", "superseded", "filtered_out", "in_column"]].sum().tolist() == [1580, 12, 9, 4 * 1601]
    assert lines(survey(raw, more=more + 'replace = "items"\n', **parts))["e1", "01"] == 7


def test_subtotals_and_parts_are_checked_and_a_remainder_is_what_is_left(survey):
    raw = (
        FRAME.drop(columns="other").assign(costs=[480, 310], inshore=[100, 171], output=[620, 381]).to_csv(index=False)
    )
    items = ITEMS.replace("other = {", 'other = { total = "costs", less = ["cod", "pay"],')
    items += 'inshore = { part_of = "cod" }\noutput = { sum_of = ["sales", "stock"] }\n'
    inputs = survey(raw, items=items)
    assert lines(inputs) == LINES
    counts = compile_inputs(inputs, until="imputed_returns").tables["edit_counts"].set_index("rule")
    assert counts.loc["inshore within cod", ["passed", "failed"]].tolist() == [1, 1]
    assert counts.at["sum of output", "passed"] == 2


def test_an_establishment_that_one_file_lacks_is_missing_or_zero_there(survey):
    raw = {"raw.csv": FRAME.iloc[:, :-1].to_csv(index=False), "pay.csv": "id,pay\ne1,150\n"}
    files = FILES + '[files.b]\npath = "pay.csv"\n'
    with pytest.raises(RefusalError, match=r"1 of the survey's establishments are not in .*pay.csv, such as 'e2'"):
        survey(raw, files=files)
    inputs = survey(raw, files=files + 'absent = "missing"\n')
    assert (lines(inputs), kinds(inputs)) == (LINES | {("e2", "pay"): None}, {"returns_not_joined"})
    assert ("e2", "pay") not in lines(survey(raw, files=files + 'absent = "zero"\n'))


def test_a_filter_in_one_file_applies_to_those_joined_to_it(survey):
    raw = {"raw.csv": WIDE, "where.csv": "id,region\ne1,T\ne2,U\n"}
    inputs = survey(raw, files=FILES + '[files.b]\npath = "where.csv"\n', more='[keep]\nregion = "{region}"\n')
    assert lines(inputs) == {key: value for key, value in LINES.items() if key[0] == "e1"}


def test_probabilities_weigh_the_returns_and_repeats_may_be_added(survey):
    raw = with_column("p", 0.5, 0.25) + "e2,M,20,0,0,5,0,0,0.25\n"
    cells, _ = first(survey(raw, top='repeats = "add"', columns=COLUMNS + 'probability = "p"\n'))
    assert (cells["make", "M", "02"], cells["use", "01", "M"]) == (2 * 620 + 4 * 400, 2 * 250 + 4 * 175)


def test_a_frame_may_have_the_surveys_own_codes(survey):
    frame = "establishment,industry,size\ne1,1020,620\ne2,1020,380\ne3,1030,500\ne4,2000,9\n"
    more = '[industries]\n"10*" = "M"\n2000 = ""\n[concordances]\nframe = true\n'
    cells, _ = first(survey({"raw.csv": WIDE.replace(",M,", ",1020,"), "frame.csv": frame}, more=more))
    assert cells["make", "M", "02"] == pytest.approx(1500)


EVERY, BY_FILE, ADD = '[files.a]\npath = "raw*"\n', '[revisions]\ncolumn = "(file)"\n', 'repeats = "add"'
BY_VERSION, WEIGHED = '[revisions]\ncolumn = "v"\n', COLUMNS + 'weight = "w"\n'
REVISED = {"raw": {"raw_final.csv": WIDE, "raw_prelim.csv": WIDE.replace("600", "900")}, "files": EVERY}
SALES = '[items]\nsales = { flow = "shipments", input = "02" }\n'
QUARTERS = "id,act,q,sales,stock,abroad,cod,other,pay\n" + "".join(
    f"e{plant},M,{q},{plant * sales},0,0,0,0,0\n"
    for q, sales in (("H1", 10), ("H2", 30), ("Y", 40))
    for plant in (1, 2, 3)
)
REVISED_QUARTER = {"raw": "id,act,q,v,sales\ne1,M,1,1,10\ne1,M,2,1,20\ne1,M,2,2,25\n", "top": ADD}
REVISED_QUARTER |= {"items": SALES, "more": BY_VERSION}
WITHDRAWN = {
    "raw": "id,act,st,year,v,sales\ne1,M,in,2000,1,10\ne2,M,in,2000,1,20\ne2,M,out,2000,2,20\ne1,M,in,2001,2,5\n"
}
WITHDRAWN |= {"items": SALES, "more": '[keep]\nst = "in"\nyear = "{year}"\n' + BY_VERSION}


def sent(earlier, later):
    return {"raw": f"id,act,v,sales\ne1,M,{earlier},1\ne1,M,{later},2\n", "items": SALES, "more": BY_VERSION}


def kept(value, other):
    return {"raw": with_column("k", value, other), "more": f'[keep]\nk = "{value}"\n'}


def patterned(**columns):
    return {"raw": FRAME.assign(**columns).to_csv(index=False), "items": ITEMS.replace("pay =", '"pay*" =')}


def replicated(pattern):
    raw = FRAME.assign(w=2, p1=[2, 0], p2=[0, 2]).to_csv(index=False)
    return {"raw": raw, "top": "replicate_factor = 0.5\n", "columns": f'{WEIGHED}replicates = "{pattern}"\n'}


def plus(parts, key, text):
    return parts | {key: parts.get(key, "") + text}


@pytest.mark.thorough
def test_the_latest_return_is_the_one_that_the_description_or_a_sure_order_says(survey):
    assert lines(survey(**REVISED, more=BY_FILE + 'order = ["*prelim*", "*final*"]')) == LINES
    for pair in (("9", "10"), ("20241130", "20250201"), ("1.1", "1.2"), ("", "1")):
        assert lines(survey(**sent(*pair))) == {("e1", "sales"): 2}
    assert lines(survey(**plus(REVISED_QUARTER, "more", 'within = "q"'))) == {("e1", "sales"): 35}
    assert lines(survey(**plus(REVISED_QUARTER, "more", 'replace = "return"'))) == {("e1", "sales"): 25}
    assert lines(survey(**plus(WITHDRAWN, "more", 'if_left_out = "withdraw"'))) == {("e1", "sales"): 10}
    assert sum(lines(survey(**plus(WITHDRAWN, "more", 'if_left_out = "ignore"'))).values()) == 30


def test_rows_are_kept_or_dropped_as_listed_and_a_label_stands_for_its_code(tiny, survey):
    only_e1 = {key: value for key, value in LINES.items() if key[0] == "e1"}
    assert lines(survey(**kept("2000", "1999"))) == only_e1
    assert lines(survey(**plus(kept("2000", ""), "more", '[drop]\nk = ""'))) == only_e1
    assert lines(survey(with_column("k", "2000", ""), more='[keep]\nk = ["2000", ""]')) == LINES
    assert lines(survey(QUARTERS, top=ADD, more='[drop]\nq = "Y"'))["e2", "sales"] == 80
    labels = {"k": {1: "Final", 2: "Draft"}}
    pyreadstat.write_sav(FRAME.assign(k=[1, 2]), tiny / HERE / "a.sav", variable_value_labels=labels)
    assert lines(survey({}, files='[files.a]\npath = "a.sav"\n', more='[keep]\nk = "Final"')) == only_e1


def test_what_a_refusal_advises_gives_the_right_figures(survey):
    assert lines(survey(**patterned(pay_tot=[7, 9], pay_1999=[1, 2]), top='ignored = "pay_*"')) == LINES
    inputs = survey(**plus(replicated("p?"), "top", "replicate_multiply = true"))
    assert inputs.surveys["plants"].replicates.to_numpy().tolist() == [[4, 0], [0, 4]]


def test_a_missing_code_that_the_description_calls_zero_is_zero(tiny, survey):
    raw = FRAME.assign(pay=[-1.0, -2.0])
    pyreadstat.write_sav(raw, tiny / HERE / "a.sav", missing_ranges={"pay": [{"lo": -9, "hi": -1}]})
    found = lines(survey({}, top="zero = -1", files='[files.a]\npath = "a.sav"\n'))
    assert [found.get((plant, "pay"), 0) for plant in ("e1", "e2")] == [0, None]


def at_stake(inputs):
    return {f.kind: round(f.amount, 6) for f in inputs.findings if f.kind != "unused_concordance"}


def test_rows_and_columns_that_may_not_count_are_warned_of_with_their_money(survey):
    head = "id,act,q,sales\n"
    parts = {"items": SALES, "top": ADD}
    assert at_stake(survey(head + "e1,M,Q1,7\ne1,M,Q1,7\n", **parts)) == {"repeated_establishment": 7}
    assert at_stake(survey(head + "e1,M,Q1,7\ne1,M,Annual,30\n", **parts)) == {"possible_total": 30}
    years = ",,1999,2000\nid,act,sales,now\ne1,M,5,6\n"
    assert at_stake(survey(years, items=SALES, top='ignored = "now"')) == {"contrary_statement": 5}
    assert at_stake(survey(years, items=SALES.replace("sales", "now"), top='ignored = "sales"')) == {}
    files = {"raw.csv": head + "e1,M,,5000\ne2,M,,7000\n", "raw2.csv": head + "e3,M,,4\n"}
    assert at_stake(survey(files, items=SALES, files=EVERY)) == {"contrary_statement": 3996}


def test_the_descriptions_decimal_mark_holds_in_a_comma_separated_file(survey):
    inputs = survey("id,act,sales\ne1,M,592.186\n", items=SALES, top='decimal = ","')
    assert (lines(inputs), kinds(inputs)) == ({("e1", "sales"): 592_186}, {"contrary_statement"})


def test_a_sheet_or_member_that_is_passed_over_with_the_same_headings_is_a_warning(tiny, survey):
    files = "[files.a]\n" + workbook(tiny / HERE).replace("*", "0") + "\n"
    assert [f.code for f in survey({}, files=files).findings if f.kind == "unread_sheet"] == [
        f"{HERE}/raw.xlsx: part 1"
    ]
    raw = {"raw.zip": zipped({"p2000.csv": WIDE, "p1999.csv": WIDE, "late.csv": WIDE, "codes.csv": "a,b\n1,2\n"})}
    inputs = survey(raw, files='[files.a]\npath = "raw.zip"\nmembers = "p{year}.csv"\n')
    assert [f.code for f in inputs.findings if f.kind == "unread_sheet"] == [f"{HERE}/raw.zip: late.csv"]


@pytest.mark.thorough
def test_the_account_gives_the_cells_of_one_file_or_of_several_together(tiny, survey):
    def as_cells(inputs):
        summary = file_summary(inputs.account, first(inputs)[1]["first_estimates"], inputs.classifications)
        return summary.loc[summary["table_name"].str.contains("survey|manuf"), ["used", "in_cells"]].dropna()

    assert as_cells(survey()).T.to_dict("list") == {f"{HERE}/raw.csv": [2090, 2090]}
    assert as_cells(with_shops(tiny)).T.to_dict("list") == {"All business surveys": [3680, 3680]}


TOML = "surveys/plants.toml, line"
REFUSED = {
    "blank": ({"raw": WIDE.replace("170", "")}, f"{HERE}/raw.csv, line 3, column cod: The cell is empty"),
    "mark": ({"raw": WIDE.replace("170", "n/a")}, "line 3, column cod: 'n/a' is not a number"),
    "slipped": ({"raw": WIDE.replace("170", "1,700")}, "line 3: This row has more cells"),
    "twice": ({"raw": WIDE + "e1,M,1,0,0,0,0,0\n"}, "line 4: The establishment 'e1' is on line 2 too"),
    "no id": ({"raw": WIDE.replace("e2", "")}, "line 3, column id: The id is blank"),
    "industry": ({"raw": WIDE.replace("e2,M", "e2,Q")}, "line 3, column act: 'Q' is not a code in industries"),
    "column": ({"columns": COLUMNS.replace("act", "acts")}, f"{TOML} 7: None .* 'acts'. Did you mean 'act'"),
    "item": ({"items": ITEMS.replace("cod", "code")}, f"{TOML} 12: No column .* 'code'. Did you mean 'cod'"),
    "input": ({"items": ITEMS.replace('"01"', '"1"')}, f"{TOML} 12: '1' is neither a code .* Did you mean '01'"),
    "unmapped": ({"items": ITEMS.replace(', input = "01"', "")}, "'cod' is in no concordance"),
    "sold wages": ({"items": ITEMS.replace('"exports", input = "02"', '"exports", input = "W"')}, "only be purchased"),
    "key": ({"top": "mising = 1"}, f"{TOML} 2: 'mising' is not a setting. Did you mean 'missing'"),
    "open": ({"scale": '"?"'}, f"{TOML} 1: 'scale' is still"),
    "rule": ({"more": '[rules]\na = "cod <= sale"\n'}, f"{TOML} 16: No column .* 'sale'"),
    "outside": ({"files": '[files.a]\npath = "../../../makeuse.toml"\n'}, "is outside extracts/"),
    "no name": ({"files": '[files]\npath = "raw.csv"\n'}, f"{TOML} 3: Each table of the survey needs a name"),
    "point": ({"items": ITEMS.replace("cod", "raw.cod")}, "put the whole name in quotation marks"),
    "none covered": ({"more": '[covers]\nindustries = "F"\n'}, "No establishment is in an industry that"),
    "all missing": (
        {"raw": WIDE.split()[0] + "\ne1,M,,,,,,\n", "top": 'blank = "missing"'},
        "Every figure of the items",
    ),
    "file order": (REVISED | {"more": BY_FILE}, "not sure which of 'raw_final.csv', 'raw_prelim.csv' is the latest"),
    "one pattern": (REVISED | {"more": BY_FILE + 'order = "raw*"'}, "not sure which"),
    "version": (sent("1.9", "1.10"), "line 2, column v: It is not sure which of '1.9', '1.10'"),
    "day first": (sent("28022025", "5032025"), "not sure which"),
    "month first": (sent("11.2024", "02.2025"), "not sure which"),
    "blank year": (kept("2000", ""), "line 3, column k: The cell is empty. .* under .drop."),
    **{text: (kept("2000", text), "may mean the same") for text in ("2000.0", "2000p", "1999/00", "FY00")},
    **{text: (kept("Final", text), "may mean the same") for text in ("FINAL", "Final.", "Final (revised)")},
    "copy": (
        {"raw": {"raw.csv": WIDE, "raw.csv.gz": gzip.compress(WIDE.encode())}, "files": EVERY, "top": ADD},
        "raw.csv.gz: Every row here is in .*raw.csv too",
    ),
    "year row": ({"raw": QUARTERS, "top": ADD}, "line 8, column q: The rows with 'Y' are the sums"),
    "one quarter revised": (REVISED_QUARTER, 'within = "quarter"'),
    "withdrawn": (WITHDRAWN, 'line 3: .* if_left_out = "withdraw"'),
    "short id": ({"raw": WIDE.replace("e2", "1.23457E+13")}, "line 3, column id: Excel has shortened"),
    "named total": (patterned(pay_tot=[7, 9]), "'pay.' takes 'pay_tot' too, which seems to be a total"),
    "sum": (
        {
            "raw": "id,act,a1,a2,a3\np,M,1,2,3\nq,M,2,4,6\nr,M,3,6,9\n",
            "items": '[items]\n"a*" = { flow = "shipments", input = "02" }',
        },
        "takes 'a3' too",
    ),
    "last year": (patterned(pay_1999=[7, 9]), "takes 'pay_1999' too, which seems to be of another year"),
    "weight's mark": (
        {"raw": with_column("w", "1.125", "2.000").replace(",", ";").replace("600", "600,5"), "columns": WEIGHED},
        "line 2, column w: The weight '1.125' would be read as a thousand",
    ),
    "item as replicate": (replicated("p*"), "`replicates` takes 'pay' too"),
    "factors": (replicated("p?"), "The replicates sum to 0.5 times .* replicate_multiply"),
    "lost zero": (
        {
            "raw": WIDE.replace("e1,M", "e1,0111").replace("e2,M", "e2,111"),
            "more": '[industries]\n"01*" = "M"\n"11*" = ""',
        },
        "line 3, column act: '111' fits '11.', but may be '0111'",
    ),
    "nowhere": ({"files": '[files.a]\npath = "row.csv"\n'}, "No region and year has 'row.csv'"),
    "nothing kept": ({"more": '[keep]\nact = "F"\n'}, r"\[keep\] leaves no row"),
    "added twice": ({"items": ITEMS.replace("other = {", 'other = { sum_of = ["cod"],')}, "would count that twice"),
    "stacked": (
        {"raw": {"raw.csv": WIDE, "raw2.csv": "id,act\ne3,M\n"}, "files": '[files.a]\npath = "raw*"\n'},
        "raw2.csv: This file lacks the column 'sales'",
    ),
    "two industries": (
        {"raw": {"raw.csv": WIDE, "b.csv": "id,act\ne1,F\n"}, "files": FILES + '[files.b]\npath = "b.csv"\n'},
        "b.csv, line 2, column act: The establishment 'e1' has 'F' here, but 'M' in",
    ),
    "damaged": ({"raw": {"raw.csv": gzip.compress(WIDE.encode())[:40]}}, "raw.csv: This gzip file cannot be opened"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_fault_is_refused_at_its_file_and_line(survey, case):
    parts, message = REFUSED[case]
    with pytest.raises(RefusalError, match=message):
        survey(**parts)


@pytest.mark.thorough
def test_an_unexplained_column_or_a_contrary_title_is_a_warning(tiny, survey):
    assert kinds(survey(with_column("rent", 5, 6))) == {"unused_column"}
    assert kinds(survey(with_column("currency", "CAD", "USD"))) == {"unused_column"}
    assert kinds(survey(with_column("rent", 5, 6), top='ignored = "r*"')) == set()
    assert kinds(survey(WIDE.replace("250", "999999").replace("170", "999999"))) == {"possible_mark"}
    assert kinds(survey("In millions of dollars\n" + WIDE)) == {"contrary_statement"}
    append(tiny / "makeuse.toml", "[confidentiality]\n")
    assert kinds(survey(with_column("parent", "Acme Ltd", "Acme Ltd"))) == {"possible_owner"}
    pooled = survey(with_column("parent", "Acme Ltd", "ACME"), columns=COLUMNS + 'enterprise = "parent"\n')
    assert pooled.extract("manufactures")["enterprise"].nunique() == 1
    assert next(f.message for f in pooled.findings if f.kind == "owners_pooled").startswith(f"{HERE}/raw.csv, line 2")


def test_users_text_stays_text_in_the_queries(survey):
    odd = "q1\"); DROP TABLE wide; --'"
    inputs = survey(FRAME.rename(columns={"cod": odd}).to_csv(index=False), items=ITEMS.replace("cod", json.dumps(odd)))
    assert lines(inputs)["e2", odd] == 170


@pytest.mark.thorough
@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture], phases=[Phase.generate])
@given(st.lists(st.tuples(st.integers(1, 3), st.integers(1, 3), st.sampled_from([None, 0, -2, 5, 70])), min_size=1))
def test_the_latest_return_of_each_establishment_wins(survey, rows):
    sent = {(plant, version): value for plant, version, value in rows}
    raw = "id,act,v,sales\n" + "".join(f"p{p},M,{v},{'' if x is None else x}\n" for (p, v), x in sent.items())
    items, more = '[items]\nsales = { flow = "shipments", input = "02" }\n', '[revisions]\ncolumn = "v"\n'
    inputs = survey(raw + "q,M,1,8\n", top='blank = "missing"', items=items, more=more)
    latest = {(f"p{plant}", "sales"): value for (plant, _), value in sorted(sent.items(), key=lambda own: own[0])}
    assert lines(inputs) == latest | {("q", "sales"): 8}
    compile_inputs(inputs, until="described_surveys")


SHOPS = """scale = 1000
{top}
[files.a]
path = "shops.csv"
[columns]
establishment = "id"
[items]
sales = {{ flow = "shipments", input = "*" }}
services = {{ flow = "purchases", input = "{input}"{item} }}
[covers]
industries = "S"
{covers}
"""


def with_shops(root, rows="s1,1500,90\n", top="", input="04", item="", covers=""):
    text = SHOPS.format(top=top, input=input, item=item, covers=covers)
    write(root, {"surveys/shops.toml": text, f"{HERE}/shops.csv": "id,sales,services\n" + rows})
    return read_inputs(root, T)


def test_each_survey_covers_its_own_inputs_and_keeps_its_own_items(tiny):
    cells, _ = first(with_shops(tiny))
    assert [cells["make", "S", code] for code in ("03", "04", "05")] == [300, 450, 750]
    # The census asks about 02 and 05, but the shops were not asked. The reference's 4, 6, 50 and 30 share the rest.
    assert [cells["use", code, "S"] for code in ("04", "02", "05")] == pytest.approx([90, 1410 * 4 / 90, 1410 * 6 / 90])
    assert (cells["use", "04", "M"], cells["use", "05", "M"]) == (90, 30)


def test_a_lump_is_split_by_the_reference_among_the_inputs_that_have_no_item_of_their_own(survey):
    cells, _ = first(survey(items=ITEMS.replace('["04", "05"]', '"*"')))
    assert [cells["use", code, "M"] for code in ("01", "04", "05")] == [420, 90, 30]


@pytest.mark.thorough
def test_a_part_of_an_input_is_only_the_least_that_it_can_be(tiny):
    assert "item_unlike_input" in kinds(first(with_shops(tiny, "s1,1500,15\n"))[1])
    for reported, expected in ((15, 150), (200, 200)):
        cells, compiled = first(with_shops(tiny, f"s1,1500,{reported}\n", item=', covers = "part"'))
        assert cells["use", "04", "S"] == pytest.approx(expected)
        assert "item_unlike_input" not in kinds(compiled)


@pytest.mark.thorough
def test_establishments_left_out_by_design_take_the_references_pattern(tiny):
    assert first(with_shops(tiny, "s1,500,100\n"))[0]["use", "04", "S"] == pytest.approx(300)
    cells, compiled = first(inputs := with_shops(tiny, "s1,500,100\n", covers='establishments = "part"'))
    assert (cells["use", "04", "S"], cells["make", "S", "05"]) == pytest.approx((100 + 1000 * 10 / 100, 750))
    assert "returns_far_from_total" not in kinds(compiled)
    write(tiny, {f"{HERE}/outputs.csv": "industry,value\nF,400\n"})
    assert "survey_part_as_whole" in kinds(first(read_inputs(inputs.root, T))[1])


def test_one_establishment_is_never_counted_from_two_surveys(tiny):
    rows = "e1,700,1\ns2,800,2\n"
    with pytest.raises(
        RefusalError, match=r"shops.csv, line 2: The establishment 'e1' is in .*manufactures.csv, line 2"
    ):
        with_shops(tiny, rows)
    assert [*with_shops(tiny, rows, covers='except_in = "manufactures"').surveys["shops"].plants.index] == ["s2"]
    assert lines(with_shops(tiny, rows, top='prefix = "R"'))["Re1", "sales"] == 700


def test_owners_of_two_surveys_are_not_taken_for_one_silently(tiny, survey):
    survey(with_column("firm", "s1", "x"), columns=COLUMNS + 'enterprise = "firm"\n')
    assert "owners_pooled" in kinds(with_shops(tiny))
    assert "owners_pooled" not in kinds(with_shops(tiny, top="same_owners = true"))


def test_the_dutch_retailers_give_their_rule_counts(tiny, shared):
    shutil.copyfile(shared / "published/surveys/retailers/SBS2000.csv", tiny / HERE / "SBS2000.csv")
    text = """scale = 1000
        missing = "NA"
        ignored = ["staff", "vat"]
        files.returns.path = "SBS2000.csv"
        columns = { establishment = "id", stratum = "size", probability = "incl.prob" }
        covers.industries = "S"
        [items]
        "total.rev" = { flow = "shipments", input = "*" }
        "staff.costs" = { flow = "purchases", input = "W" }
        [rules]
        balance = "total.rev - profit = total.costs"
        revenue = "turnover + other.rev = total.rev"
        margin = "profit <= 0.6 * total.rev"
    """
    write(tiny, {"surveys/retail.toml": text})
    counts = compile_inputs(read_inputs(tiny, T), until="imputed_returns").tables["edit_counts"].set_index("rule")
    found = counts.loc[["balance", "revenue", "margin"], ["passed", "failed", "missing"]]
    assert found.to_numpy().tolist() == [[39, 14, 7], [19, 4, 37], [49, 6, 5]]


def test_colombias_files_give_danes_totals(tmp_path, shared):
    shutil.copytree(Path(__file__).parents[3] / "benchmarks/colombia", tmp_path / "surveys")
    shutil.copytree(
        shared / "published/surveys/colombia-eam-2018", tmp_path / "extracts/CO/2018", copy_function=shutil.copyfile
    )
    (tmp_path / "extracts/CO/2018").chmod(0o755)
    industries = pd.read_csv(tmp_path / "surveys/ciiu.csv", dtype=str)["industry"].dropna().unique()
    codes = {"industries": industries, "commodities": ["11", "12+13", "17", "33", "34", "64+65+66", "69", "85", "88"]}
    files = {
        f"classifications/{name}.csv": "code,title\n" + "".join(f"{c},x\n" for c in own) for name, own in codes.items()
    }
    files["classifications/primary_inputs.csv"] = "code,title,kind\nD1,Wages,wages\n"
    files["classifications/final_demand.csv"] = "code,title,kind\nX,Exports,exports\n"
    write(tmp_path, files | {"makeuse.toml": "scale = 1000\n"})
    compiled = compile_inputs(read_inputs(tmp_path, Partition("CO", 2018)), until="described_surveys")
    totals = compiled.tables["reported_totals"].set_index("item")
    dane = {"gross_output": 260_315_152_252, "cost_energy": 3_711_649_541, "totalv": 3_233_573_869}
    dane |= {"c3r14c3": 3_060_105_474, "valorcx": 26_779_103_625, "porcvt": 37_911_449_061}
    assert (totals["reported"] + totals["filtered_out"])[[*dane]].to_dict() == pytest.approx(dane, rel=0, abs=60)
