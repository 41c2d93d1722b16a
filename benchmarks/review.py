"""A review of 1,000,000 loans with its report, against optbinning's fit of a scorecard alone."""

import numpy as np

from benchmarks.scorecard_fit import applicants, theirs
from benchmarks.support.hosting import running_service
from benchmarks.support.timing import heading, peak_memory, race, verdict


def main():
    loans = applicants(1_000_000, 0).rename(columns={"x1": "amount"})
    heading("Review over HTTP: 1,000,000 loans x 20 variables, with its report")
    with running_service() as (api, service, _):

        def review(portfolio_id):
            job = api.run("review", portfolio_id=portfolio_id, outcome="BAD", exposure="amount")
            assert not any(each["error"] for each in job["result"]["not_run"])
            api.get(f"/v1/jobs/{job['id']}/report").raise_for_status()

        review(api.upload(loans.head(20_000)))
        stored = api.upload(loans)
        with peak_memory(*service.children()) as peak:
            contenders = {"review": lambda: review(stored), "optbinning": lambda: theirs(loans)}
            seconds, _ = race(contenders, rounds=2)
    verdict("time against optbinning's fit", np.divide(*seconds.values()), at_most=1)
    verdict("memory in GB", peak(), at_most=3)


if __name__ == "__main__":
    main()
