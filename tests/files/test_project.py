import hashlib
import shutil

import pandas as pd
import pytest
from support import DATA, append, write

from makeuse.core.errors import RefusalError
from makeuse.core.partitions import Partition
from makeuse.files.input_listing import input_files, input_hashes
from makeuse.files.project_files import list_partitions, read_classifications, read_inputs

T = Partition("T", 2000)
HERE = "extracts/T/2000/"
LEDGER = "table,row,column,action,value,reason,author\n"
CENSUS = "establishment,enterprise,industry,flow,item,value\n"
FAMEX = "item,input,share\nfresh fish,01,\nrent,05,\n"


def entry(text):
    return {"adjustments/T/2000.csv": f"{LEDGER}{text},why,analyst\n"}


def extract(name, text):
    return {f"{HERE}{name}.csv": text}


def added(name, text):
    return {name: (DATA / "tiny" / name).read_text() + text}


def levels(column, parent):
    return {"classifications/industries.csv": f"code,title,{column}\nF,a,G\nM,b,G\nS,c,{parent}\n"}


FAULTS = {
    "industry and category": (
        added("classifications/final_demand.csv", "F,Farms,other\n"),
        "'F' is a code in industries",
    ),
    "commodity and input": (
        added("classifications/primary_inputs.csv", "01,a,other\n"),
        "'01' is a code in commodities",
    ),
    "kind": (added("classifications/final_demand.csv", "G,a,goverment\n"), "Did you mean 'government'?"),
    "margin's receiver": (added("classifications/margins.csv", "gas,Gas,3\n"), "column goes_to", "'03'"),
    "blank parent": (levels("level_S", ""), "line 4, column level_S", "blank"),
    "level as a path": (levels("level_../up", "G"), "cannot be a level's name"),
    "level called detail": (levels("level_detail", "G"), "cannot be a level's name"),
    "control's code": (extract("controls", "table,row,column,value\nmake,01,,5\n"), "line 2, column row", "industries"),
    "control twice": (extract("controls", "table,row,column,value\nuse,01,,5\nuse,01,,6\n"), "duplicate of line 2"),
    "control of imports": (extract("controls", "table,row,column,value\nuse,,IMP,5\n"), "negative"),
    "margin total": (extract("margin_totals", "margin,commodity,value\ntrade,1,5\n"), "Did you mean '01'?"),
    "value and rate": (extract("margins", "commodity,purchaser,margin,value,rate\n01,M,trade,5,0.1\n"), "both"),
    "no value or rate": (extract("margins", "commodity,purchaser,margin,value,rate\n01,M,trade,,\n"), "neither"),
    "bad rate, said once": (extract("margins", "commodity,purchaser,margin,rate\n01,M,trade,ten\n"), "not a number"),
    "rate in per cent": (
        extract("margins", "commodity,purchaser,margin,rate\n01,,trade,10\n"),
        "write 0.1",
        "as a value",
    ),
    "positive imports": (extract("use", "input,purchaser,value\n01,IMP,5\n02,IMP,6\n"), "'IMP' adds up to 11"),
    "positive subsidies": (
        added("classifications/primary_inputs.csv", "SUB,a,subsidies\n")
        | extract("use", "input,purchaser,value\nSUB,F,5\n"),
        "Subsidies are written as negative",
    ),
    "ledger's code": (entry("use,04,XX,set,5"), "adjustments/T/2000.csv, line 2, column column", "'X'"),
    "set without a value": (entry("use,04,X,set,"), "needs a value"),
    "lock with a value": (entry("use,04,X,lock,5"), "takes no value"),
    "negative alterability": (entry("use,04,X,alterability,-1"), "cannot be negative"),
    "ledger without extracts": ({"adjustments/t/2000.csv": LEDGER}, "No build would apply", "T 2000"),
    "ledger out of place": ({"adjustments/2000.csv": LEDGER}, "No build would apply"),
    "group": (extract("households", "group,families\nlow,60\nhihg,40\n"), "'high' is not in", "'hihg'"),
    "no households": (extract("households", "group,families\n"), "needs the `households` extract"),
    "two industries": (
        extract("manufactures", CENSUS + "e,,M,shipments,02,5\ne,,F,purchases,01,5\n"),
        "line 3",
        "line 2",
    ),
    "two enterprises": (
        extract("manufactures", CENSUS + "e,a,M,shipments,02,5\ne,b,M,purchases,01,5\n"),
        "enterprise 'b'",
    ),
    "unmapped census item": (
        added(HERE + "manufactures.csv", "e1,M,purchases,ice,7\ne2,M,purchases,ice,5\n"),
        "'ice'",
        "12 would",
    ),
    # (200 x 60 + 250 x 40) x 52 / 1000 = 1,144
    "two of three items": ({"concordances/famex.csv": FAMEX}, "'groceries'", "1,144"),
    "shares of 0.9": (
        {"concordances/famex.csv": FAMEX + "groceries,02,0.6\ngroceries,01,0.3\n"},
        "'groceries' sum to 0.9",
        "114.4",
    ),
    "some shares": ({"concordances/famex.csv": FAMEX + "groceries,02,1\ngroceries,01,\n"}, "all or none", "1,144"),
    "own region": (extract("trade", "commodity,origin,value\n01,T,5\n"), "the region itself"),
    "unknown origin": (extract("trade", "commodity,origin,value\n01,Q,5\n"), "not a region"),
    "near miss": (extract("control", "a\n"), "control.csv", "'controls'"),
    "a download's copy": (extract("make (1)", "a\n"), "'make'"),
    "other format": ({HERE + "make.xlsb": ""}, "as .csv, .xlsx or .parquet"),
    "two formats": ({HERE + "use.tsv": ""}, "the same table"),
    "wrong folder": ({"classifications/make.csv": ""}, "belongs in extracts/"),
    "misspelt folder": ({"adjustment/T/2000.csv": LEDGER}, "'adjustments'"),
    "undated changes": ({"concordances/changes.csv": ""}, "concordances/<year>/"),
    "change to no code": (
        {"concordances/2000/changes.csv": "dimension,from,to\ncommodities,09,1\n"},
        "column to",
        "'01'",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_one_fault_gives_one_message(problems, fault):
    files, *parts = FAULTS[fault]
    (message,) = problems(files)
    assert [part for part in parts if part not in message] == [], message


def test_all_problems_are_listed_at_once(problems):
    names = ("kind", "control's code", "rate in per cent", "lock with a value", "group", "unmapped census item")
    files = {name: text for fault in names for name, text in FAULTS[fault][0].items()}
    assert len(problems(files | {"makeuse.toml": "scal = 1\n"})) == 7


def test_an_unreadable_classification_does_not_make_every_code_unknown(problems):
    assert len(problems({"classifications/commodities.csv": "nothing\n"}, make=",01,02\nF,1,2\n")) == 1


def test_what_is_allowed(inputs):
    found = inputs(
        levels("Level S", "S") | entry("use,CONF_1,G,scale,1.1") | {HERE + "~$use.xlsx": "", HERE + ".use.csv": ""},
        controls="table,row,column,value\nmake,G,,5\nuse,,G,5\n",
        use="input,purchaser,value\n01,IMP,-50\n02,IMP,6\n",
    )
    assert found.classifications.levels == ("S",)
    assert (len(found.ledger), found.files["ledger"], found.findings) == (1, "adjustments/T/2000.csv", ())


def test_what_is_passed_over_is_a_finding(inputs):
    found = inputs(
        added("concordances/famex.csv", "fuel,04\n")
        | extract("use - old", "")
        | extract("make", "industry,commodity,value\n")
    )
    assert sorted(f.kind for f in found.findings) == ["empty_file", "ignored_file", "unused_concordance"]
    assert "make" not in found.extracts


def test_rounded_shares_are_made_exact_and_reported(inputs):
    found = inputs({"concordances/famex.csv": FAMEX + "".join(f"groceries,0{i},0.333\n" for i in (1, 2, 3))})
    assert found.concordance("famex")["share"].dropna().tolist() == pytest.approx([1 / 3] * 3, abs=1e-15)
    assert [finding.kind for finding in found.findings] == ["rounded_shares"]


def test_an_enterprise_written_once_holds_for_the_whole_return(inputs):
    found = inputs(manufactures=CENSUS + "e,,M,purchases,01,5\ne,a,M,shipments,02,9\nf,,M,shipments,02,9\n")
    assert found.extract("manufactures")["enterprise"].tolist() == ["a", "a", ""]


def test_shuffled_rows_and_columns_give_the_same_tables(tiny):
    before = read_inputs(tiny, T)
    for path in (tiny / HERE).iterdir():
        frame = pd.read_csv(path, dtype=str, keep_default_na=False)
        frame.sample(frac=1, random_state=1).iloc[:, ::-1].to_csv(path, index=False)
    for name, rows in read_inputs(tiny, T).extracts.items():
        one, other = (r.drop(columns="line") for r in (rows, before.extracts[name]))
        pd.testing.assert_frame_equal(*(r.sort_values(list(r), ignore_index=True) for r in (one, other)))


def test_missing_margins_are_an_empty_classification():
    margins = read_classifications(DATA / "ns-1974", 1974).margins
    assert (list(margins), len(margins)) == (["title", "goes_to", "kind"], 0)


def test_a_dated_classification_holds_from_its_year_and_its_changes_in_that_year_only(tiny, inputs):
    industries = "code,title\nF,a\nM,b\nS1,c\nS2,d\n"
    changes = "dimension,from,to,share\nindustries,S,S1,0.4\nindustries,S,S2,0.6\n"
    write(tiny, {"classifications/2001/industries.csv": industries, "concordances/2001/changes.csv": changes})
    assert [len(read_classifications(tiny, year).industries) for year in (2000, 2001, 2002)] == [3, 4, 4]
    earlier = "industry,commodity,value\nS,04,5\n"
    assert inputs(year=2001, reference_make=earlier).concordances["changes"]["share"].tolist() == [0.4, 0.6]
    for year, name in ((2001, "make"), (2002, "reference_make")):
        with pytest.raises(RefusalError, match=f"{year}/{name}.csv, line 2, column industry"):
            inputs(year=year, **{name: earlier})


def test_hashes_cover_every_file_and_follow_its_bytes(tiny, inputs):
    found = inputs(entry("use,04,X,add,1"))
    on_disk = {p.relative_to(tiny).as_posix(): p for p in tiny.rglob("*.*") if p.parent.name != "expected"}
    assert input_files(tiny, T) == on_disk
    assert (
        found.hashes
        == input_hashes(tiny, T)
        == {n: hashlib.sha256(p.read_bytes()).hexdigest() for n, p in on_disk.items()}
    )
    append(tiny / HERE / "use.csv", "\n")
    assert input_hashes(tiny, T).items() - found.hashes.items() != set()


@pytest.mark.parametrize("region", ["a|b", "a,b", "[a]", "=1+1", "a..b", 'a"b', "a\\b", "a ", "NUL", "a\nb", "t"])
def test_a_region_that_cannot_be_a_folder_or_a_key_is_refused(tiny, region):
    shutil.copytree(tiny / "extracts/T", tiny / "extracts" / region)
    with pytest.raises(RefusalError, match="region"):
        list_partitions(tiny)


def test_a_region_cannot_lead_out_of_the_project(tiny):
    with pytest.raises(RefusalError, match="cannot be a region's name"):
        read_inputs(tiny, Partition("../extracts/T", 2000))


def test_odd_folder_and_region_names_stay_text(tiny):
    root = tiny.rename(tiny.with_name('=it\'s [my] "project" *'))
    (root / "extracts/T").rename(root / "extracts/Côte d'Or")
    (root / "extracts/Côte d'Or/2001").mkdir()
    (partition,) = list_partitions(root)
    assert read_inputs(root, partition).files["use"] == "extracts/Côte d'Or/2000/use.csv"
