"""Fills the templates. Everything put into one is escaped."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

import jinja2

from tariffdsl.base.exact import polish

# This stands in for the frame that every page extends.
_FRAMELESS = {"page.html": "<style>{% block style %}{% endblock %}</style>\n{% block body %}{% endblock %}"}
_IS_EMBEDDED = ContextVar("is_embedded", default=False)


def environment_with(*loaders: jinja2.BaseLoader) -> jinja2.Environment:
    """Make an environment that looks for a template in these places, and then among the pages' own."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([*loaders, jinja2.PackageLoader("tariffdsl.pages")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["polish"] = polish
    return environment


@cache
def _environment(*, is_embedded: bool) -> jinja2.Environment:
    return environment_with(jinja2.DictLoader(_FRAMELESS)) if is_embedded else environment_with()


@contextmanager
def embedding() -> Iterator[None]:
    """Inside the block, make each page without its frame, to stand in another page that has the frame."""
    token = _IS_EMBEDDED.set(True)
    try:
        yield
    finally:
        _IS_EMBEDDED.reset(token)


def page(template: str, **values: object) -> str:
    return _environment(is_embedded=_IS_EMBEDDED.get()).get_template(template).render(values) + "\n"
