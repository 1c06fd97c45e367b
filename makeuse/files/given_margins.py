"""The margins that this year's extract gives, and the previous year's that it leaves standing."""

import pandas as pd

from makeuse.core.inputs import Inputs
from makeuse.core.schemas.account_tables import MARGINS

KEY = list(MARGINS.key)
# An extract that speaks for this share of last year's margins, in number and in value, is the whole of this year's.
_WHOLE = 2 / 3


def earlier_matrix(inputs: Inputs) -> pd.DataFrame | None:
    """The margins of the reference, or else of the previous year."""
    earlier = inputs.reference_margins
    if len(given := inputs.extract("reference_margins")):
        bought = inputs.extract("reference_use").rename(columns={"input": "commodity", "value": "paid"})
        paid = given.merge(bought, "left", ["commodity", "purchaser"])["paid"].set_axis(given.index)
        rate = given["rate"].fillna(given["value"] / paid.where(paid != 0))
        # Without its purchase a rate has no amount, and counts as one of many.
        borne = (rate * paid).fillna(rate)
        earlier = given.assign(rate=rate, value=float("nan"), borne=borne, output=1.0, line=0).dropna(subset="rate")
    return earlier


def earlier_margins(inputs: Inputs) -> pd.DataFrame | None:
    """Those that may be handed on: all but VAT whose rates this year gives."""
    if (earlier := earlier_matrix(inputs)) is None:
        return None
    named = inputs.extract("vat_rates")["margin"]
    rated = inputs.classifications.margins_of_kind("vat") if (named == "").any() else named
    earlier = earlier[~earlier["margin"].isin(rated)]
    return earlier if len(earlier) else None


def unspoken_rules(inputs: Inputs) -> pd.DataFrame:
    """Last year's rules for the purchases and margins that no row of this year's extract speaks for."""
    own, earlier = inputs.extract("margins"), earlier_margins(inputs)
    if earlier is None:
        return own.iloc[:0].assign(borne=0.0)
    general = pd.MultiIndex.from_frame(own.loc[own["purchaser"] == "", ["commodity", "margin"]])
    spoken = pd.MultiIndex.from_frame(earlier[KEY]).isin(pd.MultiIndex.from_frame(own[KEY]))
    return earlier[~(spoken | pd.MultiIndex.from_frame(earlier[["commodity", "margin"]]).isin(general))]


def earlier_rules(inputs: Inputs) -> pd.DataFrame:
    """Those rules, unless this year's extract is the whole of this year's margins."""
    unspoken, earlier, extent = unspoken_rules(inputs), earlier_margins(inputs), inputs.settings.coverage.margins
    if earlier is None or extent == "part":
        return unspoken
    spoken = earlier.drop(unspoken.index)
    is_most = min(len(spoken) / len(earlier), spoken["borne"].abs().sum() / earlier["borne"].abs().sum()) >= _WHOLE
    return unspoken.iloc[:0] if extent == "whole" or is_most else unspoken


def census_margin_rules(inputs: Inputs) -> pd.DataFrame:
    """The rules that take the census's producers' values to purchasers' prices."""
    own = inputs.extract("margins")
    return pd.concat([own, earlier_rules(inputs).dropna(subset="rate")[own.columns]], ignore_index=True)
