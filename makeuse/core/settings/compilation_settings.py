"""Settings for residuals and balancing."""

from dataclasses import dataclass
from typing import Literal

from makeuse.core.settings.keys import setting


@dataclass(frozen=True)
class Imports:
    negative: Literal["balance", "keep", "fail"] = setting(
        "balance", "A residual of the wrong sign is left to the balancer, kept, or stops the build."
    )


@dataclass(frozen=True)
class Balancing:
    method: Literal["entropy", "least_squares"] = setting("entropy", "The measure of how far cells move.")
    max_steps: int = setting(200, "The solver's step limit.", minimum=1)
    large_move: float = setting(0.10, "A sizeable cell that moves by more than this share is a finding.", minimum=0)
    sizeable: float = setting(1e-4, "A cell is sizeable from this share of total output.", minimum=0, maximum=1)
    survey_alterability: float = setting(1.0, "The alterability of cells from surveys.", minimum=0)
    reference_alterability: float = setting(
        10.0, "The same for cells from the reference: a borrowed pattern gives way before a reported value.", minimum=0
    )
    residual_alterability: float = setting(1.0, "The alterability of residual surplus and imports.", minimum=0)
