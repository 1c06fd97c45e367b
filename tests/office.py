"""An office's own Dagster definitions, with every name that could clash with a project's."""

import os

import dagster as dg

from makeuse.pipelines.definitions import definitions


@dg.asset(required_resource_keys={"project"})
def warehouse():
    return 1


@dg.op
def pay():
    pass


@dg.job
def build():
    pay()


@dg.io_manager
def unused():
    class Unused(dg.IOManager):
        def handle_output(self, context, obj):
            raise AssertionError("A table went to the office's storage.")

        load_input = handle_output

    return Unused()


OWN = dg.Definitions(
    assets=[warehouse],
    jobs=[build],
    resources={"io_manager": unused, "project": dg.ResourceDefinition.hardcoded_resource("payroll")},
    executor=dg.multiprocess_executor,
)


def with_projects(**roots):
    return dg.Definitions.merge(OWN, *(definitions(root, prefix=prefix) for prefix, root in roots.items()))


def farm_build():
    """For `reconstructable`."""
    return with_projects(farm=os.environ["MAKEUSE_PROJECT"]).resolve_job_def("farm_build")
