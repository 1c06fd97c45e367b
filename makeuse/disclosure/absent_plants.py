"""The establishments of the frame that no return covers. Other returns' weights stand for them."""

import pandas as pd

from makeuse.core.inputs import Inputs
from makeuse.files.firm_names import likely_name

# An enterprise with less of what its industry left unreported is one of many small contributors.
LEAST_NAMED = 0.02
# Smaller ones are not searched for other spellings, which would be slow in a large frame.
LEAST_POOLED = 0.001


def frame_plants(inputs: Inputs) -> pd.DataFrame | None:
    """The frame's enterprise, industry and size, and whether each establishment `responded`."""
    if (frame := inputs.extract("frame")).empty:
        return None
    plants = inputs.extract("manufactures")[["establishment", "enterprise"]].drop_duplicates("establishment")
    plants, listed = plants.astype("str"), frame[["establishment", "enterprise"]].astype("str")
    by_return = listed["establishment"].map(_owners(plants).set_axis(plants["establishment"])).astype("str")
    # An owner that the returns name otherwise goes by that name, for its absent establishments too.
    owner = by_return.fillna(by_return.groupby(_owners(listed)).transform("first")).fillna(_owners(listed))
    excluded = inputs.decisions.loc[inputs.decisions["action"] == "exclude", "establishment"].unique()
    responded = by_return.notna() & ~listed["establishment"].isin(excluded)
    return frame[["industry", "size"]].astype({"industry": "str"}).assign(enterprise=owner, responded=responded)


def unreported_shares(frame: pd.DataFrame | None, returns: pd.DataFrame) -> pd.DataFrame:
    """Each enterprise's `share` of its industry's size that no return covers. The small ones have a blank name."""
    if frame is None:
        return pd.DataFrame({"industry": [], "enterprise": []}, dtype=str).assign(share=0.0)
    spelt = {likely_name(name): name for name in returns["enterprise"].unique().tolist()}
    # A return may have been sent and not used.
    used = [name for name in frame.loc[frame["responded"], "enterprise"].unique() if likely_name(name) in spelt]
    absent = frame[~(frame["responded"] & frame["enterprise"].isin(used)) & (frame["size"] > 0)]
    shares = _by_owner(absent.assign(share=absent["size"] / absent.groupby("industry")["size"].transform("sum")))

    large = shares.loc[shares["share"] >= LEAST_POOLED, "enterprise"].unique().tolist()
    pooled = {name: spelt.setdefault(likely_name(name), name) for name in large}
    shares = _by_owner(shares.assign(enterprise=shares["enterprise"].map(pooled).astype("str").fillna("")))
    return _by_owner(shares.assign(enterprise=shares["enterprise"].where(shares["share"] >= LEAST_NAMED, "")))


def _owners(plants: pd.DataFrame) -> pd.Series:
    return plants["enterprise"].mask(plants["enterprise"] == "", plants["establishment"])


def _by_owner(shares: pd.DataFrame) -> pd.DataFrame:
    return shares.groupby(["industry", "enterprise"], as_index=False)["share"].sum()
