"""The codes of a year's tables, with their titles, kinds and parents."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from makeuse.core.kinds import BROAD, LEVIED_MARGINS, SUPPLIED_MARGINS
from makeuse.core.schemas.account_tables import CODES, IDLE_CODES, LEVELS

LEVEL_PREFIX = "level_"
DUMMY_PREFIX = "CONF"
DIMENSIONS = ("commodities", "industries", "final_demand", "primary_inputs", "margins")
# A classification with no more than this many codes without cells keeps them all in its matrices.
MOST_IDLE = 1_000

# Final-demand kinds that hold supply, written as negative demand.
SUPPLY_KINDS = ("imports", "inventory_withdrawals", "government_sales")
INVENTORY_KINDS = ("inventories", "inventory_additions", "inventory_withdrawals")
EXPORT_KINDS = ("exports", "re_exports")
# The kinds that leakage shares tell apart from domestic use.
LEAKAGE_KINDS = (*SUPPLY_KINDS, *EXPORT_KINDS)

# The classifications down the side and across the top of each table.
AXES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "make": (("industries",), ("commodities",)),
    "use": (("commodities", "primary_inputs"), ("industries", "final_demand")),
}
# The ledger can correct margins' totals too.
LEDGER_AXES = AXES | {"margin_totals": (("margins",), ("commodities",))}


@dataclass(frozen=True, eq=False)
class Classifications:
    """Each frame is indexed by code, in the user's order, with `title`, `kind` and any `level_<name>` columns.

    `margins` has `goes_to`, and may lack `kind`. Where codes without cells were left out, `listed` has them all.
    """

    commodities: pd.DataFrame
    industries: pd.DataFrame
    final_demand: pd.DataFrame
    primary_inputs: pd.DataFrame
    margins: pd.DataFrame
    listed: "Classifications | None" = None

    def frame(self, dimension: str) -> pd.DataFrame:
        return getattr(self, dimension)

    def codes(self, *dimensions: str) -> pd.Index:
        return pd.Index([code for dimension in dimensions for code in self.frame(dimension).index.tolist()], dtype=str)

    @cached_property
    def inputs(self) -> pd.Index:
        return self.codes("commodities", "primary_inputs")

    @cached_property
    def purchasers(self) -> pd.Index:
        return self.codes("industries", "final_demand")

    def of_kind(self, dimension: str, *kinds: str) -> pd.Index:
        """The codes of these kinds. A broad kind includes its narrow ones."""
        frame, broad = self.frame(dimension), BROAD[dimension]
        return frame.index[np.array([k in kinds or broad.get(k) in kinds for k in frame["kind"].tolist()], bool)]

    def broad_kinds(self, dimension: str) -> pd.Series:
        return self.frame(dimension)["kind"].replace(BROAD[dimension])

    @cached_property
    def margin_kinds(self) -> pd.Series:
        """Blank for a margin without a kind, or with one that does not fit what it goes to."""
        said = self.margins.get("kind", pd.Series("", self.margins.index)).fillna("").astype(str)
        said = said.str.casefold().str.replace(" ", "_")
        supplied = self.margins["goes_to"].isin(self.commodities.index)
        return said.where(said.isin(SUPPLIED_MARGINS).where(supplied, said.isin(LEVIED_MARGINS)), "")

    def margins_of_kind(self, *kinds: str) -> pd.Index:
        return self.margins.index[self.margin_kinds.isin(kinds).to_numpy()]

    @cached_property
    def import_columns(self) -> pd.Index:
        """The columns of imports proper, which may hold a residual: not the CIF/FOB adjustment."""
        return self.of_kind("final_demand", "imports").drop(self.of_kind("final_demand", "cif_fob"))

    def titles(self, *dimensions: str) -> pd.Series:
        return pd.concat([self.frame(dimension)["title"] for dimension in dimensions])

    @cached_property
    def levels(self) -> tuple[str, ...]:
        """The names of the aggregation levels that any classification has."""
        columns = {column for dimension in DIMENSIONS for column in self.frame(dimension)}
        return tuple(sorted(c.removeprefix(LEVEL_PREFIX) for c in columns if c.startswith(LEVEL_PREFIX)))

    def parents(self, dimension: str, level: str) -> pd.Series:
        """Each code's parent at a level. In a classification without that level, a code is its own parent."""
        frame = self.frame(dimension)
        column = LEVEL_PREFIX + level
        return frame[column] if column in frame else frame.index.to_series()

    def groups(self, *dimensions: str) -> dict[str, list[str]]:
        """The codes that each name stands for: a code itself, a level's code its members, and blank all.

        A name that is both a code and a level's code is the code; one that serves at several levels is the widest.
        """
        members: dict[str, list[str]] = {}
        for level in self.levels:
            at_level: dict[str, list[str]] = {}
            for dimension in dimensions:
                for code, parent in self.parents(dimension, level).items():
                    at_level.setdefault(parent, []).append(code)
            members |= {name: codes for name, codes in at_level.items() if len(codes) > len(members.get(name, ()))}
        codes = self.codes(*dimensions).tolist()
        return members | {code: [code] for code in codes} | {"": codes}

    def dummies(self, dimension: str) -> pd.Index:
        """The dummy confidential codes. A user's own code that begins alike, such as CONFECT, is not one."""
        codes = self.frame(dimension).index
        return codes[[code == DUMMY_PREFIX or code.startswith(f"{DUMMY_PREFIX}_") for code in codes.tolist()]]

    def with_dummy(self, code: str, title: str) -> "Classifications":
        """With one more industry and commodity, which is its own parent at every level."""

        def extended(frame: pd.DataFrame) -> pd.DataFrame:
            row = dict.fromkeys(frame.columns, code) | {"title": title, "kind": "ordinary"}
            return frame if code in frame.index else pd.concat([frame, pd.DataFrame(row, index=[code])])

        return replace(self, commodities=extended(self.commodities), industries=extended(self.industries))

    def without(self, idle: Mapping[str, "pd.Index | pd.Series"]) -> "Classifications":
        """`idle` has the codes to leave out, by dimension."""
        frames: dict[str, Any] = {name: self.frame(name).drop(index=list(codes)) for name, codes in idle.items()}
        return replace(self, listed=self.listed or self, **frames) if frames else self

    def with_idle(self, wanted: Collection[str] | None = None) -> "Classifications":
        """With these, or all, of the codes that were left out, in their places."""
        if self.listed is None:
            return self
        frames: dict[str, Any] = {}
        for name in DIMENSIONS:
            own, every = self.frame(name), self.listed.frame(name)
            back = every if wanted is None else every[every.index.isin([*wanted, *own.index])]
            frames[name] = pd.concat([back, own[~own.index.isin(every.index)]])
        return replace(self, **frames)

    def listed_tables(self) -> dict[str, pd.DataFrame]:
        """`codes` and `levels` with every code, and which of them were left out."""
        if self.listed is None:
            return self.to_tables()
        every = self.with_idle()
        idle = [(name, code) for name in DIMENSIONS for code in every.codes(name).difference(self.codes(name))]
        return every.to_tables() | {IDLE_CODES.name: pd.DataFrame(idle, columns=IDLE_CODES.names)}

    def to_tables(self) -> dict[str, pd.DataFrame]:
        codes, levels = [], []
        for dimension in DIMENSIONS:
            frame = self.frame(dimension)
            columns = {name: values.tolist() for name, values in frame.items()}
            for position, code in enumerate(frame.index.tolist()):
                row = {name: values[position] for name, values in columns.items()}
                codes.append((dimension, position, code, row["title"], row.get("kind", ""), row.get("goes_to", "")))
                levels += [
                    (dimension, column.removeprefix(LEVEL_PREFIX), code, parent)
                    for column, parent in row.items()
                    if column.startswith(LEVEL_PREFIX)
                ]
        return {
            CODES.name: pd.DataFrame(codes, columns=CODES.names),
            LEVELS.name: pd.DataFrame(levels, columns=LEVELS.names),
        }

    @classmethod
    def from_tables(cls, codes: pd.DataFrame, levels: pd.DataFrame) -> "Classifications":
        frames, ordered = {}, codes.sort_values("position").set_index("code")
        for dimension in DIMENSIONS:
            described = ordered[["title", *["goes_to"] * (dimension == "margins"), "kind"]]
            frames[dimension] = described[ordered["dimension"].to_numpy() == dimension]
        for (dimension, level), parents in levels.groupby(["dimension", "level"]) if len(levels) else ():
            frames[dimension] = frames[dimension].assign(**{LEVEL_PREFIX + level: parents.set_index("code")["parent"]})
        return cls(**frames, listed=None)
