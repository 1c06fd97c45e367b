"""The interregional model: g = (I - D(I - lambda)RB)^-1 D(I - lambda)(Re + x), Poole (1995, 30)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from makeuse.core.array_types import Floats
from makeuse.models.interregional.block_solver import BlockSystem
from makeuse.models.interregional.economies import Economies
from makeuse.models.interregional.trade_positions import import_shares
from makeuse.models.interregional.trade_shares import Sourcing, sourcing
from makeuse.models.national.indicators import indicator_coefficients
from makeuse.models.national.open_model import OpenModel


@dataclass(frozen=True, eq=False)
class ImportOrigins:
    """What becomes of each region's imports: commodities by regions, with origins between where there are three axes.

    `asked` is demand on the origins' industries, `foreign` comes from abroad, and `leaked` is their other supply.
    """

    sales: Floats
    asked: Floats
    foreign: Floats
    leaked: Floats


@dataclass(frozen=True, eq=False)
class InterregionalModel:
    """The regions' own open models, joined where one's imports are another's exports."""

    economies: Economies
    sourcing: Sourcing
    estimated: frozenset[str]

    @property
    def regions(self) -> pd.Index:
        return self.economies.regions

    @property
    def models(self) -> dict[str, OpenModel]:
        return self.economies.models

    @cached_property
    def market_shares(self) -> list[Floats]:
        """The blocks of D."""
        commodities = self.economies.commodities
        return [m.market_shares.reindex(columns=commodities, fill_value=0.0).to_numpy() for m in self.models.values()]

    @cached_property
    def technologies(self) -> list[Floats]:
        """The blocks of B."""
        return [
            m.technology.reindex(self.economies.commodities, fill_value=0.0).to_numpy() for m in self.models.values()
        ]

    @cached_property
    def import_shares(self) -> Floats:
        """The import share of industries' purchases: commodities by regions."""
        return import_shares(self.economies, "industries")

    @cached_property
    def inputs(self) -> ImportOrigins:
        """Where one unit of a commodity comes from when a region's industries buy it."""
        return self.imported(self.import_shares, np.zeros(self.import_shares.shape))

    @cached_property
    def _unmet(self) -> Floats:
        return self.economies.stacked({region: model.unmet for region, model in self.models.items()})

    def imported(self, used: Floats, passed: Floats) -> ImportOrigins:
        s = self.sourcing
        sales = s.sales(used, passed)
        leaked = np.einsum("cod,co->cd", sales, 1 - s.resold - s.made * (1 - self._unmet))
        return ImportOrigins(sales, sales * s.made[:, :, None], s.foreign(used, passed, sales), leaked)

    @cached_property
    def rates(self) -> dict[str, pd.DataFrame]:
        """Indicators by industries, per unit of output. Leakages count in the region of the buyer."""
        own = {r: indicator_coefficients(m, self.economies.members[r].satellites) for r, m in self.models.items()}
        names = list(dict.fromkeys(name for table in own.values() for name in table.index))
        rates = {}
        for k, (region, table) in enumerate(own.items()):
            values = table.reindex(names, fill_value=0.0).to_numpy(float, copy=True)
            values[names.index("imports")] = self.inputs.foreign[:, k] @ self.technologies[k]
            values[names.index("other_leakages")] += self.inputs.leaked[:, k] @ self.technologies[k]
            rates[region] = pd.DataFrame(values, names, table.columns)
        return rates

    @cached_property
    def gross(self) -> dict[str, pd.Series]:
        """Gross flows per unit of output. Industries balance to a share of these, which may be many times 1."""
        return {region: 1 + model.coefficients.abs().sum() for region, model in self.models.items()}

    @cached_property
    def _inverses(self) -> list[Floats]:
        return [model.inverse.to_numpy() for model in self.models.values()]

    @cached_property
    def _forward(self) -> BlockSystem:
        receives = [inverse @ shares for inverse, shares in zip(self._inverses, self.market_shares, strict=True)]
        return BlockSystem(self._inverses, receives, self.technologies, self.inputs.asked)

    @cached_property
    def backward(self) -> BlockSystem:
        """The transposed system, which gives multipliers. One that is singular or unproductive is refused here."""
        blocks = BlockSystem(
            [inverse.T for inverse in self._inverses],
            [inverse.T @ technology.T for inverse, technology in zip(self._inverses, self.technologies, strict=True)],
            [sparse.csr_array(shares.T) for shares in self.market_shares],
            self.inputs.asked.transpose(0, 2, 1),
        )
        blocks.solve([np.ones((len(inverse), 1)) for inverse in self._inverses], 1e-6)
        return blocks

    def deliveries(self, asked: Floats) -> dict[str, pd.Series]:
        """Each region's output by industry, for demand on its industries by commodity."""
        return {
            region: pd.Series(self.market_shares[k] @ asked[:, k], model.industries)
            for k, (region, model) in enumerate(self.models.items())
        }

    def purchases(self, output: Mapping[str, pd.Series]) -> Floats:
        """Bg: commodities by regions."""
        return np.column_stack([b @ g for b, g in zip(self.technologies, self._vectors(output), strict=True)])

    def output(self, deliveries: Mapping[str, pd.Series]) -> dict[str, pd.Series]:
        """All the output that these deliveries to final demand call for."""
        found = self._forward.solve([vector[:, None] for vector in self._vectors(deliveries)])
        return {r: pd.Series(x[:, 0], m.industries) for (r, m), x in zip(self.models.items(), found, strict=True)}

    def output_of_demand(self, asked: Floats) -> list[Floats]:
        """Each region's industries by cases, for demand on industries that is commodities by regions by cases."""
        return self._forward.solve([shares @ asked[:, k] for k, shares in enumerate(self.market_shares)])

    def _vectors(self, by_region: Mapping[str, pd.Series]) -> list[Floats]:
        return [by_region[region][model.industries].to_numpy(float) for region, model in self.models.items()]


def interregional_model(economies: Economies, trade: pd.DataFrame) -> InterregionalModel:
    """`trade` is the reconciled `interregional_trade` table."""
    estimated = frozenset(trade.loc[trade["estimated"], "region"])
    return InterregionalModel(economies, sourcing(economies, economies.flows(trade)), estimated)
