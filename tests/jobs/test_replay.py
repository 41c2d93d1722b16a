"""How near a second run must come to the first."""

import pytest

LOSSES = "x\n" + "".join(f"{number / 7}\n" for number in range(300))


@pytest.mark.parametrize(
    ("release", "factor", "same"),
    [(None, 1 + 1e-12, False), ("0.0.1", 1 + 1e-12, True), ("0.0.1", 1 + 1e-8, False)],
)
def test_only_another_release_may_differ_in_the_last_bits(api, sql, release, factor, same):
    job = api.run("tail-risk", portfolio_id=api.upload(LOSSES), losses="x")
    change = "UPDATE jobs SET {0} = jsonb_set({0}::jsonb, %s, to_jsonb(%s::{1})) WHERE id = %s"
    var = job["result"]["measures"][0]["var"] * factor
    sql(change.format("result", "float8"), "{measures,0,var}", var, job["id"])
    if release:
        sql(change.format("provenance", "text"), "{versions,scorerisk}", release, job["id"])
    again = api.finished(api.created(f"/v1/jobs/{job['id']}/replay", 202)["id"])
    differences = [] if same else ["result.measures[0].var"]
    assert again["provenance"]["replay"]["differences"] == differences
