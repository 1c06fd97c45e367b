"""Every kind of finding, declared once, in one module for each subject."""

from makeuse.core.finding_kinds import (
    compilation_kinds,
    coverage_kinds,
    disclosure_kinds,
    hidden_cell_kinds,
    household_kinds,
    interval_kinds,
    model_kinds,
    plausibility_kinds,
    reading_kinds,
    regional_kinds,
    review_kinds,
    series_kinds,
    survey_kinds,
    valuation_kinds,
    volume_kinds,
)
from makeuse.core.finding_kinds.kind_declarations import NOTE, Kind

# Causes stand before their symptoms: of several warnings about one code, the earliest kind here leads.
SUBJECTS: dict[str, tuple[Kind, ...]] = {
    "Reading the files": reading_kinds.KINDS,
    "Editing and weighting returns": survey_kinds.KINDS,
    "Household microdata": household_kinds.KINDS,
    "Implausible figures": plausibility_kinds.SOURCES,
    "What the sources cover": coverage_kinds.KINDS,
    "Margins, taxes and valuation": valuation_kinds.KINDS,
    "Compiling and balancing": compilation_kinds.KINDS,
    "Suppressed cells": hidden_cell_kinds.KINDS,
    "From year to year": series_kinds.KINDS,
    "Implausible results": plausibility_kinds.KINDS,
    "Models": model_kinds.KINDS,
    "Intervals": interval_kinds.KINDS,
    "Constant prices": volume_kinds.KINDS,
    "Regions": regional_kinds.KINDS,
    "Confidentiality": disclosure_kinds.KINDS,
    "Review": review_kinds.KINDS,
}
KINDS = {kind.name: kind for kinds in SUBJECTS.values() for kind in kinds}
# The kinds that a preview cannot find, as it stops at the balanced tables.
AFTER_BALANCING = [kind.name for late in (model_kinds, volume_kinds, disclosure_kinds) for kind in late.KINDS]


def kind_named(name: str) -> Kind:
    """A warehouse that another version of makeuse wrote may hold a kind that this one does not declare."""
    return KINDS.get(name) or Kind(name, name.replace("_", " ").capitalize(), NOTE, "code", "", "", "")
