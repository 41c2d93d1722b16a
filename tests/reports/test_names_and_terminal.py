"""Names in reports, every kind in a terminal, and the console's stress test."""

import pytest

from scorerisk.analyses.registry import ANALYSES
from scorerisk.reports.finished import Finished
from scorerisk.reports.sections import section_of
from scorerisk.reports.terminal import as_text


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_kind_fits_two_screens(jobs, kind):
    lines = as_text(section_of(Finished.of_job(jobs[kind]))).splitlines()
    assert 5 < len(lines) <= 100
    assert max(map(len, lines)) <= 80
    assert "`" not in "".join(lines)


def test_a_report_names_its_model_and_its_data_until_that_is_deleted(api):
    spec = {"type": "logit", "name": "<Cards>", "intercept": -1, "coefficients": {"x": 0.5}}
    portfolio_id = api.upload("x\n1\n2\n", name="March & April")
    job = api.run("score", portfolio_id=portfolio_id, model_id=api.register(spec))
    page = api.get(f"/v1/jobs/{job['id']}/report").text
    assert "<b>Data:</b> March &amp; April (2 rows)" in page
    assert "<b>Model:</b> &lt;Cards&gt;" in page
    assert api.delete(f"/v1/portfolios/{portfolio_id}").is_success
    page = api.get(f"/v1/jobs/{job['id']}/report").text
    assert f"portfolio {portfolio_id[:8]}, since deleted" in page
    assert "March" not in page
