"""Simulated regions drawn from Poole's own coefficients, with his equations in dense form as the key."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from support import write

from makeuse.core.accounts import Accounts
from makeuse.core.classifications import Classifications
from makeuse.core.matrices import to_cells
from makeuse.core.schemas.model_tables import SATELLITES, SHOCK
from makeuse.core.settings import Settings
from makeuse.core.settings.regional_settings import Regions
from makeuse.models.interregional import regional_outputs
from makeuse.models.interregional.economies import Economies, Economy
from makeuse.models.interregional.regional_impacts import run_shock
from makeuse.models.national.households import Households
from makeuse.models.national.national_models import NationalModels
from makeuse.models.national.shocks import shock_from_rows
from makeuse.models.national.stored_models import given_rows

CATEGORIES = {"C": "households", "X": "exports", "XR": "exports", "M": "imports", "MR": "imports"}
CATEGORIES["G"] = "government_sales"
PRIMARY = {"W": "wages", "P": "surplus"}
SPLIT = {"interregional_categories": ("XR", "MR")}


def frames(industries, commodities):
    def frame(kinds):
        return pd.DataFrame({"title": list(kinds), "kind": list(kinds.values())}, pd.Index(list(kinds), name="code"))

    plain = (dict.fromkeys(codes, "ordinary") for codes in (commodities, industries))
    kinds = zip(
        ("commodities", "industries", "final_demand", "primary_inputs"), (*plain, CATEGORIES, PRIMARY), strict=True
    )
    return {name: frame(each) for name, each in kinds}


def accounts(make, use):
    """From labelled matrices. What `use` leaves out is zero."""
    margins = pd.DataFrame(columns=["title", "goes_to"], index=pd.Index([], dtype=str, name="code"), dtype=str)
    codes = Classifications(**frames(make.index, make.columns), margins=margins)
    tables = {"make": to_cells(make, "industry", "commodity"), "use": to_cells(use.fillna(0.0), "input", "purchaser")}
    return Accounts.from_tables(codes, tables)


@dataclass(frozen=True)
class World:
    """`requirements` is Poole's G (39), and `to_deliveries` his D(I - lambda). Both are by region, then code."""

    members: dict
    requirements: np.ndarray
    to_deliveries: np.ndarray
    technology: np.ndarray
    shares: np.ndarray
    foreign: np.ndarray
    value_added: np.ndarray

    def economies(self, silent=(), national=None, **regions):
        members = {name: replace(e, trade=None) if name in silent else e for name, e in self.members.items()}
        settings = Settings(regions=Regions(national="N" if national else None, **regions))
        return Economies(settings, members, national)

    def nation(self):
        own = [each.accounts for each in self.members.values()]
        return accounts(sum(a.make for a in own), sum(a.use for a in own).assign(XR=0.0, MR=0.0))


def world(seed=0, regions=3, industries=3, commodities=4):
    random, k, m, n = np.random.default_rng(seed), regions, industries, commodities
    names, makers, goods = [f"R{r}" for r in range(k)], [f"i{j}" for j in range(m)], [f"c{j}" for j in range(n)]
    d = random.dirichlet(np.ones(m), (k, n)).transpose(0, 2, 1)
    b = random.uniform(0.02, 0.7 / n, (k, n, m))
    # For each commodity and destination: the shares of the origins, and then of abroad.
    drawn = random.dirichlet(np.ones(k + 1), (n, k))
    r = np.block([[np.diag(drawn[:, to, origin]) for to in range(k)] for origin in range(k)])
    mu, other = drawn[:, :, k].T.ravel(), random.uniform(0, 0.1, k * n)
    e, x = random.uniform(100, 1000, (2, k * n))
    to_deliveries, technology = block_diag(*d) * (1 - other), block_diag(*b)
    requirements = np.linalg.inv(np.eye(k * m) - to_deliveries @ r @ technology)
    g = requirements @ to_deliveries @ (r @ e + x)
    used = technology @ g + e
    supply = r @ used + x
    flows = drawn[:, :, :k] * used.reshape(k, n).T[:, :, None] * (1 - np.eye(k))
    members = {}
    for j, name in enumerate(names):
        own, output = slice(j * n, (j + 1) * n), g[j * m : (j + 1) * m]
        make = pd.DataFrame(d[j] * ((1 - other) * supply)[own], makers, goods)
        final = {"C": e[own], "X": x[own], "XR": flows[:, :, j].sum(axis=1), "M": -(mu * used)[own]}
        final |= {"MR": -flows[:, j].sum(axis=1), "G": -(other * supply)[own]}
        added = (1 - b[j].sum(axis=0)) * output
        use = pd.concat(
            [
                pd.DataFrame(b[j] * output, goods, makers).assign(**final),
                pd.DataFrame([0.6 * added, 0.4 * added], list(PRIMARY), makers),
            ]
        )
        jobs = pd.DataFrame({"account": "jobs", "industry": makers, "value": 0.01 * (j + 1) * output})
        members[name] = Economy(
            accounts(make, use), jobs, to_cells(pd.DataFrame(flows[:, j], goods, names), "commodity", "origin")
        )
    return World(members, requirements, to_deliveries, technology, r, mu, 1 - technology.sum(axis=0))


def region(make, use, trade=None):
    """One region from dicts of cells, with commodities a and b and industries A and B."""
    make = pd.Series(make, dtype=float).unstack().reindex(index=["A", "B"], columns=["a", "b"]).fillna(0.0)
    bought = None if trade is None else pd.DataFrame(trade, columns=["commodity", "origin", "value"])
    return Economy(accounts(make, pd.Series(use, dtype=float).unstack()), SATELLITES.empty(), bought)


@dataclass(frozen=True)
class Joined:
    reconciled: regional_outputs.Reconciled
    tables: dict
    findings: tuple
    measured: dict

    @property
    def failed(self):
        return {i.name for i, lines in self.measured.items() if not (lines["residual"] <= 1e-8).all()}

    def found(self, kind):
        return {finding.code: finding.amount for finding in self.findings if finding.kind == kind}


def joined(economies):
    joint = regional_outputs.joint_outcome(economies)
    trade = regional_outputs.trade_outcome(joint.value)
    every = (joint, trade, regional_outputs.model_outcome(trade.value))
    return Joined(
        trade.value,
        {name: table for outcome in every for name, table in outcome.tables.items()},
        tuple(finding for outcome in every for finding in outcome.findings),
        {identity: lines for outcome in every for identity, lines in outcome.measured.items()},
    )


def shocked(model, name, rows):
    models = NationalModels(model.economies.settings, model.models[name], SATELLITES.empty(), Households())
    rows, file = given_rows(rows, SHOCK, models, [])
    return run_shock(model, name, shock_from_rows(models, rows, "open", "producers", file))


def write_project(root, members, settings="", years=(2000,)):
    """A project with each region's tables as its extracts."""
    first = next(iter(members.values())).accounts
    files = {f"classifications/{name}.csv": frame.to_csv() for name, frame in frames(*first.make.axes).items()}
    files["makeuse.toml"] = f'name = "Simulated regions"\n{settings}'
    for name, economy in members.items():
        tables = economy.accounts.to_tables() | {"trade": economy.trade, "satellites": economy.satellites}
        for table in ("make", "use", "trade", "satellites"):
            for year in years if tables[table] is not None and len(tables[table]) else ():
                files[f"extracts/{name}/{year}/{table}.csv"] = tables[table].to_csv(index=False)
    return write(root, files)
