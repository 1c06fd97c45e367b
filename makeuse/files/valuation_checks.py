"""Checks of the extracts on VAT and on earlier margins."""

from collections.abc import Mapping

from makeuse.core.classifications import AXES, Classifications
from makeuse.core.errors import listed
from makeuse.files.crosschecks import SourceTable, check_margins, check_names

# No country's VAT is near this, so a higher figure is a percentage or a factor such as 1.21.
_HIGHEST_RATE = 0.6


def check_valuation(extracts: Mapping[str, SourceTable | None], codes: Classifications) -> None:
    vat, mixed = codes.margins_of_kind("vat"), codes.margins_of_kind("taxes")
    for name in ("vat_rates", "vat_deductions"):
        if (source := extracts.get(name)) and len(source.rows):
            check_names(source, source.rows, "commodity", codes.groups("commodities"), "commodities, at any level")
            buyers = codes.groups(*AXES["use"][1])
            check_names(source, source.rows, "purchaser", buyers, "industries or final_demand, at any level")
            if vat.empty and mixed.empty:
                source.notices.refuse(
                    "No margin is VAT. In classifications/margins, give that margin `vat` in a column `kind`, "
                    "or `taxes` if it holds other taxes too."
                )
    if source := extracts.get("vat_rates"):
        _check_rates(source, list(vat))
    if source := extracts.get("reference_margins"):
        check_margins(source)
        if "reference_use" not in extracts:
            message = "A value needs the purchase that bore it. Add `reference_use`, or give rates."
            source.refuse(source.rows[source.rows["value"].notna()].head(1), "value", message)


def _check_rates(source: SourceTable, vat: list[str]) -> None:
    rows = source.rows
    source.refuse(
        rows[rows["rate"] > _HIGHEST_RATE],
        "rate",
        lambda row: f"{row['rate']:g} is too high for a rate of VAT. Write 21% as 0.21.",
    )
    allowed = [*vat, ""] if len(vat) <= 1 else vat
    source.refuse(
        rows[~rows["margin"].isin(allowed)], "margin", f"Name a margin of kind vat: {listed(vat) or 'there is none'}."
    )
