"""The pages of routes and fields, from the OpenAPI document."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from scorerisk.api.app import create_app
from tools.reference.markdown import anchor, page, table

Json = dict[str, Any]

_ANALYSES = "/v1/analyses/"
_SHARED = "shared"
"""The page of the objects that belong to several others equally."""
_PAGE_OF_TAG = {"aliases": "models", "reports": "jobs", "audit": "keys", "health": "jobs"}
_REFERENCE = re.compile(r'"#/components/schemas/([^"]+)"')
_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}
_ANY_VALUE = {"number", *_WORDS.values()}
_DEFAULT_OBJECT = re.compile(r" ?If left out, \{.*\}\.$", re.DOTALL)
"""The object's own table has these defaults."""


def _names_in(part: Any) -> list[str]:
    return list(dict.fromkeys(_REFERENCE.findall(json.dumps(part))))


def _either(types: list[str]) -> str:
    words = [word for word in types if word != "null"]
    if _ANY_VALUE.issubset(words):
        words = ["value" if word in _ANY_VALUE else word for word in words]
    return " or ".join(dict.fromkeys(words))


def _is_a_list(name: str) -> bool:
    """Whether it is `{items, next}`, which the page of routes describes once."""
    return name.startswith("Items_")


@dataclass(frozen=True)
class _Operation:
    method: str
    path: str
    details: Json

    @property
    def kind(self) -> str | None:
        """The analysis that it queues, if any."""
        return self.path.removeprefix(_ANALYSES) if self.path.startswith(_ANALYSES) else None

    @property
    def title(self) -> str:
        return f"{self.method.upper()} {self.path}"

    @property
    def question(self) -> str:
        return str(self.details.get("description", "")).split("\n\n")[0]

    def bodies(self) -> list[str]:
        return _names_in(self.details.get("requestBody"))

    def answers(self) -> list[str]:
        responses = self.details["responses"]
        return _names_in([responses[status] for status in responses if status.startswith("2")])


class _Fields:
    """Gives each object one place: the page of the route that reaches it in the fewest steps."""

    def __init__(self, document: Json) -> None:
        self.schemas: Json = document["components"]["schemas"]
        self.operations = [
            _Operation(method, path, details)
            for path, methods in document["paths"].items()
            for method, details in methods.items()
        ]
        self.places: dict[str, tuple[str, str]] = {}
        """For each object, its page and its heading."""
        self.contents: dict[str, list[str]] = defaultdict(list)
        self._place_all()

    def _place_all(self) -> None:
        jobs, level = set(), defaultdict(set)
        for operation in self.operations:
            if operation.kind:
                (job,) = operation.answers()
                jobs.add(job)
                (request,) = operation.bodies()
                (result,) = _names_in(self.schemas[job]["properties"]["result"])
                self._place(request, operation.kind, "Request")
                self._place(result, operation.kind, "Result")
                level[request].add(operation.kind)
                level[result].add(operation.kind)
        for operation in self.operations:
            tag = operation.details["tags"][0]
            for name in operation.bodies() + operation.answers():
                if not operation.kind and name not in jobs:
                    level[name].add(_PAGE_OF_TAG.get(tag, tag))
        level["Problem"].add(_SHARED)
        while level:
            level = self._place_level(level)

    def _place_level(self, level: dict[str, set[str]]) -> defaultdict[str, set[str]]:
        """Takes objects with the pages that lead to them, and gives the same for their parts."""
        for name, leading in level.items():
            if name not in self.places and not _is_a_list(name):
                self._place(name, min(leading) if len(leading) == 1 else _SHARED, name)
        parts: defaultdict[str, set[str]] = defaultdict(set)
        for name, leading in level.items():
            for part in _names_in(self.schemas[name]):
                if part not in self.places:
                    parts[part] |= leading
        return parts

    def _place(self, name: str, page_name: str, heading: str) -> None:
        self.places[name] = (page_name, heading)
        self.contents[page_name].append(name)

    def link(self, name: str, folder: str = "") -> str:
        if _is_a_list(name):
            items = self.schemas[name]["properties"]["items"]["items"]
            return f"a page of {self.type_of(items, folder)}"
        page_name, heading = self.places[name]
        return f"[{name}]({folder}{page_name}.md#{anchor(heading)})"

    def type_of(self, schema: Json, folder: str = "") -> str:
        if "$ref" in schema:
            return self.link(schema["$ref"].rpartition("/")[2], folder)
        if choices := schema.get("anyOf") or schema.get("oneOf"):
            return _either([self.type_of(choice, folder) for choice in choices])
        if "const" in schema or "enum" in schema:
            values = schema.get("enum") or [schema["const"]]
            return ", ".join(f"`{value}`" for value in values)
        if "prefixItems" in schema:
            return f"[{', '.join(self.type_of(item, folder) for item in schema['prefixItems'])}]"
        if schema.get("items"):
            return f"list of {self.type_of(schema['items'], folder)}"
        if isinstance(values := schema.get("additionalProperties"), dict) and values:
            return f"{self.type_of(values, folder)}, by name"
        word: str = schema.get("type", "any")
        return _WORDS.get(word, word)

    def section(self, name: str, is_sent: bool) -> Iterator[str]:
        schema = self.schemas[name]
        yield f"## {self.places[name][1]}"
        yield schema.get("description", "")
        if "properties" not in schema:
            yield self.type_of(schema)
        rows = []
        for field_name, field in schema.get("properties", {}).items():
            meaning = _DEFAULT_OBJECT.sub("", field.get("description", ""))
            if is_sent and field_name in schema.get("required", ()):
                meaning = f"**Required.** {meaning}"
            rows.append((f"`{field_name}`", self.type_of(field), meaning))
        yield table(("Field", "Type", "Meaning"), rows)

    def sent(self) -> set[str]:
        """The objects that a request may hold."""
        found = set()
        waiting = [name for operation in self.operations for name in operation.bodies()]
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += _names_in(self.schemas[name])
        return found


def _route(operation: _Operation, fields: _Fields) -> Iterator[str]:
    yield f"### {operation.title}"
    yield operation.details.get("description", "")
    facts = []
    if scope := operation.details.get("x-scope"):
        facts.append(f"It needs the scope `{scope}`.")
    for verb, names in (("takes", operation.bodies()), ("gives", operation.answers())):
        shown = [name for name in names if name in fields.places or _is_a_list(name)]
        if shown:
            facts.append(f"It {verb} {' or '.join(fields.link(n, 'fields/') for n in shown)}.")
    yield " ".join(facts)
    rows = [
        (
            f"`{parameter['name']}`",
            fields.type_of(parameter["schema"], "fields/"),
            parameter.get("description", "") + _default_of(parameter["schema"]),
        )
        for parameter in operation.details.get("parameters", ())
        if parameter["in"] == "query"
    ]
    yield table(("Query parameter", "Type", "Meaning"), rows)


def _default_of(schema: Json) -> str:
    if schema.get("default") is None:
        return ""
    return f" If left out, {json.dumps(schema['default'])}."


def _routes(document: Json, fields: _Fields) -> str:
    blocks = [
        "[API](../using/api.md) has what the routes share. A page of things is `{items, next}`. "
        f"`POST {_ANALYSES}KIND` queues a job, and [Fields](fields.md) lists the kinds."
    ]
    for tag in document["tags"]:
        blocks += [f"## {tag['name'].capitalize()}", tag["description"]]
        for operation in fields.operations:
            if tag["name"] in operation.details["tags"] and not operation.kind:
                blocks += _route(operation, fields)
    return page("Routes", *blocks)


def pages() -> dict[str, str]:
    document = create_app(None).openapi()
    fields = _Fields(document)
    about = {operation.kind: operation.question for operation in fields.operations}
    about |= {tag["name"]: tag["description"] for tag in document["tags"]}
    about[_SHARED] = "Objects that several requests or results have."
    sent = fields.sent()
    found = {}
    for page_name, names in fields.contents.items():
        sections = [block for name in names for block in fields.section(name, name in sent)]
        found[f"fields/{page_name}.md"] = page(f"Fields: {page_name}", about[page_name], *sections)
    found["fields.md"] = page(
        "Fields",
        "Every field of every request and result. In Python, a request's fields are the keywords "
        "of its function. A result's field is null where it was not asked for, or where the data "
        "leave it undefined. The type `value` is whatever a cell may hold: a number, a text, true "
        "or false.",
        table(
            ("Page", "About"),
            [(f"[{name}](fields/{name}.md)", about[name]) for name in fields.contents],
        ),
    )
    found["routes.md"] = _routes(document, fields)
    return found
