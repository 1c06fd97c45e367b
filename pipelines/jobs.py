"""The two jobs over a region and year, and the one over all the regions of a year."""

import dagster as dg

from makeuse.assets.stage_assets import BUILD_ASSETS, YEAR_ASSETS
from makeuse.compilation.stored_estimates import REBALANCE

BUILD = "build"
INTERREGIONAL = "interregional"
_HOW = "To run it, choose Materialize all, and then the region and year."

build = dg.define_asset_job(
    BUILD, BUILD_ASSETS, description=f"Compile a region and year from its extracts, and publish it. {_HOW}"
)
rebalance = dg.define_asset_job(
    REBALANCE,
    BUILD_ASSETS,
    description=f"Apply the ledger to the stored first estimates, balance again, and publish a new version. {_HOW}",
)
interregional = dg.define_asset_job(
    INTERREGIONAL,
    YEAR_ASSETS,
    description="Join the built regions of a year through their trade, and publish the interregional model.",
)
