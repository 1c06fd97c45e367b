"""The two jobs over a region and year, and the one over all the regions of a year."""

from makeuse.compilation.stored_estimates import REBALANCE

BUILD = "build"
INTERREGIONAL = "interregional"
_HOW = "To run it, choose Materialize all, and then the region and year."

DESCRIPTIONS = {
    BUILD: f"Compile a region and year from its extracts, and publish it. {_HOW}",
    REBALANCE: f"Apply the ledger to the stored first estimates, balance again, and publish a new version. {_HOW}",
    INTERREGIONAL: "Join the built regions of a year through their trade, and publish the interregional model.",
}
