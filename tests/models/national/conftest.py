"""Small economies for the models' tests."""

import functools
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest
from in_process import built
from support import DATA, write

from makeuse.compilation.chain import compile_project
from makeuse.core.accounts import Accounts
from makeuse.core.classifications import Classifications
from makeuse.core.schemas.analysis_tables import ANALYSES
from makeuse.core.schemas.model_tables import COEFFICIENT_TABLES, DERIVED_TABLES, MULTIPLIER_TABLES
from makeuse.core.settings import Settings
from makeuse.core.settings.model_settings import Model
from makeuse.models.national import stored_models
from makeuse.models.national.model_outputs import (
    coefficient_outcome,
    derived_outcome,
    multiplier_outcome,
    project_models,
)
from makeuse.models.national.national_models import national_models

STAGES = (coefficient_outcome, multiplier_outcome, derived_outcome)

FINAL = {
    "PE": "households",
    "PE2": "households",
    "CF": "investment",
    "GOV": "government",
    "INV": "inventories",
    "X": "exports",
    "RX": "re_exports",
    "IMP": "imports",
    "SALES": "government_sales",
    "DRAW": "inventory_withdrawals",
}
PRIMARY = {"W": "wages", "MI": "mixed_income", "OS": "surplus", "TAX": "product_taxes", "SUB": "subsidies"}


def classification(kinds):
    codes = pd.Index(list(kinds), dtype=str)
    return pd.DataFrame({"title": codes, "kind": list(kinds.values())}, index=codes, dtype=str)


def matrix(cells):
    return cells if isinstance(cells, pd.DataFrame) else pd.DataFrame.from_dict(cells, "index", float).fillna(0.0)


def accounts(make, use, kinds=None, final=FINAL, primary=PRIMARY, close=True):
    """From matrices or rows as dicts. `close` adds the surplus that balances each industry."""
    make, use, kinds = matrix(make), matrix(use), kinds or {}
    industries = dict.fromkeys([*make.index, *(code for code in use.columns if code not in final)])
    commodities = dict.fromkeys([*make.columns, *(code for code in use.index if code not in primary)])
    c = Classifications(
        classification({code: kinds.get(code, "ordinary") for code in commodities}),
        classification({code: kinds.get(code, "ordinary") for code in industries}),
        classification(final),
        classification(primary),
        classification({}).rename(columns={"kind": "goes_to"}),
    )
    make = make.reindex(index=c.industries.index, columns=c.commodities.index, fill_value=0.0).astype(float)
    use = use.reindex(index=c.inputs, columns=c.purchasers, fill_value=0.0).astype(float)
    if close:
        use.loc["OS", make.index] += make.sum(axis=1) - use[make.index].sum()
    margins = pd.DataFrame(columns=["commodity", "purchaser", "margin", "value"]).astype({"value": float})
    return Accounts(c, make, use, use, margins)


def models(
    tables, leakages="multiplicative", households=None, satellites=None, scale=1.0, known_imports=None, **options
):
    return national_models(
        tables, Settings(scale=scale, model=Model(leakages, **options)), satellites, households, known_imports
    )


class Published:
    """What a build would publish, and each identity's worst residual. A stage runs when it is first needed."""

    def __init__(self, national):
        self._stages = [functools.cache(functools.partial(stage, national)) for stage in STAGES]
        self._stages[0]()

    def __getattr__(self, name):
        declared = (COEFFICIENT_TABLES, MULTIPLIER_TABLES, (*DERIVED_TABLES, *ANALYSES))
        (stage,) = (s for s, tables in zip(self._stages, declared, strict=True) if name in [t.name for t in tables])
        return stage().tables[name]

    @property
    def findings(self):
        return {(f.kind, f.code): f for stage in self._stages[:2] for f in stage().findings}

    @property
    def worst(self):
        measured = (item for stage in self._stages[:2] for item in stage().measured.items())
        return {identity.name: lines["residual"].max(skipna=False) for identity, lines in measured}


def shock(national, *rows, **options):
    return stored_models.impact(national, pd.DataFrame(rows), **options)


def multiplier(table, model, indicator, effect="total"):
    chosen = (table["model"] == model) & (table["indicator"] == indicator) & (table["effect"] == effect)
    return table[chosen].set_index("industry")["value"]


@pytest.fixture(scope="session")
def kit():
    return SimpleNamespace(accounts=accounts, models=models, published=Published, shock=shock, multiplier=multiplier)


@pytest.fixture(scope="session")
def tiny_compiled():
    return compile_project(DATA / "tiny")


@pytest.fixture(scope="session")
def tiny_models(tiny_compiled):
    c = tiny_compiled
    return project_models(c.inputs, c.accounts, c.surveys.spending, c.surveys.income)


@pytest.fixture(scope="session")
def tiny_built(tmp_path_factory):
    """The worked example with jobs and pensions, published without the cost of a Dagster run."""
    root = shutil.copytree(DATA / "tiny", tmp_path_factory.mktemp("models") / "tiny")
    extracts = {
        "satellites.csv": "account,industry,value\njobs,F,28\njobs,M,18\njobs,S,75\n",
        "other_income.csv": "source,group,value\npensions,low,500\npensions,high,370\n",
    }
    write(root / "extracts/T/2000", extracts)
    built(root)
    return root
