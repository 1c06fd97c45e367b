"""Where a return and its size disagree, which of the two is wrong."""

import numpy as np
import pandas as pd

from makeuse.surveys.editing.ratio_bounds import NEAR, logarithm

# An industry's total can tell only if the disagreement is at least this share of it.
_TELLING = 0.08
# A size this far from those of its stratum is wrong, if the output is within the next factor of theirs.
_ODD_SIZE, _ORDINARY_OUTPUT = np.log(100), np.log(10)


def size_evidence(plants: pd.DataFrame, frame: pd.DataFrame, totals: pd.Series) -> pd.DataFrame:
    """`has_wrong_size` and `is_unsure`. The last return decides, or else the industry's total, or else the stratum.

    `plants` has the `output` reported, the `usual` one, the one `before`, and the `factor` of a suspected slip.
    """
    output, usual, size = plants["output"], plants["usual"], plants["size"].where(plants["size"] > 0)
    as_reported, as_sized = (_distance(figure, plants["before"]) < NEAR for figure in (output, usual))

    total = plants["industry"].map(totals).astype(float).where(plants["frame_industry"] == plants["industry"])
    sound = (plants["factor"] == 1) & (_distance(output, usual) < NEAR)
    sums = pd.DataFrame({"output": output, "size": size}).where(sound).groupby(plants["industry"]).transform("sum")
    ratio = (sums["output"] / sums["size"]).fillna(usual / size)
    shortfall = total - ratio * plants["industry"].map(frame.groupby("industry")["size"].sum()).astype(float)
    excess = output - ratio * size
    can_tell = excess.abs() > _TELLING * total
    is_needed = can_tell & ((shortfall - excess).abs() < np.minimum(shortfall.abs(), 0.75 * excess.abs()))

    listed = frame[frame["size"] > 0].groupby(["industry", "stratum"])["size"].agg(["median", "min"])
    peers = plants[["frame_industry", "stratum"]].join(listed, on=["frame_industry", "stratum"])
    typical = peers["median"].fillna(size.groupby(plants["industry"]).transform("median")) * usual / size
    is_odd = (_distance(usual, typical) > _ODD_SIZE) & (_distance(output, typical) < _ORDINARY_OUTPUT)

    is_wrong = size.notna() & (as_reported | (~as_sized & (is_needed | (~can_tell & is_odd))))
    # A plant may have closed early or grown a hundredfold, and a frame may hold 1 or 1,000 for an unknown size.
    is_placeholder = (np.log10(size) % 1 == 0) | (size <= peers["min"])
    is_sure = can_tell | (as_sized & (plants["factor"] != 100)) | ((plants["factor"] > 100) & ~is_placeholder)
    return pd.DataFrame({"has_wrong_size": is_wrong, "is_unsure": ~is_sure & (plants["factor"] != 1)})


def _distance(one: pd.Series, other: pd.Series) -> pd.Series:
    return pd.Series(np.abs(logarithm(one / other)), one.index)
