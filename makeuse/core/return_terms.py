"""The flows of a business return, and what an analyst may decide about one."""

from typing import Literal, get_args

Flow = Literal["shipments", "inventory_change", "exports", "purchases"]
FLOWS: tuple[str, ...] = get_args(Flow)

ACTIONS = ("keep", "set", "scale", "impute", "exclude", "weight")
ACTIONS_WITH_VALUE = ("set", "scale", "weight")
