"""Recover hidden returns from the digits of one release. Nothing here imports makeuse.

Each balanced cell is a whole number of the returns' unit, times a factor of its row and a factor of its column.
"""

import numpy as np
import pandas as pd
from disclosure.reader import read

# Balancing is thought to move a cell by less than this share.
MOVE = 0.05


def factors(cells, error):
    """The first row and column factors found that make every shown cell whole, as a matrix of their products."""
    values = cells.to_numpy()
    down, across = (np.argsort(np.isnan(values).sum(axis=axis), kind="stable") for axis in (1, 0))
    lines = [line for pair in zip(across, down, strict=True) for line in enumerate(pair)]
    del lines[1]

    def search(known, step):
        if step == len(lines):
            return np.outer(known[1], known[0])
        side, line = lines[step]
        scaled = (values[:, line] if side == 0 else values[line]) / known[1 - side]
        scaled = scaled[~np.isnan(scaled)]
        for whole in range(int(scaled.max() * (1 - 2 * MOVE)), int(scaled.max() * (1 + 2 * MOVE)) + 1):
            counts = scaled * whole / scaled.max()
            if np.abs(counts - np.rint(counts)).max() <= 6 * error:
                tried = [part.copy() for part in known]
                tried[side][line] = scaled.max() / whole
                if (found := search(tried, step + 1)) is not None:
                    return found
        return None

    start = [np.full(len(across), np.nan), np.where(np.arange(len(down)) == down[0], 1.0, np.nan)]
    return pd.DataFrame(search(start, 0), *cells.axes)


def candidates(folder, block, cell, grain, known_factors=None):
    """The returns that a hidden cell of Use could hold, given that its row hides one other cell."""
    error = max(float(pd.read_parquet(folder / "about.parquet")["within"].iloc[0]) / grain, 1e-9)
    use = pd.Series(read(folder, "use")).unstack(fill_value=0.0) / grain
    scales = factors(use.loc[block], error) if known_factors is None else known_factors
    row, column = cell
    (other,) = use.columns[use.loc[row].isna()].drop(column)
    rest = read(folder, "totals")["commodities", row] / grain - use.loc[row].sum()
    own = np.arange(1, int(rest * (1 + MOVE)))
    others = (rest - own * scales.at[cell]) / scales.at[row, other]
    return own[(others > 0) & (np.abs(others - np.rint(others)) <= 3 * error)] * grain
