"""What each establishment reported the last time, as the build of the year before used it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from makeuse.core.array_types import Floats
from makeuse.core.inputs import Inputs
from makeuse.core.partitions import Partition
from makeuse.core.schemas.survey_tables import RETURN_LINES
from makeuse.surveys.plant_returns import MADE, Returns
from makeuse.warehouse.builds import parquet_file
from makeuse.warehouse.other_years import reference_build

_KEY = ["establishment", "flow", "item"]


@dataclass(frozen=True, eq=False)
class LastReturns:
    """`output` is by establishment. `lines` has NaN for what was imputed, which confirms nothing."""

    output: pd.Series
    lines: pd.DataFrame

    def beside(self, returns: Returns) -> Floats:
        """Last time's value of today's lines: zero if the plant left out what others reported, and NaN if unknown."""
        if self.lines.empty:
            return np.full(len(returns.lines), np.nan)
        today = [returns.lines[name].cat for name in _KEY]
        then = [
            pd.Categorical(self.lines[name]).set_categories(now.categories).codes
            for name, now in zip(_KEY, today, strict=True)
        ]
        shape = [len(now.categories) + 1 for now in today]
        keys = pd.Index(np.ravel_multi_index([codes.astype(np.int64) + 1 for codes in then], shape))
        values = pd.Series(self.lines["used"].to_numpy(), keys)[~keys.duplicated()]
        wanted = np.ravel_multi_index([now.codes.to_numpy(np.int64) + 1 for now in today], shape)
        was_asked = returns.items(self.lines["item"].unique()) & returns.flows(*self.lines["flow"].unique())
        unreported = np.where(
            was_asked
            & returns.on_lines(pd.Series(True, self.output.index).reindex(returns.plants.index, fill_value=False)),
            0.0,
            np.nan,
        )
        at = values.index.get_indexer(wanted)
        return np.where(at >= 0, values.to_numpy()[at], unreported)

    def large_purchases(self, least: float) -> pd.DataFrame:
        """Establishment, flow, item and `share` of output, where that was at least so much."""
        share = self.lines["used"] / self.lines["establishment"].map(self.output).astype(float)
        large = self.lines.assign(share=share)[(self.lines["flow"] == "purchases") & share.between(least, 1)]
        return large[[*_KEY, "share"]].astype(dict.fromkeys(_KEY, "str"))


def last_returns(inputs: Inputs) -> LastReturns:
    build = reference_build(inputs.root, Partition(inputs.region, inputs.year), inputs.settings.series)
    if build is None or RETURN_LINES.name not in build.manifest.every_table:
        return LastReturns(pd.Series(dtype=float), RETURN_LINES.empty())
    path, digest = build.folder / RETURN_LINES.file, build.manifest.every_table[RETURN_LINES.name]
    with parquet_file(path, digest, read_dictionary=_KEY) as file:
        lines = file.read([*_KEY, "used", "imputed"]).to_pandas()
    lines = lines[lines["used"].fillna(0.0) != 0]
    made = lines[lines["flow"].isin(MADE)].groupby("establishment", observed=True)
    output = made["used"].sum()[~made["imputed"].all()]
    return LastReturns(
        output.set_axis(output.index.astype("str")), lines.assign(used=lines["used"].mask(lines["imputed"]))
    )
