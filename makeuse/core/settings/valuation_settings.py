"""Settings for basic and purchasers' prices."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Valuation:
    output: Literal["basic", "producers"] = setting(
        "basic",
        "Taxes on products that stand in an industry's own column of `use` are on its purchases, so that Make is at "
        "basic prices; or they are on its sales, and Make includes them.",
    )
    spread: Literal["auto", "rules"] = setting(
        "auto", "A commodity's total of a margin follows an earlier matrix if there is one, or always its kind's rule."
    )
    vat_ceiling: float = setting(
        0.25,
        "Where VAT is within other taxes on products, the rate up to which they are VAT, if `vat_rates` has none.",
        minimum=0,
        maximum=0.6,
    )
