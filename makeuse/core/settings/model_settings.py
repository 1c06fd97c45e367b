"""Settings for the models."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Model:
    leakages: Literal["multiplicative", "additive", "none"] = setting(
        "multiplicative", "How imports and other supply leak from demand."
    )
    household_supply: tuple[str, ...] | None = setting(
        None,
        "The commodities whose negative final demand supplies households only, such as used cars. "
        "When unset, a negative cell does so if it stands in a household category.",
    )
    income_sources: tuple[str, ...] | None = setting(
        None,
        "The primary inputs that households receive in the closed models. When unset: wages, supplementary "
        "labour income, mixed income and any other source in `census_income`.",
    )
