"""HTML from templates. Every value is escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from scorerisk.reports.parts import Light
from scorerisk.reports.wording import plain
from scorerisk.text.figures import amount

_TEMPLATES = Environment(
    loader=PackageLoader("scorerisk.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.filters |= {"amount": amount, "plain": plain}
_TEMPLATES.tests |= {"light": lambda cell: isinstance(cell, Light)}


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(f"{template}.html").render(values)
