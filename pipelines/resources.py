"""What assets are given: the project folder."""

import dagster as dg


class ProjectFolder(dg.ConfigurableResource["ProjectFolder"]):
    """The project folder."""

    root: str
