"""The workbooks and the report of a release. They are made from its Parquet files alone, and so add nothing."""

from pathlib import Path

from makeuse.core.aggregation import DETAIL
from makeuse.reports.html.public_page import public_report
from makeuse.reports.workbooks.editions import release_edition
from makeuse.reports.workbooks.export_sheets import pages
from makeuse.reports.workbooks.sheet_layout import PUBLIC_WORKBOOK
from makeuse.reports.workbooks.workbook import fits_excel, write_workbook
from makeuse.warehouse.layout import REPORT


def write_documents(release: Path) -> None:
    """`release` is the folder of one region and year, with a folder for each level. It need not exist."""
    if not release.is_dir():
        return
    editions = {folder.name: release_edition(folder) for folder in sorted(release.iterdir()) if folder.is_dir()}
    with_workbooks = []
    for level, edition in editions.items():
        if all(map(fits_excel, sheets := pages(edition))):
            write_workbook(sheets, release / level / PUBLIC_WORKBOOK, confidential=False)
            with_workbooks.append(level)
    (release / REPORT).write_text(public_report(editions[DETAIL], editions, with_workbooks), encoding="utf-8")
