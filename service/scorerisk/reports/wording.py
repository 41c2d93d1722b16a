"""Warnings for a reader who has never seen the API."""

from scorerisk.book.plain_rules import plain_bin as plain_bin  # its released import path
from scorerisk.errors import Notice
from scorerisk.text.messages import Message
from scorerisk.text.old_messages import read_old_message
from scorerisk.text.wording import plain


def plain_notice(notice: Notice) -> Notice:
    detail = notice.detail
    if not isinstance(detail, Message):
        detail = read_old_message(detail, notice.code)
    return Notice(notice.code, plain(detail))
