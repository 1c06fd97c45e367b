"""Hand the previous year's margin rates on with its pattern."""

from typing import NamedTuple

import pandas as pd

from makeuse.compilation.estimates import line_sums
from makeuse.compilation.series.own_tables import REVISED
from makeuse.core.accounts import Accounts
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.inputs import Inputs
from makeuse.files.given_margins import KEY, earlier_rules, unspoken_rules

# With less than this share of its purchases from a pattern or a survey, a table is whole and needs nothing handed on.
_BORROWED = 0.01


class MarginRules(NamedTuple):
    """`handed_on` counts the rows that come from the year before."""

    rows: pd.DataFrame
    handed_on: int
    findings: list[Finding]


def margins_as_rules(accounts: Accounts) -> pd.DataFrame:
    """Each margin as a rate. `borne` is the margin and `output` the economy's; one on a cell of zero stays a value."""
    margins = accounts.margins.groupby(KEY, as_index=False)["value"].sum()
    rows, columns = (axis.get_indexer(margins[name]) for axis, name in zip(accounts.use.axes, KEY, strict=False))
    paid = pd.Series(accounts.use_purchasers.to_numpy()[rows, columns])
    return margins.assign(
        rate=margins["value"] / paid.where(paid != 0),
        value=margins["value"].where(paid == 0),
        borne=margins["value"],
        output=accounts.make.to_numpy().sum(),
        line=0,
    )


def margin_rules(inputs: Inputs, cells: pd.DataFrame) -> MarginRules:
    """This year's rules, with the previous year's rates wherever its pattern needs them."""
    own, earlier = inputs.extract("margins"), earlier_rules(inputs)
    if earlier.empty:
        return MarginRules(own, 0, _ended(inputs))
    bought = cells[(cells["table_name"] == "use") & cells["row"].isin(inputs.classifications.commodities.index)]
    borrowed = bought.loc[~bought["source"].isin(["use", REVISED]), "value"].abs().sum()
    if inputs.settings.coverage.margins == "auto" and borrowed < _BORROWED * bought["value"].abs().sum():
        earlier = earlier[~earlier["margin"].isin(inputs.extract("margin_totals")["margin"].unique())]
        message = (
            f"The year before had margins of {amount_text(earlier['borne'].sum())} that this year's extracts do not "
            'mention. `use` is a whole table, so it was taken to bear none. To keep those rates, set margins = "part" '
            "under [coverage]."
        )
        return MarginRules(
            own, 0, [Finding("margins_missing", "", earlier["borne"].sum(), message)] * (len(earlier) > 0)
        )
    growth = line_sums(cells, "make", "row").sum() / earlier["output"]
    rows = pd.concat([own, earlier.assign(value=earlier["value"] * growth)[own.columns]], ignore_index=True)
    message = f"{len(earlier):,} margins that this year's extracts do not mention keep the rates of the reference."
    return MarginRules(rows, len(earlier), [Finding("margins_handed_on", "", earlier["borne"].sum(), message)])


def _ended(inputs: Inputs) -> list[Finding]:
    """Margins of last year that an extract, inferred to be whole, does not have at all."""
    unspoken = unspoken_rules(inputs)
    gone = unspoken[~unspoken["margin"].isin(inputs.extract("margins")["margin"].unique())]
    return [
        Finding(
            "margin_ended",
            margin,
            amount,
            f"The year before had {amount_text(amount)} of {margin}. This year's `margins` has none, and was taken as "
            "whole.",
        )
        for margin, amount in gone.groupby("margin")["borne"].sum().items()
        if inputs.settings.coverage.margins == "auto"
    ]
