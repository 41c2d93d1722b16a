"""Every message in the source can be worded by every front end."""

import ast
import re
from datetime import date
from functools import cache
from string import Formatter

from scorerisk.cli.wording import Wording, of_an_import
from scorerisk.errors import Notice
from scorerisk.library.wording import in_python
from scorerisk.text.messages import Message
from scorerisk.text.wording import fields_in, plain
from tests.support.source import called, modules, templates_of

USERS_TEXT = "'`as_of` {lgd} 1e-05'"


def placeholders(template):
    return {name: form for _, name, form, _ in Formatter().parse(template) if name}


def example(call):
    """The message, with a tiny number or an awkward text for each value."""
    templates = [node.value for node in templates_of(call)]
    values = {}
    for template in templates:
        in_backticks = placeholders("".join(re.findall("`+[^`]*`+", template)))
        for name, form in placeholders(template).items():
            if form.startswith("%Y"):
                values[name] = date(2024, 3, 1)
            elif form:
                values[name] = 12_345_678 if form[-1] in ",d" else 1.5e-7
            else:
                values.setdefault(name, "lgd" if name in in_backticks else USERS_TEXT)
    return Message(*templates, **values)


@cache
def calls():
    return [
        (f"{name}:{node.lineno}", node)
        for name, nodes in modules().items()
        if not name.startswith("text/")
        for node in nodes
        if templates_of(node)
    ]


def test_templates_are_literal_and_get_the_values_that_they_name():
    assert len(calls()) > 300
    for place, call in calls():
        assert all(isinstance(node, ast.Constant) for node in templates_of(call)), place
        passed = {word.arg for word in call.keywords} - {"plain"}
        if called(call) == "Message" and None not in passed:
            assert example(call).values.keys() == passed, place


def test_every_template_reads_plainly_in_a_report():
    faults = []
    for place, call in calls():
        shown = plain(example(call)).replace(USERS_TEXT, "X")
        own_words = re.sub(r'"[^"]*"|\S+\(.*?\)', "X", shown)  # without code, which is quoted
        if re.search(r"`|[a-z]_[a-z]|\de[-+]\d|\bnull\b|(?i:\b(the|an?) (the|an?)\b)", own_words):
            faults.append(f"{place}: {shown}")
    assert not faults, "\n".join(faults)


def test_every_template_keeps_users_text_in_every_front_end():
    front_ends = [in_python, Wording.of_kind("review", None).text, of_an_import("model").text]
    for place, call in calls():
        message = example(call)
        arrived = Notice.from_json(Notice("code", message).to_json()).detail
        assert arrived.template == message.template, place
        for word in front_ends:
            assert word(arrived).count(USERS_TEXT) == message.count(USERS_TEXT), place
        assert len(fields_in(arrived)) <= message.template.count("`") / 2, place
