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
    without_dividends: tuple[str, ...] = setting(
        (),
        "Industries whose surplus is only depreciation, such as government services. In the closed models households "
        "receive none of it, nor any of the surplus in final demand other than their own.",
    )
    commuter_share: float = setting(
        0.0,
        "The share of wages and supplementary labour income that goes to people who live outside the region. It "
        "lowers induced effects, and not GDP. The `commuters` extract gives it by industry.",
        minimum=0,
        maximum=1,
    )
    fixed_spending: tuple[str, ...] = setting(
        (),
        "Commodities or primary inputs that households buy no more of when they earn more, such as the imputed rent "
        "of owner-occupied dwellings. The closed models hold these purchases fixed.",
    )
    joined_kinds: tuple[str, ...] = setting(
        (),
        "Codes that stand for several kinds at once, such as net exports. `makeuse import` lists them, and each build "
        "then warns that its multipliers may be wrong.",
    )
    negative_cells_leak: bool = setting(
        False,
        "Where imports are known by buyer, negative cells of final demand are negative demand, as in an office's "
        "domestic table. With `true` they are supply that leaks, as they are for every other commodity.",
    )
