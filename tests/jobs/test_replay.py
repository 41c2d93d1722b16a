"""How near a second run must come to the first."""

import pytest

from scorerisk.jobs import replay

LOSSES = "x\n" + "".join(f"{number / 7}\n" for number in range(300))


@pytest.mark.parametrize(
    ("release", "factor", "same"),
    [
        (None, 1 + 1e-12, True),
        (None, 1 + 1e-8, False),
        ("0.0.1", 1 + 1e-12, True),
        ("0.0.1", 1 + 1e-8, False),
    ],
)
def test_a_replay_may_differ_only_in_the_last_bits(api, sql, release, factor, same):
    job = api.run("tail-risk", portfolio_id=api.upload(LOSSES), losses="x")
    change = "UPDATE jobs SET {0} = jsonb_set({0}::jsonb, %s, to_jsonb(%s::{1})) WHERE id = %s"
    var = job["result"]["measures"][0]["var"] * factor
    sql(change.format("result", "float8"), "{measures,0,var}", var, job["id"])
    if release:
        sql(change.format("provenance", "text"), "{versions,scorerisk}", release, job["id"])
    again = api.finished(api.created(f"/v1/jobs/{job['id']}/replay", 202)["id"])
    differences = [] if same else ["result.measures[0].var"]
    assert again["provenance"]["replay"]["differences"] == differences


def test_noise_around_zero_and_the_template_of_a_notice_are_no_difference():
    notice = {"code": "few", "detail": "3 rows.", "template": "{n} rows.", "values": {"n": 3}}
    before = {"gap": 0.0, "small": 1e-9, "notice": notice, "values": [1]}
    reworded = notice | {"template": "{rows} rows.", "values": {"rows": 3}}
    now = {"gap": 2e-16, "small": 2e-9, "notice": reworded, "values": [2]}
    assert list(replay.differences(before, now, "")) == ["small", "values[0]"]
