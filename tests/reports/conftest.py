import csv
import io
import shutil

import pytest
from in_process import without_dagster
from small import MAKE, USE, small
from support import DATA, append, copy_project, makeuse, write

HOSTILE = {
    "a": "</script><script>window.ran=1</script>",
    "b": '<img src="x" onerror="window.ran=1"> & {{ 7*7 }} "quoted" <!--',
    "t": "=1+1",
    "A": "<r>Élevage, pêche 漁業 مزارع</r>",
    "B": "@" + "Averylongtitlewithoutanyspaces" * 8,
}


def build(root):
    result = without_dagster("build", root)
    assert result.status == 0, result.err
    return root


def lines(*rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


@pytest.fixture(scope="session")
def worked(tmp_path_factory):
    """The worked example with a level and jobs. 2001 exports 30 more services, then 20 more by the ledger."""
    root = copy_project(DATA / "tiny", tmp_path_factory.mktemp("worked") / "tiny")
    industries = "code,title,level_S\nF,Fishing,goods\nM,Fish processing,goods\nS,Services,services\n"
    jobs = "account,industry,value\njobs,F,10\njobs,M,20\njobs,S,30\n"
    write(root, {"classifications/industries.csv": industries, "extracts/T/2000/satellites.csv": jobs})
    shutil.copytree(root / "extracts/T/2000", root / "extracts/T/2001")
    write(root, {"extracts/T/2001/use.csv": "input,purchaser,value\n04,X,230\n"})
    build(root)
    ledger = "table,row,column,action,value,reason,author\nuse,04,X,add,20,Late customs return,Trade desk\n"
    return build(write(root, {"adjustments/T/2001.csv": ledger}))


@pytest.fixture(scope="session")
def titles():
    return HOSTILE


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """Titles that would run as markup or formulas, 90 too much grain for households, and a hidden cell."""
    root = small(tmp_path_factory.mktemp("hostile"), use=USE | {("a", "C"): 290})
    entry = ("use", "W", "A", "lock", "", HOSTILE["a"], HOSTILE["b"])
    files = {
        "classifications/industries.csv": lines(("code", "title"), *((code, HOSTILE[code]) for code in "AB")),
        "classifications/commodities.csv": lines(("code", "title"), *((code, HOSTILE[code]) for code in "abt")),
        "adjustments/R/2000.csv": lines(("table", "row", "column", "action", "value", "reason", "author"), entry),
        "extracts/R/2000/hidden_cells.csv": "table,row,column\nuse,b,A\n",
        "extracts/R/2000/satellites.csv": "account,industry,value\n<b>jobs</b>,A,1\n<b>jobs</b>,B,2\n",
        "makeuse.toml": f"name = '{HOSTILE['a']}'\n[confidentiality]\nrange_percent = 17.25\n",
    }
    return build(write(root, files))


@pytest.fixture(scope="session")
def twins(tmp_path_factory):
    """Not confidential. An industry and a commodity share the code `a`, two cells are x, and a control is 50 out."""

    def renamed(cells):
        return {tuple("a" if code == "A" else code for code in cell): value for cell, value in cells.items()}

    use = renamed(USE | {("a", "A"): "x", ("b", "B"): "x"})
    root = small(tmp_path_factory.mktemp("twins"), make=renamed(MAKE), use=use, controls=["use,,C,2000,0"])
    return build(write(root, {"classifications/industries.csv": "code,title\na,Farms\nB,Shops\n"}))


@pytest.fixture(scope="session")
def refused(tmp_path_factory):
    root = small(tmp_path_factory.mktemp("refused"))
    append(root / "extracts/R/2000/use.csv", "<i>c</i>,A,5\n")
    assert makeuse("build", root).status == 1
    return root / "warehouse/refused/R/2000/report.html"


@pytest.fixture
def visit(chromium):
    """Open a file. The console must stay empty: a script's error or a blocked request would show there."""

    def opened(path, width=1280):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        chromium.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        chromium.get(path.as_uri())
        return chromium

    yield opened
    assert chromium.get_log("browser") == []
