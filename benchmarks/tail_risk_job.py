"""The whole `tail-risk` job over HTTP, from submission to result, with backward selection."""

from functools import partial

from benchmarks.support.hosting import running_service
from benchmarks.support.timing import heading, peak_memory, race, verdict
from scorerisk.analyses.samples import generated_loans
from scorerisk.cli.demo import GERMAN_COLUMNS, german_credit_file


def main():
    with running_service() as (api, service, _):

        def job(portfolio_id, bad):
            outcome = {"column": "default", "bad": [bad]}
            request = {"outcome": outcome, "exposure": "credit_amount", "fit": {"selection": {}}}
            return api.run("tail-risk", portfolio_id=portfolio_id, **request)

        german = api.upload(german_credit_file().read_bytes(), columns=GERMAN_COLUMNS)
        small, large = (api.upload(generated_loans(rows)) for rows in (100_000, 1_000_000))
        job(german, 2)
        heading("The tail-risk job on a warm service")
        with peak_memory(*service.children()) as peak:
            seconds, _ = race(
                {
                    "German Credit": partial(job, german, 2),
                    "100,000 loans": partial(job, small, 1),
                    "1,000,000 loans": partial(job, large, 1),
                }
            )
    verdict("German Credit, seconds", seconds["German Credit"], at_most=1)
    verdict(
        "time for ten times the rows",
        seconds["1,000,000 loans"] / seconds["100,000 loans"],
        at_most=12,
    )
    verdict("peak memory of the job's process, GB", peak(), at_most=2)


if __name__ == "__main__":
    main()
