import csv
import http.client
import io

import pytest
from bench_page import Page, serving
from selenium.webdriver import Keys
from small import MAKE, USE, small
from support import makeuse, write

from makeuse import open_project

SCRIPT = "</script><script>window.ran=1</script>"
MARKUP = '<img src="x" onerror="window.ran=1"> {{ 7*7 }} ${window.ran=1} `'


def rows(*lines):
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(lines)
    return text.getvalue()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The shops' purchase of grain has a digit too many. Nothing is built."""
    root = tmp_path_factory.mktemp("bench")
    small(root, use=USE | {("a", "B"): 6000}, reference_make=MAKE, reference_use=USE)
    titles = rows(("code", "title"), ("a", f"Grain {SCRIPT}"), ("b", f"Bread {MARKUP}"), ("t", "Trade"))
    write(root, {"classifications/commodities.csv": titles, "makeuse.toml": f"name = '{SCRIPT}'\n"})
    with serving(root) as (address, token):
        yield root, address, token


def answer(address, path, **headers):
    connection = http.client.HTTPConnection(address.removeprefix("http://"), timeout=60)
    connection.request("GET", path, headers={name.replace("_", "-"): text for name, text in headers.items()})
    response = connection.getresponse()
    connection.close()
    return response


SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
UPGRADE["Sec_WebSocket_Key"] = "AAAAAAAAAAAAAAAAAAAAAA=="


@pytest.mark.parametrize(("path", "more"), [("/", {}), ("/report?region=R&year=2000&version=1", {}), (SOCKET, UPGRADE)])
def test_requests_without_the_token_or_from_another_origin_are_refused(served, path, more):
    _, address, token = served
    known = {"Authorization": f"Bearer {token}", **more}
    assert answer(address, path, **more).status == 401
    assert answer(address, path, Authorization="Bearer guess", **more).status == 401
    assert answer(address, path, Origin="http://127.0.0.1:1", **known).status == 403
    assert answer(address, path, Host="elsewhere.example", **known).status == 403
    assert answer(address, path, **known).status not in (401, 403)


def test_the_page_is_not_cached_and_loads_nothing_from_elsewhere(served):
    _, address, token = served
    response = answer(address, "/", Authorization=f"Bearer {token}")
    assert response.headers["cache-control"] == "no-store"
    assert "default-src 'self'" in response.headers["content-security-policy"]
    assert answer(address, "/report?region=..&year=2000&version=held", Authorization=f"Bearer {token}").status == 404


def test_an_error_is_found_corrected_contested_and_published(served, chromium):
    root, address, token = served
    ours = Page(chromium, address, token, "Mines")
    ours.find(".grid-suspects .ag-row", f"Grain {SCRIPT} → Shops 6,000.00 600.00")
    ours.find(".tile-production", "-3,450.00")
    ours.cell("suspects", "Grain", "accept")
    ours.give_reason(MARKUP)
    ours.find(".tile-production", "1,950.00")
    ours.find(".panel-gaps", "Nothing is out")

    # A second analyst does not see that draft in the figures, and submits first.
    theirs = Page(chromium, address, token, "Energy")
    theirs.find(".tile-production", "-3,450.00")
    theirs.tab("Sheets")
    theirs.search(".search", "Shops")
    theirs.cell("use", "Grain", "value")
    theirs.keys("650", Keys.ENTER)
    theirs.give_reason("A call to the shops")
    theirs.find(".summary", "Output falls short of inputs by 50.00")
    theirs.cell("use", "Wages", "value")
    theirs.paste("W\tWages\t700\r\nP\tSurplus\t400\r\n")
    theirs.find(".dialog", "Left out: 1 unchanged value")
    theirs.give_reason("Payroll")
    theirs.find(".summary", "Output equals inputs")
    theirs.click(".undo")
    theirs.find(".summary", "by 50.00")
    theirs.tab("Draft (1)")
    theirs.find(".conflict", "Another draft has `set 600` by Mines")
    theirs.click(".submit")
    theirs.find(".grid-ledger .ag-row", "650 A call to the shops Energy")

    ours = Page(chromium, address, token, "Mines")
    ours.tab("Publish")
    ours.find(".publish[disabled]")
    ours.tab("1 conflict")
    ours.find(".conflict", "Line 2 of the ledger has `set 650` by Energy")
    ours.find(".grid-draft .ag-row", MARKUP)
    ours.click(".mine")
    ours.gone(".conflict")
    ours.tab("Publish")
    ours.click(".publish:not([disabled])", "Submit and publish")
    ours.find(".dialog", "Version 1 is published GDP is 1,950.00.")
    ours.click(".dialog button", "Close")
    ours.find(".grid-history .ag-row", "current")

    ours.tab("Impacts")
    ours.search(".target", "Bread")
    ours.click(".value input")
    ours.keys("100")
    ours.click(".run")
    assert "&lt;img" in ours.find("iframe").get_attribute("srcdoc")
    assert chromium.execute_script("return window.ran") is None
    assert chromium.get_log("browser") == []
    chromium.get("about:blank")

    published = open_project(root)
    assert published.matrix("use").at["a", "B"] == 600
    entries = published.table("adjustments")
    assert entries[["author", "overrules"]].to_numpy().tolist() == [["Energy", ""], ["Mines", "Energy"]]
    assert entries["reason"].iloc[1] == MARKUP
    assert entries["time"].str.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ").all()
    assert "ledger_conflict" not in set(published.table("findings")["kind"])
    assert "rebalance" not in makeuse("history", root).out  # The first publication is a build.
