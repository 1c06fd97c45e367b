"""The interregional model closed to households, with one sector for each region, as in Cloutier's Model 1.

With G the open model's inverse, V each region's income per unit of output anywhere, C the deliveries per unit of its
income and W what households pay directly, income is y = K(VGd + y0), where K = (I - VGC - W)^-1, and output G(d + Cy).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.errors import RefusalError, amount_text, listed, suggestion
from makeuse.core.findings import Finding
from makeuse.models.interregional.interregional_model import ImportOrigins, InterregionalModel
from makeuse.models.interregional.trade_positions import domestic_shares, import_shares
from makeuse.models.national.closed_model import ClosedModel, closed_model
from makeuse.models.national.indicators import purchase_indicators
from makeuse.models.national.induced_findings import belief_findings, budget_findings
from makeuse.models.national.leontief import leontief_inverse
from makeuse.models.national.own_satellites import own_effects
from makeuse.models.national.sectors import ALL

NAME = "interregional_closed"


@dataclass(frozen=True, eq=False)
class Sourced:
    """Households' purchases. `asked` is demand on industries: commodities by origins by the buyers' regions.

    `used` is what they import, commodities by regions, and `imports` is where that comes from.
    """

    asked: Floats
    used: Floats
    imports: ImportOrigins


@dataclass(frozen=True, eq=False)
class ClosedRegions:
    """`closed` has each region's own closed model, whose income includes what its residents earn in the others."""

    open: InterregionalModel
    closed: Mapping[str, ClosedModel]

    @cached_property
    def income(self) -> pd.Series:
        return pd.Series({region: each.sectors.income[ALL] for region, each in self.closed.items()})

    @cached_property
    def propensities(self) -> dict[str, pd.Series]:
        return {region: each.propensities[ALL] for region, each in self.closed.items()}

    def paid_by(self, region: str, purchases: pd.DataFrame) -> pd.DataFrame:
        """The regions where earners live, by the columns of what one region's purchasers buy."""
        own = self.closed[region]
        paid = own.commuters_earnings(purchases).reindex(self.open.regions, fill_value=0.0)
        paid.loc[region] += (own.sectors.shares @ own.earnings_from(purchases)).loc[ALL]
        return paid

    def paid_by_households(self, region: str, purchases: pd.Series) -> pd.Series:
        """By where earners live, for purchases that are a part of all those of a region's households."""
        own = self.closed[region]
        base = own.open.real.use[own.categories]
        whole = base.sum(axis=1)
        part = (purchases / whole.where(whole != 0)).fillna(0.0)
        return self.paid_by(region, base.mul(part, axis=0)).sum(axis=1)

    def sourced(self, purchases: Mapping[str, pd.Series]) -> Sourced:
        economies = self.open.economies
        bought = economies.stacked(purchases)
        used = bought * import_shares(economies, "households")
        imports = self.open.imported(used, np.zeros(used.shape))
        at_home = (bought * domestic_shares(economies, "households"))[:, None, :] * np.eye(len(self.closed))
        return Sourced(imports.asked + at_home, used, imports)

    @cached_property
    def spent(self) -> Sourced:
        """What one unit of each region's income buys."""
        return self.sourced(self.propensities)

    @cached_property
    def paid_at_once(self) -> pd.DataFrame:
        """Indicators by regions: what that unit pays before anyone produces, and households' own emissions."""
        columns = {}
        for k, (region, own) in enumerate(self.closed.items()):
            model, satellites = own.open, self.open.economies.members[region].satellites
            money = purchase_indicators(model, own.propensities, model.leakages.by_buyer["households"])
            paid = pd.concat(
                [money, own_effects(model, satellites, own.households.fuels, own.propensities, induced=True)]
            )
            paid.loc["imports"] = self.spent.imports.foreign[:, k].sum()
            paid.loc["other_leakages"] += self.spent.imports.leaked[:, k].sum()
            columns[region] = paid[ALL].reindex(self.open.rates[region].index, fill_value=0.0)
        return pd.DataFrame(columns)

    @cached_property
    def induced_output(self) -> dict[str, pd.DataFrame]:
        """GC: each region's industries, by the regions whose households spend one unit of income."""
        found = self.open.output_of_demand(self.spent.asked)
        pairs = zip(self.open.models.items(), found, strict=True)
        return {region: pd.DataFrame(x, own.industries, self.open.regions) for (region, own), x in pairs}

    @cached_property
    def income_coefficients(self) -> dict[str, pd.DataFrame]:
        """V: the regions where earners live, by each region's industries."""
        return {region: self.paid_by(region, own.coefficients) for region, own in self.open.models.items()}

    def income_from(self, output: Mapping[str, pd.Series]) -> pd.Series:
        return sum(paid @ output[region] for region, paid in self.income_coefficients.items())

    @cached_property
    def income_multipliers(self) -> pd.DataFrame:
        """K: each region's income for one more unit that a region's households receive."""
        rounds = sum(paid @ self.induced_output[region] for region, paid in self.income_coefficients.items())
        staff = pd.DataFrame({r: self.paid_by_households(r, spent) for r, spent in self.propensities.items()})
        return leontief_inverse(
            rounds + staff,
            "it",
            "Too little of what households spend leaks: check the imports, and their income in `other_income`.",
            dict.fromkeys(self.closed, "households"),
        )

    @cached_property
    def income_per_delivery(self) -> dict[str, pd.DataFrame]:
        """KVG: all the income of each region, by the industries of a region that deliver one unit."""
        paid = self.income_coefficients
        found = self.open.backward.solve([each.to_numpy().T for each in paid.values()], 1e-12)
        return {
            region: self.income_multipliers @ pd.DataFrame(x.T, each.index, each.columns)
            for (region, each), x in zip(paid.items(), found, strict=True)
        }

    @cached_property
    def findings(self) -> dict[str, list[Finding]]:
        per_income = sum(self.open.rates[r].loc["output"] @ output for r, output in self.induced_output.items())
        rounds, found = self.income_multipliers.sum(), {}
        for region, own in self.closed.items():
            induced = (per_income @ self.income_per_delivery[region])[self.open.rates[region].loc["output"] != 0]
            doubts = belief_findings(NAME, rounds[[region]], induced, own.open.output)
            found[region] = [*budget_findings(NAME, own.sectors), *doubts]
            for home, amount in _commuted(own).drop(["", *self.closed], errors="ignore").items():
                message = (
                    f"Commuters take {amount_text(amount)} of wages to {home}, which is not in the model, so they "
                    f"are spent nowhere in it.{suggestion(home, self.closed)}"
                )
                found[region].append(Finding("commuters_home_unknown", home, float(amount), message))
        return found

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of any induced effect should know. A region's own notes are in its closed model."""
        notes = [f"{r}: {f.message}" for r, own in self.findings.items() for f in own if f.kind != "income_assumed"]
        unknown = [
            region
            for region, own in self.closed.items()
            if own.households.other_income.empty or any(f.kind == "income_assumed" for f in self.findings[region])
        ]
        if unknown:
            notes.append(
                f"Not all household income is known in {listed(unknown)}. It is taken to be at least what is spent, "
                "so induced effects are an upper limit. Give the rest, or the total, in `other_income`."
            )
        if commuting := [region for region, own in self.closed.items() if _commuted(own).any()]:
            notes.append(
                f"Wages that {listed(commuting)} pay to commuters count in GDP there. They are spent in the home "
                "region that `commuters` names, or else nowhere in the model."
            )
        return tuple(notes)


def closed_regions(model: InterregionalModel) -> ClosedRegions:
    """Refused, with the reason, if a region's table cannot be closed or the rounds do not die out."""

    def closed(region: str, inflow: float = 0.0) -> ClosedModel:
        try:
            return closed_model(model.models[region], model.economies.members[region].households, "closed", inflow)
        except RefusalError as reason:
            raise RefusalError(f"in {region}, {str(reason).partition(': ')[2]}") from None

    try:
        alone = {region: closed(region) for region in model.regions}
        inflows = sum(_commuted(own).reindex(model.regions, fill_value=0.0) for own in alone.values())
        joined = ClosedRegions(model, {r: closed(r, inflows[r]) if inflows[r] else own for r, own in alone.items()})
        _ = joined.income_multipliers
    except RefusalError as reason:
        raise RefusalError(f"There is no closed interregional model: {reason}") from None
    return joined


def _commuted(own: ClosedModel) -> pd.Series:
    """The base year's wages that leave a region, by home."""
    return own.commuters_earnings(own.open.real.use).sum(axis=1)
