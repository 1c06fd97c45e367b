"""The true tables of a simulated economy: regions that trade with each other and the world, over some years."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.examples.random_parts import noise

FIRST_YEAR = 2015
PRIMARY = ["WAGES", "SURPLUS", "OTHER_TAXES", "PRODUCT_TAXES"]
# Canada's seven. The first six are supplied by the last six commodities.
MARGINS = ["retail", "wholesale", "transport", "gas", "storage", "pipeline", "tax"]
DOMESTIC = ["HOUSEHOLDS", "INVESTMENT", "GOVERNMENT"]


@dataclass(frozen=True)
class Shape:
    industries: int = 20
    commodities: int = 40
    regions: int = 1
    years: int = 1
    seed: int = 0

    @property
    def industry_codes(self) -> pd.Index:
        return pd.Index([f"I{k + 1:04d}" for k in range(self.industries)])

    @property
    def commodity_codes(self) -> pd.Index:
        return pd.Index([f"C{k + 1:04d}" for k in range(self.commodities)])

    @property
    def region_codes(self) -> pd.Index:
        return pd.Index([f"R{k + 1:02d}" for k in range(self.regions)])

    @property
    def principal(self) -> pd.Series:
        """The position of each commodity's main producer."""
        return pd.Series(np.arange(self.commodities) * self.industries // self.commodities, self.commodity_codes)

    @property
    def manufacturers(self) -> pd.Index:
        """The industries that make goods, which the census covers."""
        return self.industry_codes[: self.industries // 2]


@dataclass(frozen=True, eq=False)
class Truth:
    """One region and year. `use` is at purchasers' prices, `trade` is commodities by origin."""

    region: str
    year: int
    make: pd.DataFrame
    use: pd.DataFrame
    trade: pd.DataFrame
    prices: pd.DataFrame


def margin_rates(shape: Shape) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Commodities by margins: the rates for households, and for other buyers."""
    random = np.random.default_rng([shape.seed, 0])
    goods = (shape.principal < len(shape.manufacturers)).to_numpy()[:, None]
    usual, reach = (
        np.array([0.2, 0.07, 0.025, 0.05, 0.02, 0.04, 0.06]),
        np.array([0.8, 0.9, 0.9, 0.01, 0.03, 0.01, 0.7]),
    )
    borne = goods & (random.random((shape.commodities, len(MARGINS))) < reach)
    borne[0] = True
    rates = pd.DataFrame(usual * random.uniform(0.6, 1.3, borne.shape) * borne, shape.commodity_codes, MARGINS).round(3)
    return rates, rates.assign(retail=0.0, tax=(rates["tax"] / 5).round(3))


def _to_producers(bought: Floats, rates: pd.DataFrame) -> Floats:
    """Commodity rows at producers' prices. Taxes leave the commodities altogether."""
    values: Floats = bought * (1 - rates.sum(axis=1).to_numpy()[:, None])
    values[-6:] += rates.to_numpy()[:, :6].T @ bought
    return values


class _Structure:
    """What stays the same from year to year: who makes and buys what, and who trades with whom."""

    def __init__(self, shape: Shape) -> None:
        random = np.random.default_rng([shape.seed, 1])
        m, n, r = shape.industries, shape.commodities, shape.regions
        principal = shape.principal.to_numpy()
        goods = principal < len(shape.manufacturers)
        self.sizes = 1 / np.arange(1, r + 1) ** 0.8
        present = (random.random((r, m)) > 0.06) | (np.arange(m) >= len(shape.manufacturers))
        present[0] = True

        shares = (random.random((m, n)) < 2.5 / m) * random.uniform(0.01, 0.08, (m, n))
        shares[principal, np.arange(n)] = 1.0
        regional = shares * present[:, :, None]
        self.makes = present[:, principal]
        self.market_shares = regional / np.maximum(regional.sum(axis=1, keepdims=True), 1e-9)

        # A few commodities are bought by nearly every industry, and most by few.
        bought = random.random((n, m)) < random.beta(0.6, 1.8, (n, 1)) + 3 / n
        bought[principal[:, None] == np.arange(m)] = True
        inputs = bought * noise(random, 1.3, (n, m))
        self.inputs = inputs / inputs.sum(axis=0) * random.uniform(0.3, 0.6, m)
        self.wage_share = random.uniform(0.45, 0.7, m)

        reach = np.array([0.7, 0.25, 0.3, 0.8]) * np.ones((n, 1))
        demand = ((random.random((n, 4)) < reach) | (np.arange(n) < 2)[:, None]) * noise(random, 1.0, (n, 4))
        demand[:, 3] = np.where(goods, demand[:, 3], demand[:, 3] / 5)
        self.demand = demand / demand.sum(axis=0) * np.array([0.55, 0.2, 0.2, 0.25]) * 1e6 * n

        self.abroad = np.where(goods, random.uniform(0.1, 0.5, n), random.uniform(0.0, 0.08, n))
        pull = self.sizes[:, None] * noise(random, 0.5, (n, r, r)) * np.where(goods, 0.3, 0.08)[:, None, None]
        pull = (pull + np.eye(r)) * self.makes.T[:, :, None]
        # Commodity, origin, destination.
        self.origins = pull / pull.sum(axis=1, keepdims=True) * (1 - self.abroad)[:, None, None]
        self.technology = noise(random, 0.1, (r, n, m))


def true_tables(shape: Shape) -> Iterator[Truth]:
    structure, (household_rates, rates) = _Structure(shape), margin_rates(shape)
    random = np.random.default_rng([shape.seed, 2])
    n, regions = shape.commodities, shape.region_codes
    prices, inputs = np.full((n, 3), 100.0), structure.inputs * structure.technology
    demand = structure.demand * structure.sizes[:, None, None] * noise(random, 0.15, (shape.regions, n, 4))
    demand[:, :, 3] *= structure.makes
    for year in range(FIRST_YEAR, FIRST_YEAR + shape.years):
        needs = np.stack([_to_producers(own, rates) for own in inputs])
        final = np.stack(
            [
                np.hstack([_to_producers(own[:, :1], household_rates), _to_producers(own[:, 1:], rates)])
                for own in demand
            ]
        )
        output = np.zeros((shape.regions, shape.industries))
        for _ in range(150):  # Each round leaves about half of the distance.
            used = np.einsum("rci,ri->rc", needs, output) + final[:, :, :3].sum(axis=2)
            flows = structure.origins * used.T[:, None, :]
            made = flows.sum(axis=2).T + final[:, :, 3]
            output = np.einsum("ric,rc->ri", structure.market_shares, made)
        flows = flows * (1 - np.eye(shape.regions))
        for k, region in enumerate(regions):
            use = pd.DataFrame(
                np.hstack([inputs[k] * output[k], demand[k]]),
                shape.commodity_codes,
                [*shape.industry_codes, *DOMESTIC, "EXPORTS"],
            ).assign(IMPORTS=-structure.abroad * used[k], TO_REGIONS=flows[:, k].sum(axis=1))
            use["FROM_REGIONS"] = -flows[:, :, k].sum(axis=1)
            added = output[k] * (1 - inputs[k].sum(axis=0))
            shares = [structure.wage_share, 0.95 - structure.wage_share, np.full(shape.industries, 0.05)]
            primary = pd.DataFrame(np.stack(shares) * added, PRIMARY[:3], shape.industry_codes)
            yield Truth(
                region,
                year,
                pd.DataFrame(structure.market_shares[k] * made[k], shape.industry_codes, shape.commodity_codes),
                pd.concat([use, primary]).fillna(0.0),
                pd.DataFrame(flows[:, :, k], shape.commodity_codes, regions),
                pd.DataFrame(prices.round(2), shape.commodity_codes, ["domestic", "imports", "exports"]),
            )
        inflation = 1.02 * noise(random, 0.02, (n, 1))
        prices = prices * inflation * noise(random, 0.005, (n, 3))
        inputs = inputs * inflation / 1.02 * noise(random, 0.02, inputs.shape)
        demand = demand * inflation * 1.02 * noise(random, 0.02, demand.shape)
