"""Settings for cells that arrive suppressed."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Suppressed:
    treatment: Literal["dummy", "estimate"] = setting(
        "dummy", "Route hidden amounts through dummy codes, or estimate each hidden cell."
    )
    ranges: bool = setting(
        False, "Also write each hidden cell's lowest and highest possible value, and bounds on the multipliers."
    )
    keep_signs: bool = setting(
        False,
        "For the ranges, take every hidden cell to have the sign of its estimate. Otherwise surplus, mixed income, "
        "net taxes and net inventories may have either sign.",
    )
