"""A regionalised reference is an estimate: it stands wherever no extract of the region's own speaks."""

from dataclasses import replace

import pandas as pd

from makeuse.compilation.estimates import REFERENCE, new_cells
from makeuse.core.accounts import Accounts
from makeuse.core.errors import Problem, RefusalError
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.core.schemas.regional_tables import REFERENCE_OUTPUTS, REFERENCE_SATELLITES
from makeuse.files.given_totals import given_totals, line_totals


def is_estimate(inputs: Inputs) -> bool:
    return REFERENCE_OUTPUTS.name in inputs.extracts


def with_sized_reference(inputs: Inputs) -> Inputs:
    """Each industry's lines of the reference at its output: the region's own figure, or else the estimate.

    The files have a pattern for the industries that the region lacks too, so that one can be added.
    """
    _refuse_release(inputs)
    if not is_estimate(inputs):
        return inputs
    make, use = inputs.extract("reference_make"), inputs.extract("reference_use")
    size = make.groupby("industry")["value"].sum()
    estimated = inputs.extract(REFERENCE_OUTPUTS.name).set_index("industry")["value"].reindex(size.index).fillna(size)
    given = line_totals(given_totals(inputs), "make", "row").reindex(size.index)
    reported = _reported_output(inputs).reindex(size.index)
    is_new = (estimated == 0) & given.isna()
    output = given.fillna(reported["census"]).fillna(estimated.mask(is_new, reported["make"])).fillna(0.0)
    factor = (output / size).where(size != 0, 1.0)

    make = make.assign(value=make["value"] * make["industry"].map(factor.mask(is_new, 0.0)))
    is_own = (use["alterability"] == 0) & (use["value"] < use["purchaser"].map(output))
    growth = use["purchaser"].map(factor).fillna(1.0)
    # Wages that are the region's own stay, so the surplus takes what they would have grown by.
    spared = (use["value"] * (growth - 1))[is_own].groupby(use["purchaser"]).sum()
    surplus = use[use["input"].isin(inputs.classifications.of_kind("primary_inputs", "surplus"))]
    taking = use.index.isin(surplus.groupby("purchaser")["value"].idxmax())
    use = use.assign(
        value=use["value"] * growth.mask(is_own, 1.0) + taking * use["purchaser"].map(spared).fillna(0.0),
        alterability=use["alterability"].where(is_own | (use["alterability"] != 0)),
    )
    sized = {"reference_make": make[make["value"] != 0], "reference_use": use[(use["value"] != 0) | is_own]}
    return replace(inputs, extracts={**inputs.extracts, **sized}, findings=(*inputs.findings, *_notes(inputs)))


def _reported_output(inputs: Inputs) -> pd.DataFrame:
    """Roughly what `make` and the census say of each industry. It only sets the size of a pattern."""
    returns = inputs.extract("manufactures")
    shipped = returns[returns["flow"] == "shipments"]
    census = (shipped["value"] * shipped["weight"].fillna(1.0)).groupby(shipped["industry"].astype(str)).sum()
    return pd.DataFrame({"make": inputs.extract("make").groupby("industry")["value"].sum(), "census": census})


def _refuse_release(inputs: Inputs) -> None:
    settings = inputs.settings
    if settings.regionalized and settings.regionalized.confidential and settings.confidentiality:
        message = (
            "These tables are scaled from a nation's that may hold confidential cells, and no rule here can tell "
            "which. Remove [confidentiality]. For tables to hand out, import the nation's public/ and regionalize that."
        )
        raise RefusalError(Problem(message, "makeuse.toml"))


def _notes(inputs: Inputs) -> list[Finding]:
    nation = inputs.settings.regionalized.nation if inputs.settings.regionalized else ""
    message = f"These tables are an estimate from those of {nation or 'the nation'}, and not a survey of the region."
    return [Finding("regionalized", "", 0.0, message)]


def own_figures(inputs: Inputs) -> pd.DataFrame:
    """The reference's cells with an alterability of 0 are the region's own, such as its wages, and are not scaled."""
    use = inputs.extract("reference_use")
    own = use[(use["alterability"] == 0) & is_estimate(inputs)]
    return new_cells("use", own["input"], own["purchaser"], own["value"], REFERENCE)


def satellite_bases(accounts: Accounts) -> pd.Series:
    """What a satellite account goes with: each industry's output, and households' spending for their own part."""
    households = accounts.classifications.of_kind("final_demand", "households")
    return pd.concat([accounts.industry_output, accounts.use[households].sum()])


def with_reference_satellites(inputs: Inputs, accounts: Accounts) -> Inputs:
    if (rows := inputs.extract(REFERENCE_SATELLITES.name)).empty:
        return inputs
    own, output = inputs.extract("satellites"), rows["industry"].map(satellite_bases(accounts)).fillna(0.0)
    rows = rows.assign(value=rows["value"].fillna(rows["intensity"] * output))[output != 0].dropna(subset="value")
    both = pd.concat([own, rows[own.columns]], ignore_index=True).drop_duplicates(["account", "industry"])
    return replace(inputs, extracts={**inputs.extracts, "satellites": both})
