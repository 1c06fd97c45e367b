"""Fill a template. Its style sheet and scripts are written into the page, so that it is one file."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from makeuse.core.version import VERSION
from makeuse.reports.html.blocks import Aside, Chart, Total


@cache
def _environment() -> Environment:
    loader = PackageLoader(__package__)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["list"] = lambda cell: isinstance(cell, list)
    environment.filters["role"] = lambda row: type(row).__name__.lower() if isinstance(row, Total | Aside) else ""
    environment.globals["product"] = f"makeuse {VERSION}"
    environment.globals["inline"] = lambda name: Markup(loader.get_source(environment, name)[0])
    return environment


def render(template: str, **context: Any) -> str:
    page = _environment().get_template(template).render(context)
    # A file's name may hold bytes that are no text, and the page must still be written.
    return page.encode(errors="replace").decode()
