"""The plausibility checks, by the stage that measures them. None of them stops a build."""

from makeuse.core.identities import Identity


def _warning(name: str, description: str) -> Identity:
    return Identity(name, description, blocking=False)


UNITS = _warning("extracts_in_one_unit", "Each extract is of the size that the others suggest.")
RENEWED = _warning("extracts_renewed", "No extract repeats that of the year before.")
RETURN_SIGNS = _warning("returns_not_negative", "No sizeable shipment, export or purchase in the census is negative.")
GDP_MEASURES = _warning("gdp_measures_near", "GDP's three measures are near each other before balancing.")
GAPS_SMALL = _warning("gaps_small", "Each commodity's and industry's gap is a small share of it.")
TOTALS_NEAR = _warning("cells_near_totals", "The cells under each control and output come near it before balancing.")
SCALE_FACTORS = _warning("scale_factors_alike", "Industries and categories are alike in their ratio to the reference.")
CELLS_NEAR = _warning("cells_near_reference", "Reported cells are near the reference's pattern.")
IMPORTS_NEAR = _warning("imports_near_reference", "Residual imports are near what the reference suggests.")
IMPORTS_SPREAD = _warning("imports_not_one_lump", "No commodity's residual imports dwarf its output and all others.")
IMPORTS_SIGN = _warning("imports_not_far_negative", "Residual imports that are kept with the wrong sign are small.")
SURPLUS_NEAR = _warning("surplus_near_reference", "Residual surplus is about the reference's share of output.")
SURPLUS_RANGE = _warning("surplus_in_range", "Residual surplus is neither nearly all of output nor far below zero.")
OF_ESTIMATES = (
    *(UNITS, RENEWED, RETURN_SIGNS, GDP_MEASURES, GAPS_SMALL, TOTALS_NEAR, SCALE_FACTORS, CELLS_NEAR),
    *(IMPORTS_NEAR, IMPORTS_SPREAD, IMPORTS_SIGN, SURPLUS_NEAR, SURPLUS_RANGE),
)

GDP_KEPT = _warning("gdp_near_first_measures", "Balanced GDP is near each of its measures before balancing.")
LITTLE_MOVED = _warning("little_moved", "Balancing moved a small share of the value of all cells.")
LINES_LITTLE_MOVED = _warning("lines_little_moved", "Balancing moved a small share of each commodity and industry.")
OF_MOVES = (GDP_KEPT, LITTLE_MOVED, LINES_LITTLE_MOVED)

GDP_REVISED = _warning("gdp_near_last_version", "GDP and taxes are near those of the last version.")
MULTIPLIERS_REVISED = _warning("multipliers_near_last_version", "Output multipliers are near the last version's.")
GDP_GROWTH = _warning("gdp_near_last_year", "GDP and taxes are near those of the year before.")
MULTIPLIERS_CHANGED = _warning("multipliers_near_last_year", "Output multipliers are near the previous year's.")
OF_REVISIONS = (GDP_REVISED, MULTIPLIERS_REVISED, GDP_GROWTH, MULTIPLIERS_CHANGED)

ALL_CHECKS = (*OF_ESTIMATES, *OF_MOVES, *OF_REVISIONS)
