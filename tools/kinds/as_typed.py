"""Calls as a user writes them. Nothing runs them: `make lint` has mypy check them.

Strict mypy fails on an `ignore` that is not needed, so each one here is a mistake that it must see.
"""

from typing import assert_type

import scorerisk
from scorerisk import Client, Model


def calls(client: Client) -> None:
    assert_type(scorerisk.fit("loans.csv", outcome="bad").model, Model)
    assert_type(scorerisk.tail_risk("loans.csv").measures[0].level, float)
    assert_type(client.score("loans.csv", "champion").rows, int)

    scorerisk.tailrisk("loans.csv")  # type: ignore[attr-defined]
    scorerisk.tail_risk("loans.csv", outcom="bad")  # type: ignore[call-arg]
    client.fit("loans.csv", outcome="bad", type="probit")  # type: ignore[arg-type]
    print(client.fit("loans.csv", outcome="bad").aucs)  # type: ignore[attr-defined]
