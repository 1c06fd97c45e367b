"""The cost-push price model: quantities stay as they are, and every change in costs passes on in full."""

from dataclasses import dataclass

import pandas as pd

from makeuse.core.errors import Problem, RefusalError, listed, suggestion
from makeuse.models.national.coefficients import column_shares, per_unit
from makeuse.models.national.embodied_taxes import duty_rates, final_purchases
from makeuse.models.national.leontief import leontief_inverse
from makeuse.models.national.open_model import OpenModel

ALL_IMPORTS = "imports"


@dataclass(frozen=True, eq=False)
class PriceChanges:
    """In per cent: of each industry's output, each commodity's domestic output, and each category's purchases."""

    industries: pd.Series
    commodities: pd.Series
    categories: pd.Series
    warnings: tuple[str, ...] = ()

    def to_table(self) -> pd.DataFrame:
        parts = {"category": self.categories, "industry": self.industries, "commodity": self.commodities}
        return pd.concat(parts, names=["kind", "code"]).rename("percent").reset_index()


def price_changes(model: OpenModel, changes: pd.DataFrame, file: str | None = None) -> PriceChanges:
    """p' = p'D(I - M)B + p_m'MB + w'H, for the rows of a `cost_changes` table.

    Stocks, government sales and scrap sell at the domestic price, and what nobody makes at the import price. So
    raising every cost by a tenth raises every price by a tenth.
    """
    makers = column_shares(model.real.make)
    made = makers.any()

    def imported(purchases: pd.DataFrame) -> pd.DataFrame:
        bought = purchases.loc[model.commodities]
        return model.leakages.imported_parts(bought, model.buyers).mul(made, axis=0) + bought.mul(~made, axis=0)

    foreign = imported(model.technology)
    import_prices, rates = _costs(model, changes, file)
    inverse = leontief_inverse(
        makers @ (model.technology - foreign),
        "The price model",
        "Look for missing primary inputs or imports in these industries.",
        model.real.classifications.industries["title"].to_dict(),
    )
    pushed = import_prices @ foreign
    industries = (pushed + (rates[model.industries] * model.primary_coefficients).sum()) @ inverse
    domestic = industries @ makers

    purchases = final_purchases(model)
    purchases = purchases.loc[:, purchases.sum() > 0]
    weights = per_unit(purchases, purchases.sum())
    categories = domestic @ weights.loc[model.commodities] + (import_prices - domestic) @ imported(weights)
    categories += (weights.loc[rates.index] * rates[weights.columns]).sum()
    return PriceChanges(industries[model.output != 0], domestic[made], categories)


def _costs(model: OpenModel, changes: pd.DataFrame, file: str | None) -> tuple[pd.Series, pd.DataFrame]:
    """The changes in import prices with duties, by commodity, and in primary inputs. The more specific row wins."""
    c = model.real.classifications
    import_prices = pd.Series(0.0, model.commodities)
    rates = pd.DataFrame(0.0, c.primary_inputs.index, c.purchasers)
    if changes.empty:
        raise RefusalError(Problem("There are no changes. Give rows of input and percent.", file))
    if problems := [found for row in changes.itertuples() if (found := _problem(model, row, file))]:
        raise RefusalError(*problems)
    narrow = (changes["purchaser"] != "") | changes["input"].isin(model.commodities)
    for row in pd.concat([changes[~narrow], changes[narrow]]).itertuples():
        if row.input in rates.index:
            rates.loc[row.input, row.purchaser or slice(None)] = row.percent
        else:
            import_prices.loc[row.input if row.input in model.commodities else slice(None)] = row.percent
    duties = duty_rates(model)
    paid = model.real.use.loc[duties.index, c.of_kind("final_demand", "imports")]
    raised = (column_shares(paid.T) * rates.loc[paid.index, paid.columns].T).sum()
    return import_prices * (1 - duties.sum()) + raised @ duties, rates


def _problem(model: OpenModel, row: pd.Series, file: str | None) -> Problem | None:
    c = model.real.classifications
    if row.input in c.primary_inputs.index:
        if row.purchaser and row.percent and not model.real.use.loc[row.input, row.purchaser]:
            message = f"{row.purchaser} pays no {row.input}, so a change in per cent does nothing. Leave the row out."
            return Problem(message, file, row.line, "purchaser")
        return None
    if row.input not in (ALL_IMPORTS, *model.commodities):
        near = suggestion(row.input, [*c.inputs, ALL_IMPORTS])
        near = near or f" The primary inputs are {listed(c.primary_inputs.index, 12)}."
        return Problem(
            f"'{row.input}' is not a primary input, a commodity or `imports`.{near}", file, row.line, "input"
        )
    if row.purchaser:
        return Problem("An import price is the same for every buyer. Leave this blank.", file, row.line, "purchaser")
    if model.settings.leakages == "none":
        message = 'Import prices need import shares. Build with `leakages = "multiplicative"` under [model].'
        return Problem(message, file, row.line, "input")
    return None
