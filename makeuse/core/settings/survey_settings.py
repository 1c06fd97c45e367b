"""Settings for editing business returns."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Editing:
    mend: Literal["auto", "always", "never"] = setting(
        "auto",
        "Whether rules may change returns, or only warn. `auto`: in the industries of a `frame`. A survey's "
        "description can say otherwise for its own.",
    )
    doubtful: float = setting(
        5.0, "An item is never doubted within this factor of its industry's usual share of output.", minimum=1.01
    )
    grave: float = setting(12.0, "Nor is it replaced within this factor.", minimum=1.01)
    rules: tuple[str, ...] = setting((), "Your own rules on every return, such as `exports <= 0.9 * shipments`.")
