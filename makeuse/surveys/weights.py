"""Sampling weights: how many establishments each return stands for."""

import pandas as pd

from makeuse.core.errors import RefusalError, listed
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.words import quoted

MADE = ("shipments", "inventory_change")


def weighted_returns(inputs: Inputs) -> tuple[pd.DataFrame, list[Finding]]:
    """The returns, with each value multiplied by its establishment's weight."""
    returns = inputs.extract("manufactures")
    given = returns["weight"]
    if given.isna().all():
        return returns, []
    file, plant = inputs.files.get("manufactures", "manufactures"), returns["establishment"]
    by_flow = given.groupby([plant, returns["flow"]])
    if (varying := by_flow.transform("nunique") > 1).any():
        row = returns[varying].iloc[0]
        message = (
            f"{file}, line {row['line']}: the column `weight` differs among the {row['flow']} of the establishment "
            f"{quoted(row['establishment'])}, so it is no sampling weight. It was not applied to any return."
        )
        return returns, [Finding("weights_not_applied", "manufactures", 0.0, message, cause=file)]
    if (given < 0).any():
        line = returns.loc[given < 0, "line"].min()
        raise RefusalError(inputs.problem("manufactures", "A sampling weight cannot be negative.", line, "weight"))
    weight = by_flow.transform("first").fillna(given.groupby(plant).transform("max"))
    findings = []
    for lacking, fate in ((weight.isna(), "no weight, so each stands for itself"), (weight == 0, "a weight of zero")):
        if lacking.any():
            message = f"In {file}, these establishments have {fate}: {listed(plant[lacking].unique(), 5)}."
            amount = returns.loc[lacking & returns["flow"].isin(MADE), "value"].sum()
            findings.append(Finding("weights_missing", "manufactures", amount, message, cause=file))
    return returns.assign(value=returns["value"] * weight.fillna(1.0)), findings
