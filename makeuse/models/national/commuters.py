"""Wages that are paid to people who live outside the region."""

from dataclasses import dataclass

import pandas as pd

from makeuse.core.errors import Problem, RefusalError
from makeuse.core.matrices import to_matrix
from makeuse.models.national.open_model import OpenModel


@dataclass(frozen=True, eq=False)
class Commuting:
    """`shares` is home regions by employers: the part of their labour income that goes there.

    A blank home is not known, and the blank employer stands for any that is not named.
    """

    shares: pd.DataFrame

    @property
    def staying(self) -> pd.Series:
        """The share of each employer's labour income that residents earn."""
        return (1 - self.shares.sum()).clip(lower=0.0)


def commuting(model: OpenModel, rows: pd.DataFrame) -> Commuting:
    """An employer's own rows of `commuters` win over the blank ones, and those over `commuter_share`."""
    employers = model.tables.classifications.purchasers.append(pd.Index([""]))
    rows = rows[rows["industry"].isin(employers)]
    homes = pd.Index(sorted({"", *rows["home"]}), dtype=str)
    shares = to_matrix(rows, "home", "industry", homes, employers, "share")
    if not (rows["industry"] == "").any():
        shares.loc["", ""] = model.settings.commuter_share
    values = shares.to_numpy(copy=True)
    values[:, ~employers.isin(rows["industry"])] = shares[[""]].to_numpy()
    return Commuting(pd.DataFrame(values, homes, employers))


def check_commuters(rows: pd.DataFrame, region: str, file: str | None) -> None:
    totals = rows.groupby("industry")["share"].transform("sum")
    problems = [
        Problem(
            f"The shares of {row.industry or 'the blank industry'} sum to {totals[row.Index]:.4g}, which is more than "
            "all its wages. Give each home region's share of them.",
            file,
            int(row.line),
            "share",
        )
        for row in rows[totals > 1 + 1e-9].drop_duplicates("industry").itertuples()
    ]
    message = f"{region} is this region. Give only those who live elsewhere: residents earn the rest."
    at_home = rows["home"].str.casefold() == region.casefold()
    problems += [Problem(message, file, int(line), "home") for line in rows.loc[at_home, "line"]]
    if problems:
        raise RefusalError(*problems)
