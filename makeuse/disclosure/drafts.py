"""One region and year as it enters disclosure control, with the other releases of its region."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.disclosure.earlier_releases import hidden_earlier
from makeuse.disclosure.primary_suppression import DisclosurePolicy
from makeuse.disclosure.protection import Protection, sensitive_in
from makeuse.disclosure.release_cells import PLACE
from makeuse.disclosure.successions import Succession
from makeuse.disclosure.table_stack import StackedTable
from makeuse.warehouse.builds import Build
from makeuse.warehouse.public_editions import earlier_years, edition_of
from makeuse.warehouse.release_records import releases_near


@dataclass(frozen=True, eq=False)
class Draft:
    """Balanced tables before anything is hidden. `first` has the first estimates."""

    inputs: Inputs
    rules: Confidentiality
    accounts: Accounts
    returns: pd.DataFrame
    first: pd.DataFrame

    @property
    def partition(self) -> Partition:
        return Partition(self.inputs.region, self.inputs.year)

    @cached_property
    def released(self) -> list[Build]:
        """Every version of the region that is out, of any year."""
        near = releases_near(self.inputs.root, self.partition)
        return [release.verified() for release in near if release.build.manifest.region == self.inputs.region]

    @cached_property
    def unreleased(self) -> list[Build]:
        """The region's earlier years that stand in `public/`, and so may go out with this one."""
        out = {edition.name for build in self.released if (edition := edition_of(build))}
        earlier = earlier_years(self.inputs.root, self.partition)
        return [build for build in earlier if (edition := edition_of(build)) and edition.name not in out]

    def stacked(
        self, returns: pd.DataFrame, rules: Confidentiality, frame: pd.DataFrame | None = None
    ) -> tuple[StackedTable, list[Succession]]:
        """Its sensitive numbers, given these returns, and the other releases that say something of its cells."""
        earlier = hidden_earlier(self.inputs, self.accounts.classifications, self.first, self.released)
        policy = DisclosurePolicy.of(self.inputs, rules, earlier)
        sensitive = sensitive_in(self.accounts, returns, policy if frame is None else replace(policy, frame=frame))
        others = (
            Succession(self.inputs, self.accounts, sensitive.cells, self.first, b)
            for b in (*self.released, *self.unreleased)
        )
        tied = [succession for succession in others if succession.tied.any()]
        leeway = np.min([succession.leeway for succession in tied], axis=0) if tied else None
        return StackedTable(self.accounts, sensitive, self.inputs.region, leeway), tied


def edition_name(partition: Partition, protection: Protection) -> str:
    """A hash of all that the audit takes a release to be: its figures, its pattern and its unit."""
    cells, digest = protection.sensitive.cells, hashlib.sha256(f"{partition}".encode())
    digest.update(repr(protection.sensitive.policy.rules.rounding).encode())
    digest.update(cells.places[PLACE].to_csv().encode())
    digest.update(protection.hidden[cells.places["number"]].tobytes())
    # To ten digits, since another machine may balance to other last bits.
    digest.update(" ".join(f"{value:.9e}" for value in cells.detail["value"].tolist()).encode())
    return digest.hexdigest()[:32]
