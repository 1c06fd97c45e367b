"""The layouts that are recognised, one module each, tried in this order on the sheets that are still unclaimed."""

from makeuse.importers import own_exports
from makeuse.importers.layout_contract import LayoutReader
from makeuse.importers.layouts import any_office, bea, ibge, statcan_downloads, statcan_tables

LAYOUTS: tuple[LayoutReader, ...] = (
    own_exports.read,
    statcan_downloads.read,
    ibge.read,
    bea.read,
    statcan_tables.read,
    any_office.read,
)
