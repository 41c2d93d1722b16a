"""The console's pages as HTML, with messages in the words of its forms."""

from collections.abc import Mapping
from typing import Any

from jinja2 import PackageLoader, PrefixLoader

from scorerisk.errors import Notice
from scorerisk.reports.markup import templates
from scorerisk.reports.wording import plain_notice
from scorerisk.text.labels import LABELS
from scorerisk.text.messages import WHOLE_BODY, WHOLE_REQUEST, Message
from scorerisk.text.wording import PlainWording


class _RefusalWording(PlainWording):
    """A refusal is never stored prose, so its finished text, which may be a user's, is kept."""

    def template_of(self, message: Message) -> str:
        if message.template in (WHOLE_BODY, WHOLE_REQUEST):
            return "The choices do not fit together"
        return super().template_of(message)

    def part(self, part: str, before: str) -> str:
        return super().part(part, before) if isinstance(part, Message) else part


def with_labels(detail: str, labels: Mapping[str, str]) -> str:
    """A message that calls each of a form's fields by its label there."""
    quoted_labels = {path: f"“{label}”" for path, label in labels.items()}
    return _RefusalWording(LABELS | quoted_labels).part(detail, "")


def _worded(notice: Notice | Mapping[str, Any]) -> str:
    """A warning or a job's error, which may still be JSON."""
    if not isinstance(notice, Notice):
        notice = Notice.from_json(notice)
    return plain_notice(notice).detail


_TEMPLATES = templates(PrefixLoader({"console": PackageLoader("scorerisk.console")}))
_TEMPLATES.filters["worded"] = _worded


def render(view: str, values: Mapping[str, object]) -> str:
    return _TEMPLATES.get_template(f"console/{view}.html").render(values)
