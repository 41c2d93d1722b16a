"""Somebody who called a Python function is told of its keywords."""

from scorerisk.library.keywords import ARGUMENTS
from scorerisk.text.messages import WHOLE_BODY, WHOLE_REQUEST, Message
from scorerisk.text.wording import FrontEndWording, Setting


class _KeywordWording(FrontEndWording):
    def template_of(self, message: Message) -> str:
        return WHOLE_REQUEST.template if message.template == WHOLE_BODY else message.template

    def field(self, path: str, before: str) -> str:
        return f"`{ARGUMENTS.get(path, path)}`"

    def setting(self, setting: Setting, before: str) -> str:
        if setting.within:
            return super().setting(setting, before)
        return f"`{setting.path}={_as_python(setting.value)}`"


def _as_python(value: object) -> str:
    """A query has only texts, so one that spells a whole number or a truth value is that."""
    if not isinstance(value, str):
        return repr(value)
    if value.isdecimal() or value in ("True", "False"):
        return value
    return repr(value) if '"' in value or "\\" in value else f'"{value}"'


def in_python(detail: str) -> Message:
    return _KeywordWording().text(detail)
