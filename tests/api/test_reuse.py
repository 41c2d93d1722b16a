"""A client can tell that an upload would only store again what is there."""

import json
from hashlib import sha256
from uuid import uuid4

import pytest


def found(api, what, options=None, **filters):
    if options is not None:
        filters["options"] = json.dumps(options)
    answer = api.get(f"/v1/{what}", params=filters)
    assert answer.status_code == 200, answer.text
    return [each["id"] for each in answer.json()["items"]]


def test_a_portfolio_is_found_by_its_bytes_and_its_overrides(api, sql):
    content = f"id,amount\n{uuid4()},1\nb,2\n".encode()
    plain, as_text = (
        api.post("/v1/portfolios", content=content, params=query).json()["id"]
        for query in ({"name": "a.csv"}, {"text_columns": "*", "header_row": 1})
    )
    file = {"sha256": sha256(content).hexdigest()}
    assert found(api, "portfolios", **file) == [as_text, plain]
    assert found(api, "portfolios", {}, **file) == [plain]
    assert found(api, "portfolios", {"name": "a.csv", "sheet": None}, **file) == [plain]
    assert found(api, "portfolios", {"name": "b.csv"}, **file) == []
    assert found(api, "portfolios", {"header_row": "1", "text_columns": "*"}, **file) == [as_text]
    assert found(api, "portfolios", {"text_columns": "*"}, **file) == []
    # As the migration leaves what an earlier release stored.
    sql("UPDATE portfolios SET reading = NULL WHERE id = %s", plain)
    assert found(api, "portfolios", {}, **file) == []


def test_a_model_is_found_by_its_file_and_its_options(api):
    content = f'variable,bin,points\nv{uuid4().hex},"[-inf,30)",10\n'.encode()
    content += content.splitlines()[1].split(b",")[0] + b',"[30,inf)",25\n'
    plain, scaled = (
        api.post("/v1/models/import", content=content, params=query).json()
        for query in ({}, {"points_to_double": 40, "constant": 500})
    )
    file = {"file_sha256": sha256(content).hexdigest()}
    assert found(api, "models", **file) == [scaled["id"], plain["id"]]
    assert found(api, "models", {}, **file) == [plain["id"]]
    same = {"constant": "500.0", "points_to_double": 40}
    assert found(api, "models", same, **file) == [scaled["id"]]
    assert found(api, "models", same | {"name": "other"}, **file) == []
    assert found(api, "models", sha256=plain["sha256"]) == [plain["id"]]


@pytest.mark.parametrize("what", ["portfolios", "models"])
@pytest.mark.parametrize(
    ("query", "named"),
    [
        ({"options": "sheet=1"}, "`options`"),
        ({"options": '{"shet": "1"}'}, "`options.shet`"),
        ({"sha256": "abc"}, "sha256"),
    ],
)
def test_a_filter_that_cannot_match_is_refused(api, what, query, named):
    answer = api.get(f"/v1/{what}", params=query)
    assert answer.status_code == 422
    assert named in answer.json()["detail"]
