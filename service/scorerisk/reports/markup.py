"""HTML from templates. Every value is escaped."""

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined

from scorerisk.reports.parts import LightCell
from scorerisk.text.figures import amount
from scorerisk.text.wording import plain


def templates(*others: BaseLoader) -> Environment:
    """Those of the reports, and any others that build on them."""
    environment = Environment(
        loader=ChoiceLoader([*others, PackageLoader("scorerisk.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"amount": amount, "plain": plain}
    environment.tests |= {"light": lambda cell: isinstance(cell, LightCell)}
    return environment


_TEMPLATES = templates()


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(f"{template}.html").render(values)
