"""Every stage of a build, judged and published, without the seconds that a Dagster run takes."""

from makeuse.compilation.chain import Compiled
from makeuse.core.partitions import only
from makeuse.core.stages import run_stages
from makeuse.files.project_files import list_partitions
from makeuse.stage_lists import BUILD_STAGES
from makeuse.warehouse.staging import Run


def built(root, region=None, year=None, until="warehouse"):
    partition = only(list_partitions(root), region, year, "folder of extracts")
    return Compiled(run_stages(BUILD_STAGES, Run(root, partition), {}, until))
