"""The open model: g = (I - DSB)^-1 D S f, where S holds the domestic shares that leakages leave."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from makeuse.core.accounts import Accounts
from makeuse.core.aggregation import joined_kinds_warning
from makeuse.core.errors import amount_text
from makeuse.core.findings import Finding
from makeuse.core.settings.model_settings import Model
from makeuse.models.national.coefficients import (
    column_totals,
    industry_output,
    input_coefficients,
    market_shares,
    scrap_coefficients,
)
from makeuse.models.national.fictive import Translation, translation
from makeuse.models.national.leakages import Leakages, leakages
from makeuse.models.national.leontief import leontief_inverse
from makeuse.models.national.markets import buyer_kinds
from makeuse.models.national.placeholders import LARGEST_RATIO, placeholder_industries


@dataclass(frozen=True, eq=False)
class OpenModel:
    """`tables` are the accounts as built. Everything else follows from `real`, which has no fictive flows.

    `market_shares` (D) is industries by commodities, and `coefficients` (B over H) inputs by industries.
    `placeholders` has the output that `real` leaves out, by industry, as too small to be real. `known_imports`
    is the import matrix of `tables`, for the commodities whose imports are known by buyer.
    """

    tables: Accounts
    settings: Model
    translation: Translation
    real: Accounts
    market_shares: pd.DataFrame
    coefficients: pd.DataFrame
    leakages: Leakages
    placeholders: pd.Series
    known_imports: pd.DataFrame | None = None

    @property
    def industries(self) -> pd.Index:
        return self.market_shares.index

    @property
    def commodities(self) -> pd.Index:
        return self.market_shares.columns

    @cached_property
    def output(self) -> pd.Series:
        """g: each industry's output in the base year."""
        return industry_output(self.real)

    @cached_property
    def technology(self) -> pd.DataFrame:
        """B: commodity inputs per unit of each industry's output."""
        return self.coefficients.loc[self.commodities]

    @cached_property
    def primary_coefficients(self) -> pd.DataFrame:
        """H: primary inputs per unit of each industry's output."""
        return self.coefficients.loc[self.real.classifications.primary_inputs.index]

    @cached_property
    def scrap(self) -> pd.DataFrame:
        """Scrap commodities by industries: by-products per unit of output."""
        return scrap_coefficients(self.real)

    @cached_property
    def unmet(self) -> pd.Series:
        """The share of demand on domestic industries that calls for no output: scrap, and what nobody makes."""
        shares = self.market_shares.to_numpy()
        return pd.Series(~shares.any(axis=0) + shares[(self.output == 0).to_numpy()].sum(axis=0), self.commodities)

    @cached_property
    def buyers(self) -> pd.Series:
        return buyer_kinds(self.real.classifications)

    @cached_property
    def inverse(self) -> pd.DataFrame:
        """The Leontief inverse L = (I - DSB)^-1, industries by drivers. Refused if singular or unproductive."""
        return leontief_inverse(
            self.market_shares @ self.domestic(self.technology, "industries"),
            "The open model",
            "Look for missing output, primary inputs or imports in these industries.",
            self.real.classifications.industries["title"].to_dict(),
        )

    def domestic(self, purchases: pd.DataFrame, buyer: str) -> pd.DataFrame:
        """Sf: the part of one kind of buyer's purchases that domestic industries supply, by commodity."""
        return self.leakages.by_buyer[buyer].domestic(purchases)

    @cached_property
    def domestic_flows(self) -> pd.DataFrame:
        """The base year's purchases of current domestic output: commodities by purchasers."""
        return self.leakages.domestic_parts(self.leakages.purchases, self.buyers)

    @cached_property
    def exogenous(self) -> pd.Index:
        """The purchasers whose demand does not follow from output: final demand, and industries without output."""
        return self.real.classifications.purchasers.drop(self.industries[self.output != 0])

    @cached_property
    def fixed_output(self) -> pd.Series:
        """Output that no demand calls for: cells that cancel in a commodity's total, or an industry of scrap alone."""
        make = self.real.make
        cancelled = make.loc[:, column_totals(make) == 0].drop(columns=self.scrap.index, errors="ignore").sum(axis=1)
        rest = 1 - self.scrap.sum()
        only_scrap = np.isclose(rest, 0, atol=1e-11)
        return (cancelled / rest.mask(only_scrap, 1.0)).mask(only_scrap, self.output)

    def base_deliveries(self, purchasers: pd.Index) -> pd.Series:
        """Each industry's base-year deliveries to these purchasers and to the fixed demands."""
        demand = self.domestic_flows[purchasers].sum(axis=1, skipna=False) + self.leakages.fixed
        return self.market_shares @ demand + self.fixed_output

    @property
    def findings(self) -> tuple[Finding, ...]:
        inputs = self.real.use[self.industries[self.output == 0]].abs().sum()
        idle = [
            Finding(
                "inputs_without_output",
                code,
                float(amount),
                f"Industry {code} has no output, yet its inputs come to {amount_text(amount)} without regard to sign. "
                "Its coefficients are zero, and the models take its purchases as final demand.",
            )
            for code, amount in inputs[
                inputs > LARGEST_RATIO * self.placeholders.abs().reindex(inputs.index, fill_value=0.0)
            ].items()
        ]
        fixed = [
            Finding(
                "fixed_output",
                code,
                float(amount),
                f"Industry {code} makes {amount_text(amount)} of scrap or of commodities whose output sums to zero. "
                "No market share leads to it, so the models hold it fixed.",
            )
            for code, amount in self.fixed_output[self.fixed_output != 0].items()
        ]
        empty = [
            Finding(
                "placeholder_industry",
                code,
                float(amount),
                f"Industry {code} has an output of {amount:g}, which is taken for a placeholder. It stays in the "
                "tables, but the models treat the industry as empty.",
            )
            for code, amount in self.placeholders.items()
        ]
        c = self.tables.classifications
        codes = [code for code in self.settings.joined_kinds if code in c.inputs or code in c.purchasers]
        joined = [Finding("kinds_joined", codes[0], 0.0, joined_kinds_warning(codes))] if codes else []
        return (*self.translation.findings, *self.leakages.findings, *idle, *fixed, *empty, *joined)


def open_model(accounts: Accounts, settings: Model, known_imports: pd.DataFrame | None = None) -> OpenModel:
    """The coefficients of a balanced table. The system is solved when `inverse` is first asked for."""
    empty = accounts.make.loc[placeholder_industries(accounts)]
    without = (
        replace(accounts, make=accounts.make.sub(empty, fill_value=0.0).reindex_like(accounts.make))
        if len(empty)
        else accounts
    )
    translated = translation(without)
    real = translated.accounts(without)
    if known_imports is not None:
        known_imports = known_imports.reindex(columns=accounts.use.columns, fill_value=0.0)
    shares = leakages(real, settings, None if known_imports is None else translated.imports(known_imports, without))
    # What a placeholder supplies is held fixed, so that the base year's demand still gives back all other output.
    shares = replace(shares, fixed=shares.fixed - empty.sum())
    ratios = market_shares(real), input_coefficients(real)
    return OpenModel(accounts, settings, translated, real, *ratios, shares, empty.sum(axis=1), known_imports)
