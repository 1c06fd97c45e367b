"""Simulated economies that balance exactly, made with NumPy alone, and the extracts that would describe them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from support import write

PRIMARY = {"W": "wages", "MI": "mixed_income", "DEP": "surplus", "OS": "surplus", "TAX": "product_taxes"}
FINAL = {
    **{"PE1": "households", "PE2": "households", "GOV": "government", "INV": "inventories"},
    **{"X1": "exports", "X2": "exports", "M1": "imports", "M2": "imports"},
}
# These split a category, or a primary input, in two. A simple economy lacks them.
SECONDS = ("PE2", "X2", "M2", "DEP")
HEADERS = {
    "make": "industry commodity value",
    "use": "input purchaser value",
    "reference_make": "industry commodity value",
    "reference_use": "input purchaser value",
    "outputs": "industry value",
    "controls": "table row column value",
    "margins": "commodity purchaser margin rate",
    "margin_totals": "margin commodity value",
    "manufactures": "establishment industry flow item value weight",
    "famex": "group item average",
    "households": "group families",
    "census_income": "source industry earnings_class group count average",
    "ledger": "table row column action value reason author",
}


@dataclass(frozen=True)
class Economy:
    """`use` is at purchasers' prices. The last commodity supplies the trade margin."""

    make: pd.DataFrame
    use: pd.DataFrame
    trade: pd.DataFrame
    tax: pd.DataFrame
    final: dict
    primary: dict

    def of_kind(self, kind):
        return [code for code, its in {**self.final, **self.primary}.items() if its == kind]

    @property
    def producers(self):
        use = self.use * (1 - self.trade - self.tax)
        use.loc[self.make.columns[-1]] += (self.use * self.trade).sum()
        use.loc["TAX"] += (self.use * self.tax).sum()
        return use

    @property
    def gdp(self):
        return self.producers.loc[list(self.primary)].to_numpy().sum()


def economy(seed, split=False):
    random = np.random.default_rng(seed)
    industries = [f"I{k}" for k in range(random.integers(3, 5))]
    commodities = [f"c{k}" for k in range(len(industries) + random.integers(2, 4))]
    final, primary = ({c: k for c, k in kinds.items() if split or c not in SECONDS} for kinds in (FINAL, PRIMARY))

    def some(low, high, rows, columns, share=1.0):
        shape = len(rows), len(columns)
        return pd.DataFrame(random.uniform(low, high, shape) * (random.random(shape) < share), rows, columns)

    make = some(5, 80, industries, commodities, 0.25)
    for k, commodity in enumerate(commodities):
        make.loc[industries[k % len(industries)], commodity] = random.uniform(400, 900)
    use = pd.DataFrame(0.0, [*commodities, *primary], [*industries, *final])
    output, made = make.sum(axis=1), make.sum()
    use.loc[commodities, industries] = some(0.02, 0.08, commodities, industries, 0.8) * output
    use.loc[["W", "MI"], industries] = some(0.1, 0.15, ["W", "MI"], industries) * output
    for category, kind in final.items():
        if kind != "imports":
            low, high, share = {"inventories": (-0.03, 0.05, 0.6), "households": (0.2, 0.4, 1.0)}.get(
                kind, (0.1, 0.2, 0.7)
            )
            use.loc[commodities, category] = some(low, high, commodities, [category], share)[category] * made
    use.loc["W", "GOV"] = random.uniform(50, 100)
    trade, tax = 0 * use, 0 * use
    buyers = [*industries, *(code for code, kind in final.items() if kind in ("households", "exports"))]
    trade.loc[commodities[:2], buyers] = some(0.02, 0.15, commodities[:2], buyers)
    tax.loc[commodities[:3], "PE1"] = random.uniform(0.03, 0.1, 3)
    whole = Economy(make, use, trade, tax, final, primary)

    surplus = some(0.3, 0.7, whole.of_kind("surplus"), industries)
    use.loc[surplus.index, industries] = surplus / surplus.sum() * (output - use[industries].sum())
    # Governments buy what nobody else does, and more of those commodities that are also imported.
    imported = pd.Series(random.random(len(commodities)) < 0.7, commodities)
    imported.iloc[-3:] = True
    short = made * (1 + random.uniform(0.1, 0.4, len(commodities)) * imported)
    use.loc[commodities, "GOV"] += (short - whole.producers.loc[commodities].sum(axis=1)).clip(lower=0)
    imports = (made - whole.producers.loc[commodities].sum(axis=1)).where(lambda gap: gap < -1e-9, 0.0)
    origins = some(0.3, 0.7, commodities, whole.of_kind("imports"))
    use.loc[commodities, origins.columns] = origins.div(origins.sum(axis=1), axis=0).mul(imports, axis=0)
    return whole


def cells(matrix):
    return [(row, column, value) for (row, column), value in matrix.stack().items() if value]


def margins(true):
    return [(c, p, name, rate) for name in ("trade", "tax") for c, p, rate in cells(getattr(true, name))]


def totals(true, times=1.0):
    categories = [code for code, kind in true.final.items() if kind != "imports"]
    return {
        "outputs": list((times * true.make.sum(axis=1)).items()),
        "controls": [("use", "", code, times * true.use[code].sum()) for code in categories],
    }


def census(true, industry, asked, flows=("exports", "inventory_change"), response=1.0):
    """Two plants, the second with a weight. The industry's exports and inventories follow its market shares."""
    share = (true.make / true.make.sum()).loc[industry]
    producers = (true.use * (1 - true.trade - true.tax)).loc[share.index]
    stocks = producers["INV"] * share * ("inventory_change" in flows)
    reported = {
        "shipments": true.make.loc[industry] - stocks,
        "inventory_change": stocks,
        "exports": producers[true.of_kind("exports")].sum(axis=1) * share * ("exports" in flows),
        "purchases": true.use.loc[asked, industry],
    }
    return [
        (f"{industry}-{plant}", industry, flow, item, response * part * value, weight)
        for plant, part, weight in (("large", 0.6, 1), ("small", 0.1, 4))
        for flow, values in reported.items()
        for item, value in values.items()
        if value
    ]


def famex(true, asked, level=1.0):
    spent = level * true.use.loc[asked, true.of_kind("households")].sum(axis=1)
    rows = [(g, item, part * value) for g, part in (("low", 0.01), ("high", 0.04)) for item, value in spent.items()]
    return {"famex": rows, "households": [("low", 60), ("high", 10)]}


@dataclass
class Project:
    """Extracts as lists of rows. `names` renames codes on the way to the files."""

    true: Economy
    extracts: dict
    names: dict = field(default_factory=dict)

    def add(self, **rows):
        """A figure that is there already is not given twice."""
        extracts = dict(self.extracts)
        for name, added in rows.items():
            keyed = {
                row[: HEADERS[name].split().index("value") if "value" in HEADERS[name] else -1]: row for row in added
            }
            old = extracts.get(name, [])
            width = len(next(iter(keyed), ()))
            extracts[name] = [*old, *(row for key, row in keyed.items() if key not in {r[:width] for r in old})]
        return Project(self.true, extracts, self.names)

    def write(self, root, year=2000, order=None):
        true, commodities = self.true, self.true.make.columns
        tables = {
            "classifications/industries.csv": ("code title level_S", [(c, c, "ALL") for c in true.make.index]),
            "classifications/commodities.csv": (
                "code title level_S",
                [(c, c, "goods" if k < 3 else "services") for k, c in enumerate(commodities)],
            ),
            "classifications/final_demand.csv": (
                "code title kind level_S",
                [(c, c, k, k) for c, k in true.final.items()],
            ),
            "classifications/primary_inputs.csv": ("code title kind", [(c, c, k) for c, k in true.primary.items()]),
            "classifications/margins.csv": (
                "code title goes_to",
                [("trade", "t", commodities[-1]), ("tax", "t", "TAX")],
            ),
        }
        for name, rows in self.extracts.items():
            path = f"adjustments/R/{year}.csv" if name == "ledger" else f"extracts/R/{year}/{name}.csv"
            tables |= {path: (HEADERS[name], rows)} if rows else {}
        files = {"makeuse.toml": 'name = "Simulated"\n'}
        for path, (header, rows) in tables.items():
            lines = [",".join(str(self.names.get(cell, cell)) for cell in row) for row in rows]
            files[path] = "\n".join([header.replace(" ", ","), *(order.permutation(lines) if order else lines), ""])
        return write(root, files)


def described(true, way):
    """Inputs that determine the economy, in one of the ways that offices come by them."""
    reference = {"reference_make": cells(0.37 * true.make), "reference_use": cells(0.37 * true.use)}
    imports, surplus = true.of_kind("imports"), true.of_kind("surplus")
    if way in ("table", "table without imports", "table without residuals"):
        use = true.use.copy()
        # Without a reference, only one column of imports and one row of surplus can be a residual.
        use[imports[0]] *= way == "table"
        use.loc[surplus[-1]] *= way != "table without residuals"
        return Project(true, {"make": cells(true.make), "use": cells(use), "margins": margins(true)})
    project = Project(true, {**reference, **totals(true), "margins": margins(true)})
    if way == "totals":
        return project
    if way == "make and totals":
        return Project(true, {**project.extracts, "outputs": [], "make": cells(true.make)})
    goods = list(true.make.columns[:3])
    project.extracts["outputs"] = project.extracts["outputs"][1:]
    return project.add(manufactures=census(true, "I0", [*goods, "W"]), **famex(true, list(true.make.columns[1:]), 0.9))


WAYS = ("table", "table without imports", "table without residuals", "totals", "make and totals", "surveys")


def true_figures(project, random):
    """By kind: a true figure, or a true survey, that could be added to the project."""
    true, pick = project.true, lambda items: list(items)[random.integers(len(items))]
    industry, commodity, purchaser = pick(true.make.index), pick(true.make.columns), pick(true.use.columns)
    bought, goods = pick(true.use.index), list(true.make.columns[:3])
    asked = [code for code in [*true.make.columns, "W", "MI"] if random.random() < 0.6]
    imports, surplus, spending = (pick(true.of_kind(kind)) for kind in ("imports", "surplus", "households"))
    exports, households = pick(true.of_kind("exports")), true.of_kind("households")

    def use(row, column):
        return {"use": [(row, column, true.use.at[row, column])]}

    def control(table, row, column, value):
        return {"controls": [(table, row, column, float(np.sum(np.asarray(value))))]}

    figures = {
        "make cell": {"make": [(industry, commodity, true.make.at[industry, commodity])]},
        "use cell": use(bought, purchaser),
        "purchase": use(commodity, industry),
        "import": use(commodity, imports),
        "export": use(commodity, exports),
        "spending": use(commodity, spending),
        "inventory": use(commodity, "INV"),
        "surplus": use(surplus, industry),
        "output": {"outputs": [(industry, true.make.loc[industry].sum())]},
        "column total": control("use", "", purchaser, true.use[purchaser]),
        "total imports": control("use", "", imports, true.use[imports]),
        "total surplus": control("use", surplus, "", true.use.loc[surplus]),
        "row total": control("use", bought, "", true.use.loc[bought]),
        "commodity output": control("make", "", commodity, true.make[commodity]),
        "block total": control("use", "goods", "households", true.use.loc[goods, households]),
        "grand total": control("make", "", "", true.make),
        "margin total": {"margin_totals": [("trade", "", (true.use * true.trade).to_numpy().sum())]},
        "ledger": {"ledger": [("use", bought, purchaser, "set", true.use.at[bought, purchaser], "true", "analyst")]},
        "census income": {"census_income": [("W", industry, "all", "low", 4, true.use.at["W", industry] / 4)]},
    }
    if "manufactures" not in project.extracts:
        figures["census"] = {"manufactures": census(true, industry, asked)}
        figures["census of output"] = {"manufactures": census(true, industry, [], ())}
    if "famex" not in project.extracts:
        figures["famex"] = famex(true, [code for code in asked if code in true.make.columns] or goods)
    return figures


def distance(accounts, true, times=1.0, names=None):
    """The largest error in any cell of Make or of Use, in either valuation."""
    back = {new: old for old, new in (names or {}).items()}
    pairs = ((accounts.make, true.make), (accounts.use_purchasers, true.use), (accounts.use, true.producers))
    return max((ours.rename(index=back, columns=back) / times - theirs).abs().max(axis=None) for ours, theirs in pairs)
