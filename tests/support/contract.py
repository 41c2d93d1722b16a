"""The changes to an OpenAPI document that would break a client."""

_TIGHTER = {max: ("minimum", "exclusiveMinimum", "minLength", "minItems")}
_TIGHTER[min] = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")

_WITHDRAWN = [
    (path, name)
    for path in ("/v1/models/{model_id}/check", "/v1/analyses/instability-map")
    for name in ("shape", "max_difference", "neighbours", "min_outliers")
] + [("/v1/analyses/fit", "missing")]
_WITHDRAWN += [("/v1/analyses/stress", name) for name in ("process", "simulations")]  # by `method`
_UNTRUE_DEFAULTS = {f"post {path} body application/json.{name}" for path, name in _WITHDRAWN}
"""Leaving these out never meant the default that was once offered, so it may go."""


def breaks(old, new):
    def choices(document, schema):
        if "$ref" in schema:
            return choices(
                document, document["components"]["schemas"][schema["$ref"].split("/")[-1]]
            )
        if options := schema.get("anyOf") or schema.get("oneOf"):
            return [each for option in options for each in choices(document, option)]
        return [schema]

    def compare(was, now, at, sent):
        stated, current = (each.get("default", each.get("x-default")) for each in (was, now))
        withdrawn = at in _UNTRUE_DEFAULTS and current is None
        if sent and stated is not None and not withdrawn and stated != current:
            yield f"{at}: default"
        for before in choices(old, was):
            tries = [list(compare_one(before, each, at, sent)) for each in choices(new, now)]
            yield from min(tries, key=len)

    def compare_one(was, now, at, sent):
        if was.get("type") != now.get("type") or was.get("const") != now.get("const"):
            yield f"{at}: type"
            return
        if sent and "enum" in now and not set(was.get("enum", [object()])) <= set(now["enum"]):
            yield f"{at}: values"
        for tighter, names in _TIGHTER.items():
            for name in names:
                if (
                    sent
                    and name in now
                    and (name not in was or tighter(was[name], now[name]) != was[name])
                ):
                    yield f"{at}: {name}"
        before, after = set(was.get("required", [])), set(now.get("required", []))
        yield from (
            f"{at}.{name}: required" for name in (after - before if sent else before - after)
        )
        for name, field in was.get("properties", {}).items():
            if name in now.get("properties", {}):
                yield from compare(field, now["properties"][name], f"{at}.{name}", sent)
            else:
                yield f"{at}.{name}: gone"
        for name in ("items", "additionalProperties"):
            if isinstance(was.get(name), dict) and isinstance(now.get(name), dict):
                yield from compare(was[name], now[name], f"{at}[]", sent)

    def parts(operation):
        given = operation.get("parameters", [])
        found = {
            "parameters": {
                "properties": {each["name"]: each["schema"] for each in given},
                "required": [each["name"] for each in given if each.get("required")],
            }
        }
        for name, part in {
            "body": operation.get("requestBody", {}),
            **operation["responses"],
        }.items():
            found |= {
                f"{name} {media}": each.get("schema", {})
                for media, each in part.get("content", {}).items()
            }
        return found

    for path, operations in old["paths"].items():
        for method, operation in operations.items():
            if method not in new["paths"].get(path, {}):
                yield f"{method} {path}: gone"
                continue
            now = parts(new["paths"][path][method])
            for name, schema in parts(operation).items():
                at = f"{method} {path} {name}"
                yield from (
                    compare(schema, now[name], at, not name[0].isdigit())
                    if name in now
                    else [f"{at}: gone"]
                )
