"""The national models of one region and year."""

from dataclasses import dataclass, field

import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.errors import RefusalError, listed
from makeuse.core.partitions import Partition
from makeuse.core.schemas.model_tables import MODELS, SATELLITES
from makeuse.core.settings import Settings
from makeuse.models.national.closed_model import ClosedModel, closed_model
from makeuse.models.national.households import Households
from makeuse.models.national.open_model import OpenModel, open_model


@dataclass(frozen=True, eq=False)
class NationalModels:
    """The open model, and what it takes to close it."""

    settings: Settings
    open: OpenModel
    satellites: pd.DataFrame
    households: Households
    partition: Partition | None = None
    _closed: dict[str, ClosedModel] = field(default_factory=dict, init=False, repr=False)

    def closed(self, name: str) -> ClosedModel:
        """Refused, with the reason, if this table has no such model."""
        if name not in MODELS[1:]:
            raise RefusalError(f"There is no model '{name}'. Choose from {listed(MODELS)}.")
        if name not in self._closed:
            self._closed[name] = closed_model(self.open, self.households, name)
        return self._closed[name]


def national_models(
    accounts: Accounts,
    settings: Settings,
    satellites: pd.DataFrame | None = None,
    households: Households | None = None,
    known_imports: pd.DataFrame | None = None,
) -> NationalModels:
    satellites = SATELLITES.empty() if satellites is None else satellites[SATELLITES.names]
    model = open_model(accounts, settings.model, known_imports)
    return NationalModels(settings, model, satellites, households or Households())
