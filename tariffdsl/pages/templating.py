"""Fills the templates. Everything put into one is escaped."""

from functools import cache

import jinja2

from tariffdsl.base.exact import polish


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tariffdsl.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["polish"] = polish
    return environment


def page(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values) + "\n"
