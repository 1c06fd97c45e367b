"""What a reader of `public/` can work out, and what the rules ask for. Nothing here imports makeuse."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog

KEYS = {"make": ["industry", "commodity"], "use": ["input", "purchaser"]}
SIDES = {
    "industries": ("make", 1),
    "commodities": ("make", 2),
    "primary_inputs": ("use", 1),
    "final_demand": ("use", 2),
}


def read(folder, name):
    table = pd.read_parquet(folder / f"{name}.parquet")
    return table.set_index(KEYS.get(name, ["dimension", "code"]))["value"].to_dict()


class Reader:
    """Has the files of one release and nothing else. The variables are all the cells that the detail tables list."""

    def __init__(self, folder):
        detail = folder / "detail"
        self.shown = {(table, *cell): value for table in KEYS for cell, value in read(detail, table).items()}
        self.cells = list(self.shown)
        codes = pd.read_parquet(detail / "codes.parquet")
        self.dimension = dict(zip(codes["code"], codes["dimension"], strict=True))
        self.imports = set(codes.loc[codes["kind"] == "imports", "code"])
        self.parents = {"detail": {}}
        if (detail / "levels.parquet").exists():
            for level, rows in pd.read_parquet(detail / "levels.parquet").groupby("level"):
                self.parents[level] = dict(zip(rows["code"], rows["parent"], strict=True))
        self.within = float(pd.read_parquet(detail / "about.parquet")["within"].iloc[0])
        # Each thing known is a sum of cells, its figure, and how far rounding may have moved that.
        self.known = [(self.made_less_used(code), 0, 0) for code, d in self.dimension.items() if d in list(SIDES)[:2]]
        self.sums = {}
        for level in self.parents:
            self.learn(level, folder / level)

    def made_less_used(self, code):
        return np.array([(code in cell[1:]) * (1 if cell[0] == "make" else -1) for cell in self.cells], float)

    def learn(self, level, folder):
        up = self.parents[level]
        moved = [(table, up.get(row, row), up.get(col, col)) for table, row, col in self.cells]
        printed = {(table, *cell): value for table in KEYS for cell, value in read(folder, table).items()}
        sums = {place: (np.array([m == place for m in moved], float), printed.get(place, 0.0)) for place in set(moved)}
        for (dimension, code), value in read(folder, "totals").items():
            if dimension == "economy":
                members = [
                    t == "make" if code == "output" else self.dimension[c] == "final_demand" for t, _, c in self.cells
                ]
            else:
                table, side = SIDES[dimension]
                members = [m[0] == table and m[side] == code for m in moved]
            sums["totals", dimension, code] = np.array(members, float), value
        self.sums |= {(level, *place): members for place, (members, _) in sums.items()}
        self.known += [(members, value, self.within) for members, value in sums.values() if not np.isnan(value)]

        # Each cell of a dummy row or column, with any dummy categories, claims to be the sum of one line's nulls.
        for table in KEYS:
            cells = pd.Series(read(folder / "balanced", table))
            cells = cells.rename(dict.fromkeys(("CONF_IMPORTS", "CONF_EXPORTS"), "CONF_USE"), level=1)
            for cell, value in cells.groupby(level=[0, 1]).sum().items():
                real = [side for side in (1, 2) if cell[side - 1] != f"CONF_{table.upper()}"]
                if len(real) == 1 and not (code := cell[real[0] - 1]).startswith("CONF"):
                    line = [m[0] == table and m[real[0]] == code and np.isnan(printed.get(m, 0.0)) for m in moved]
                    self.known.append((np.array(line, float), value, self.within * len(moved)))

    def range(self, members, own=None, *, as_exact=False):
        """`own` has the cells that this reader knows anyway. One who reads `as_exact` forgets the rounding."""
        bounds = [(None, 0) if cell[2] in self.imports else (0, None) for cell in self.cells]
        for cell, value in (own or {}).items():
            bounds[self.cells.index(cell)] = value, value
        matrix, right, slack = map(np.array, zip(*self.known, strict=True))
        limits = np.r_[right, -right] + np.tile(slack, 2) * (not as_exact)
        ends = []
        for sign in (1, -1):
            found = linprog(sign * members, A_ub=np.r_[matrix, -matrix], b_ub=limits, bounds=bounds)
            assert found.status in (0, 3), "the release contradicts itself"
            ends.append(sign * (found.fun if found.status == 0 else -np.inf))
        return ends


def contributions(returns):
    """Cells by enterprises."""
    made = returns["flow"] == "shipments"
    cell = [
        made.map({True: "make", False: "use"}),
        returns["industry"].where(made, returns["item"]),
        returns["item"].where(made, returns["industry"]),
    ]
    return returns["value"].groupby([*cell, returns["enterprise"]]).sum().unstack(fill_value=0.0)


def asked_for(parts, rules):
    x = sorted((abs(part) for part in parts if part), reverse=True)
    few = sum(x) * rules["range_percent"] / 100 if len(x) < rules["min_enterprises"] else 0
    dominance = sum(x[: rules["dominance_n"]]) * 100 / rules["dominance_k"] - sum(x)
    return max(few, dominance, sum(x[:1]) * rules["p_percent"] / 100 - sum(x[2:]), 0)


def disclosures(folder, returns, rules):
    """Each sensitive sum of census cells, at any level, that someone can narrow; and how many sums were tried."""
    reader, parts = Reader(folder), contributions(returns)
    parts = parts.reindex(reader.cells, fill_value=0.0)
    census, alone = (parts != 0).any(axis=1).to_numpy(), parts[(parts != 0).sum(axis=1) == 1]
    insiders = {who: own[own != 0].to_dict() for who, own in alone.items() if own.any()}
    found, tried = [], set()
    for place, members in reader.sums.items():
        shares = members @ parts
        if members[~census].any() or members.tobytes() in tried or not (needed := asked_for(shares, rules)):
            continue
        tried.add(members.tobytes())
        for who, own in {None: {}, **insiders}.items():
            others = shares.sum() - sum(value * members[reader.cells.index(cell)] for cell, value in own.items())
            # An insider's own cells need no protection from it.
            wanted = min(needed, others * rules["range_percent"] / 100) if others < shares.sum() else needed
            low, high = reader.range(members, own)
            if min(shares.sum() - low, high - shares.sum()) < wanted * (1 - 1e-4) - 1e-6:
                found.append((place, who))
    return found, len(tried)
