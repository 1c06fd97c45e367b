import base64
import re

import pytest
from in_process import without_dagster
from support import copy_project, makeuse, write

from makeuse.warehouse.builds import open_build

CSS = "css selector"


def report(root, region="T", year=2000):
    return root / f"warehouse/current/{region}/{year}/report.html"


def text(page, selector):
    return " ".join(page.find_element(CSS, selector).text.replace("\u2212", "-").split())


def choose(page, selector, value):
    page.find_element(CSS, f"{selector} option[value={value}]").click()


def point_at(page, row, column):
    """Move the pointer to a cell of the heat map, and give the colour there."""
    return page.execute_script(
        """const [row, column] = arguments; canvas.scrollIntoView();
        const x = view.left + (column + 0.1) * view.width - heat.scrollLeft + 1;
        const y = view.above + (row + 0.5) * view.height - heat.scrollTop;
        const box = canvas.getBoundingClientRect();
        canvas.dispatchEvent(new PointerEvent("pointermove", {clientX: box.left + x, clientY: box.top + y}));
        return [...canvas.getContext("2d").getImageData(x, y, 1, 1).data];""",
        row,
        column,
    )


def overflows(page):
    return page.execute_script("return document.documentElement.scrollWidth > document.documentElement.clientWidth")


def test_a_commodity_is_found_and_its_balance_sheet_read(visit, worked):
    page = visit(report(worked))
    page.find_element(CSS, "#search").send_keys("FOO")
    assert text(page, "#match-count") == "1 of 5 commodities"
    sheet = text(page, "#sheet")
    # Households pay 1,144, of which 25% is trade and 5% tax; industries and exports pay a 10% margin.
    assert sheet.startswith("02 Food CAD thousands")
    assert "M Fish processing Census of manufactures 1,000.00 1,000.00" in sheet
    assert "IMP Imports Residual 210.80 210.80" in sheet
    assert "PE Households Family expenditure survey 1,144.00 1,144.00" in sheet
    assert "less margins supplied 353.20 353.20 Total supply 1,564.00 1,564.00" in sheet
    assert sheet.endswith("Total use 1,564.00 1,564.00 Gap: supply less use 0.00 0.00")
    page.find_element(CSS, "#search").send_keys("zzz")
    assert text(page, "#sheet") == "No commodity matches."


def test_a_linked_commodity_opens_with_last_year_beside_it(visit, worked):
    page = visit(report(worked, year=2001))
    page.find_element(CSS, "#ledger a[data-code='04']").click()
    assert re.search(r"Balanced 2000 .* X Exports Use extract, ledger 250.00 \S+ 200.00", text(page, "#sheet"))


def test_the_heat_map_shows_each_cell(visit, worked):
    page = visit(report(worked))
    red, _, blue, _ = point_at(page, 1, 3)
    assert blue > red
    assert text(page, "#pointed").startswith("1,144.00 CAD thousands: 02 Food, bought by PE Households")
    red, _, blue, _ = point_at(page, 1, 6)
    assert red > blue, "imports are negative"
    assert point_at(page, 0, 0) == [0, 0, 0, 0], "a zero is left white"
    choose(page, "#measure", "share")
    assert "per cent" in text(page, "#scale")


@pytest.mark.thorough(after=1)
@pytest.mark.parametrize("width", [1280, 360])
def test_titles_stay_text_and_fit_the_window(visit, hostile, titles, width):
    page = visit(report(hostile, "R"), width)
    for code in "abt":
        page.find_element(CSS, "#search").clear()
        page.find_element(CSS, "#search").send_keys(titles[code][:12])
        assert titles[code] in text(page, "#sheet")
    assert text(page, "h1") == titles["a"]
    assert titles["b"] in text(page, "#ledger")
    assert page.execute_script("return [window.ran, document.images.length, document.scripts.length]") == [None, 0, 2]
    assert page.find_elements(CSS, "[src], link, [href]:not([href^='#'])") == []
    assert page.find_element(CSS, ".marking").is_displayed()
    assert not overflows(page)


def test_the_refusal_reads_in_a_narrow_window(visit, refused):
    page = visit(refused, 360)
    assert "<i>c</i>" in text(page, ".problems")
    assert not overflows(page)


def pages_printed(page):
    letter = {"paperWidth": 8.27, "paperHeight": 11}
    pdf = base64.b64decode(page.execute_cdp_cmd("Page.printToPDF", letter)["data"])
    return len(re.findall(rb"/Type /Page\b", pdf))


def test_an_impact_report_is_one_page(visit, worked, tmp_path):
    write(tmp_path, {"shock.csv": "commodity,value,purchaser\n02,100,X\n"})
    shock, target = tmp_path / "shock.csv", tmp_path / "out/impact.html"
    result = makeuse("impact", worked, shock, "--year", 2000, "--model", "closed_by_group", "--report", target)
    assert result.status == 0, result.err
    page = visit(target)
    # Fish processing alone makes food: it pays 250 + 210 of 1,000 in incomes, and has 20 jobs.
    assert re.search(r"Labour income CAD thousand 25 .* Output CAD thousand 100 ", text(page, "#effects"))
    assert "Jobs number 2 " in text(page, "#effects")
    assert "Food, bought by Exports CAD 100 thousand" in text(page, "#shock")
    assert len(page.find_elements(CSS, "svg")) == 2
    assert "CONFIDENTIAL" in text(page, ".marking")
    assert pages_printed(page) == 1


@pytest.mark.thorough
def test_402_industries(visit, shared, tmp_path):
    root = copy_project(shared / "projects/us-2017-census", tmp_path / "us")
    assert without_dagster("build", root).status == 0
    assert report(root, "US", 2017).stat().st_size < 1_500_000
    page, build = visit(report(root, "US", 2017)), open_build(root)
    page.find_element(CSS, "#search").send_keys("breweries")
    assert f"{build.accounts.make.at['312120', '312120']:,.0f}" in text(page, "#sheet")

    page.find_elements(CSS, "#multipliers th button")[3].click()
    gdp = build.table("multipliers", {"model": "open", "indicator": "gdp", "effect": "total"})
    assert gdp.set_index("industry")["value"].idxmax() in text(page, "#multipliers tbody tr")

    choose(page, "#zoom", "close")
    page.execute_script("heat.scrollTo(200 * view.width, 395 * view.height)")
    point_at(page, 402, 205)
    assert text(page, "#pointed").startswith(f"{build.accounts.use.iat[402, 205]:,.0f} USD millions: V00100")
