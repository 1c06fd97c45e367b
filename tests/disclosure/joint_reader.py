"""What a reader of several releases can work out by linear programming. Nothing here imports makeuse."""

import numpy as np
import pandas as pd
from disclosure.reader import KEYS, SIDES, asked_for, contributions, read
from scipy import sparse
from scipy.optimize import linprog


class JointReader:
    """Has some folders of `public/` by name. Each cell that a release lists is a variable, and no hidden one is known.

    Every published figure is within `unit` of the true one.
    """

    def __init__(self, folders, unit=1.0):
        self.unit, self.rows, self.printed = unit, [], {}
        for name, folder in folders.items():
            self.printed |= {(name, t, *cell): v for t in KEYS for cell, v in read(folder / "detail", t).items()}
        self.column = {cell: k for k, cell in enumerate(self.printed)}
        for name, folder in folders.items():
            self.learn(name, folder)

    def cells(self, name):
        return [key[1:] for key in self.printed if key[0] == name]

    def know(self, terms, low=0.0, high=0.0):
        self.rows.append(({self.column[cell]: by for cell, by in terms.items() if cell in self.column}, low, high))

    def learn(self, name, folder):
        codes, cells = pd.read_parquet(folder / "detail/codes.parquet"), self.cells(name)
        dimension = dict(zip(codes["code"], codes["dimension"], strict=True))
        for code in codes.loc[codes["dimension"].isin(["industries", "commodities"]), "code"]:
            self.know({(name, *cell): 1 if cell[0] == "make" else -1 for cell in cells if code in cell[1:]})
        parents = {"detail": {}}
        if (folder / "detail/levels.parquet").exists():
            for level, rows in pd.read_parquet(folder / "detail/levels.parquet").groupby("level"):
                parents[level] = dict(zip(rows["code"], rows["parent"], strict=True))
        for level, up in parents.items():
            moved = {cell: (cell[0], up.get(cell[1], cell[1]), up.get(cell[2], cell[2])) for cell in cells}
            sums = [
                ([cell for cell in cells if moved[cell] == (table, *place)], value)
                for table in KEYS
                for place, value in read(folder / level, table).items()
            ]
            for (kind, code), value in read(folder / level, "totals").items():
                if kind != "economy":
                    table, side = SIDES[kind]
                    sums.append(([c for c in cells if c[0] == table and moved[c][side] == code], value))
                elif code == "output":
                    sums.append(([c for c in cells if c[0] == "make"], value))
                else:
                    sums.append(([c for c in cells if dimension[c[2]] == "final_demand"], value))
            for members, value in sums:
                if not np.isnan(value):
                    self.know({(name, *cell): 1 for cell in members}, value - self.unit, value + self.unit)

    def knows_the_sum(self, nation, regions):
        for cell in {cell for name in (nation, *regions) for cell in self.cells(name)}:
            self.know({(nation, *cell): -1} | {(region, *cell): 1 for region in regions})
        return self

    def knows_the_scaling(self, before, after, but=lambda cell: False):
        """Each cell of `after` is that of `before` times a row's and a column's factor, `but` for some.

        The cells that both show put bounds on the log factors, and so on the ratio of each hidden cell.
        """
        cells = [cell for cell in self.cells(after) if (before, *cell) in self.column and not but(cell)]
        lines = sorted({line for table, row, col in cells for line in ((table, 0, row), (table, 1, col))})
        terms = {c: np.array([line in ((c[0], 0, c[1]), (c[0], 1, c[2])) for line in lines], float) for c in cells}
        pairs = {cell: (self.printed[before, *cell], self.printed[after, *cell]) for cell in cells}
        shown = [cell for cell in cells if np.min(pairs[cell]) > self.unit]
        old, new = np.array([pairs[cell] for cell in shown]).reshape(-1, 2).T
        known = np.array([terms[cell] for cell in shown]).reshape(-1, len(lines))
        limits = np.r_[np.log((new + self.unit) / (old - self.unit)), -np.log((new - self.unit) / (old + self.unit))]
        for cell in (cell for cell in cells if np.isnan(pairs[cell]).any() and cell[2] != "M"):
            ends = [linprog(s * terms[cell], np.r_[known, -known], limits, bounds=(-1, 1)) for s in (1, -1)]
            assert [end.status for end in ends] == [0, 0], "the cells are not scaled as this reader thinks"
            self.know({(after, *cell): 1, (before, *cell): -np.exp(ends[0].fun)}, 0, np.inf)
            self.know({(after, *cell): 1, (before, *cell): -np.exp(-ends[1].fun)}, -np.inf, 0)
        return self

    def range(self, keys, own=None):
        """The least and the most that a sum of cells can be. `own` has the cells that this reader knows anyway."""
        entries = [(k, column, by) for k, (terms, *_) in enumerate(self.rows) for column, by in terms.items()]
        rows, columns, values = zip(*entries, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(self.rows), len(self.column)))
        limits = np.r_[[row[2] for row in self.rows], [-row[1] for row in self.rows]]
        matrix, limits = sparse.vstack([matrix, -matrix], "csr")[np.isfinite(limits)], limits[np.isfinite(limits)]
        bounds = [(None, 0) if key[3] == "M" else (0, None) for key in self.column]
        for key, value in (own or {}).items():
            bounds[self.column[key]] = value, value
        aim, ends = np.array([key in keys for key in self.column], float), []
        for sign in (1, -1):
            found = linprog(sign * aim, matrix, limits + 1e-6, bounds=bounds)
            assert found.status in (0, 3), "the releases contradict each other"
            ends.append(sign * (found.fun if found.status == 0 else -np.inf))
        return ends

    def narrowed(self, name, returns, rules, own=None):
        """The sensitive census cells of one release that can be narrowed, and how many were tried."""
        found, tried = [], 0
        for cell, parts in contributions(returns).iterrows():
            if (needed := asked_for(parts, rules)) and (name, *cell) not in (own or {}):
                low, high = self.range([(name, *cell)], own)
                found += [cell] * bool(min(parts.sum() - low, high - parts.sum()) < needed * (1 - 1e-3))
                tried += 1
        return found, tried
