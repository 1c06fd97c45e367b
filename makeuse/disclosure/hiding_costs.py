"""What users lose when a number is hidden. Secondary suppression keeps the sum of these costs low."""

import numpy as np

from makeuse.core.array_types import Floats
from makeuse.disclosure.primary_suppression import PrimarySuppression

# The cost of hiding a total, relative to a cell of the same value. Users can do little without the totals.
TOTAL_WEIGHTS = {"industries": 3, "commodities": 3, "primary_inputs": 20, "final_demand": 20, "economy": 500}
# Without total imports there is no public model.
IMPORTS_WEIGHT = 500
# A number's cost is its value to this power, by the setting `minimise`.
POWERS = {"value": 1.0, "square_root": 0.5, "cells": 0.0}


def hiding_costs(sensitive: PrimarySuppression, values: Floats, least: float) -> Floats:
    """Each number's cost, from its absolute value and the `least` that any costs, once for each place that shows it.

    Whatever is minimised, the detail cells together cost what they are worth, so that costs compare with values.
    """
    cells, places, count = sensitive.cells, sensitive.cells.places, len(sensitive.cells.detail)
    worth = values + least
    cost = worth ** POWERS[sensitive.policy.rules.minimise]
    cost *= worth[:count].sum() / cost[:count].sum()

    weight = places["row"].map(TOTAL_WEIGHTS).where(places["table_name"] == "totals", 1).to_numpy(float)
    imports = cells.classifications.of_kind("final_demand", "imports")
    weight = np.where((places["row"] == "final_demand") & places["col"].isin(imports), IMPORTS_WEIGHT, weight)
    return np.asarray(cost * np.bincount(places["number"], weight, len(cost)) * sensitive.weights)
