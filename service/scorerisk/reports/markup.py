"""HTML from templates. Every value is escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from scorerisk.reports.figures import amount, percent

_TEMPLATES = Environment(
    loader=PackageLoader("scorerisk.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.filters |= {"amount": amount, "percent": percent}


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(f"{template}.html").render(values)
