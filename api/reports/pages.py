"""Fills the templates. Everything is escaped, and a page asks for nothing from anywhere."""

import re
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from api.reports.axes import value_axis
from api.reports.shortlist import MOST_CHARTS, MOST_ROWS
from api.reports.wording import FILTERS

CONTENT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'self'"
)


class _JsonEnvironment(Environment):
    def getattr(self, obj: Any, attribute: str) -> Any:
        # A result's field `values` must win over the dictionary's method.
        return (
            obj[attribute] if isinstance(obj, dict) and attribute in obj else super().getattr(obj, attribute)
        )


_templates = _JsonEnvironment(
    loader=PackageLoader("api.reports"),
    autoescape=True,
    undefined=StrictUndefined,
)
_templates.filters.update({each.__name__: each for each in FILTERS})
_templates.globals.update(
    CONTENT_POLICY=CONTENT_POLICY, MOST_CHARTS=MOST_CHARTS, MOST_ROWS=MOST_ROWS, value_axis=value_axis
)


def render_page(name: str, **values: Any) -> str:
    return re.sub(r"\n\s+", "\n", _templates.get_template(f"{name}.html").render(values))
