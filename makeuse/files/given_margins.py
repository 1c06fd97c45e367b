"""The margins that this year's extract gives, and the previous year's that it leaves standing."""

import pandas as pd

from makeuse.core.inputs import Inputs

KEY = ["commodity", "purchaser", "margin"]
# An extract that speaks for this share of last year's margins, in number and in value, is the whole of this year's.
_WHOLE = 2 / 3


def earlier_rules(inputs: Inputs) -> pd.DataFrame:
    """Last year's rules for the purchases and margins that this year's extract does not cover."""
    own, earlier, extent = inputs.extract("margins"), inputs.reference_margins, inputs.settings.coverage.margins
    if earlier is None or extent == "whole":
        return own.iloc[:0]
    general = pd.MultiIndex.from_frame(own.loc[own["purchaser"] == "", ["commodity", "margin"]])
    spoken = pd.MultiIndex.from_frame(earlier[KEY]).isin(pd.MultiIndex.from_frame(own[KEY]))
    spoken |= pd.MultiIndex.from_frame(earlier[["commodity", "margin"]]).isin(general)
    size = earlier["borne"].abs()
    is_whole = extent == "auto" and spoken.mean() >= _WHOLE and size[spoken].sum() >= _WHOLE * size.sum()
    return own.iloc[:0] if is_whole else earlier[~spoken]


def census_margin_rules(inputs: Inputs) -> pd.DataFrame:
    """The rules that take the census's producers' values to purchasers' prices."""
    own = inputs.extract("margins")
    return pd.concat([own, earlier_rules(inputs).dropna(subset="rate")[own.columns]], ignore_index=True)
