"""`prepare` as the API, the command, the console and the library offer it."""

from scorerisk.analyses.kind import Flag, Kind

KIND = Kind(
    name="prepare",
    module=__name__,
    title="Prepare",
    question="Make one portfolio from several files.",
    summary="Make a portfolio from stored ones",
    description="Make a new portfolio from stored ones: join, stack, reshape, filter, fill.",
    docstring=(
        "Make a portfolio by joining, stacking, reshaping, filtering and filling.\n\n"
        'A step names another portfolio by `data`, as in `{"join": {"data": rates, "on": '
        '["term"]}}`. The result\'s `data` is the new portfolio.'
    ),
    example="loans.csv --join bureau.csv --on account --output joined.csv",
    requests={
        "Join and filter": {
            "portfolio_id": "LOANS_ID",
            "steps": [
                {"join": {"portfolio_id": "BUREAU_ID", "on": ["account"]}},
                {"filter": {"keep": [{"column": "duration", "at_most": 48}]}},
            ],
            "name": "Loans with bureau scores",
        }
    },
    headline=lambda result: {},
    needs=("stack|join|select|drop",),
    makes="portfolio",
    flags=(
        Flag("stack", "file", "Add this portfolio's rows.", "steps.stack.portfolio_id"),
        Flag("join", "file", "Then bring this portfolio's columns.", "steps.join.portfolio_id"),
        Flag("on", "list", "The columns that --join matches on.", "steps.join.on"),
        Flag(
            "repeated", "name", "Of several matches take the first or last.", "steps.join.repeated"
        ),
        Flag("select", "list", "Then keep only these columns.", "steps.select"),
        Flag("drop", "list", "Or remove these.", "steps.drop"),
    ),
    has_form=False,
)
