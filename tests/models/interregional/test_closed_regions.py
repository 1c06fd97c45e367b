from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from models.interregional.world import joined, world
from pytest import approx

from makeuse.core.schemas.analysis_tables import COMMUTERS
from makeuse.core.schemas.model_tables import OTHER_INCOME
from makeuse.models.national.households import Households

INCOME = 9000.0


def commuting():
    """Of R0's wages, 30% go to R1 and 10% abroad. R1's residents have transfers, and R0 states a total."""
    known = world(3, regions=2)
    commuters = pd.DataFrame([("", "R1", 0.3), ("", "Maine", 0.1)], columns=COMMUTERS.names)
    total, transfers = (pd.DataFrame([("s", "", k, INCOME)], columns=OTHER_INCOME.names) for k in ("total", "transfer"))
    households = {"R0": Households(other_income=total, commuters=commuters), "R1": Households(other_income=transfers)}
    return replace(known, members={r: replace(e, households=households[r]) for r, e in known.members.items()})


def extended_inverse(known):
    """Poole's system with each region's households as one more row and column."""
    tables = [each.accounts for each in known.members.values()]
    wages = np.array([[0.6, 0.0], [0.3, 1.0]]).repeat(3, axis=1) * 0.6 * known.value_added
    income = INCOME + np.array([0, wages[1] @ np.concatenate([t.industry_output for t in tables])])
    spent = np.concatenate([t.final["C"] for t in tables])[:, None] * np.eye(2).repeat(4, axis=0) / income
    supply = known.to_deliveries @ known.shares
    return np.linalg.inv(np.eye(8) - np.block([[supply @ known.technology, supply @ spent], [wages, np.zeros((2, 2))]]))


def test_type_2_multipliers_are_those_of_the_extended_matrix():
    known = commuting()
    result, inverse = joined(known.economies()), extended_inverse(known)[:6, :6]
    table = result.tables["interregional_closed_multipliers"]
    output, at_home = table[table["indicator"] == "output"], np.kron(np.eye(2), np.ones((3, 3)))
    assert not result.failed and list(result.found("commuters_home_unknown")) == ["Maine"]
    assert output["total"].tolist() == approx(inverse.sum(axis=0))
    assert output["induced_spill_over"].tolist() == approx(((inverse - known.requirements) * (1 - at_home)).sum(axis=0))
    jobs = table.loc[table["indicator"] == "jobs", "within_region"]
    assert jobs.tolist() == approx(np.repeat([1e4, 2e4], 3) @ (inverse * at_home))


@pytest.mark.thorough
def test_a_region_that_cannot_be_closed_leaves_the_open_model():
    known = commuting()
    short = Households(other_income=pd.DataFrame([("s", "", "total", 1.0)], columns=OTHER_INCOME.names))
    result = joined(
        replace(known.economies(), members=known.members | {"R1": replace(known.members["R1"], households=short)})
    )
    (finding,) = (each for each in result.findings if each.kind == "model_left_out")
    assert "in R1, the total" in finding.message and "interregional_closed_multipliers" not in result.tables
