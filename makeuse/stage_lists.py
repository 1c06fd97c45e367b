"""The one list of each job's stages. Dagster's assets and the chain that runs in one process are both made from it."""

from makeuse.compilation.compilation_stages import COMPILATION
from makeuse.disclosure.disclosure_stage import further_public_tables, public_release
from makeuse.models.interregional.regional_stages import REGIONS
from makeuse.models.model_stages import MODELS
from makeuse.models.uncertainty.interval_stage import multiplier_intervals
from makeuse.reports.own_expectations.expectation_stage import own_expectations
from makeuse.reports.publication_stages import PUBLICATION

# One region and year. Publication takes the outcomes of all the stages before it, and so waits for every check.
BUILD_STAGES = (
    *(*COMPILATION, *MODELS, multiplier_intervals),
    *(public_release, further_public_tables, own_expectations, *PUBLICATION),
)
# All the regions of a year.
YEAR_STAGES = REGIONS
