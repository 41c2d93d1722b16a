"""Stored things as a person knows them: by name."""

from typing import Any

from fastapi import Request

from scorerisk.analyses.registry import KINDS
from scorerisk.console.session import RefusedError, read

Json = dict[str, Any]

_LISTED = 200


def labelled(stored: Json) -> Json:
    return stored | {
        "label": stored["name"] or f"{stored.get('type', 'portfolio')} {stored['id'][:8]}"
    }


async def newest(request: Request, things: str) -> list[Json]:
    page = await read(request, f"{things}?limit={_LISTED}")
    return [labelled(stored) for stored in page["items"]]


async def named_jobs(request: Request, jobs: list[Json]) -> list[Json]:
    """With a title, the names of their data and models, and a review's verdict."""
    if not jobs:
        return []
    recent = await newest(request, "portfolios") + await newest(request, "models")
    names = {stored["id"]: stored["label"] for stored in recent}

    async def name_of(things: str, stored_id: str | None) -> str | None:
        if stored_id and stored_id not in names:
            try:
                names[stored_id] = labelled(await read(request, f"{things}/{stored_id}"))["label"]
            except RefusedError as refusal:
                if refusal.status != 404:
                    raise
                names[stored_id] = "since deleted"
        return names.get(stored_id)

    named = []
    for job in jobs:
        asked, verdict = job["request"], None
        data = await name_of("portfolios", asked.get("portfolio_id"))
        model = await name_of("models", asked.get("model_id"))
        if job["kind"] == "review" and job["status"] == "succeeded":
            whole = job if "result" in job else await read(request, f"jobs/{job['id']}")
            verdict = whole["result"]["verdict"]
        title = KINDS[job["kind"]].title if job["kind"] in KINDS else job["kind"].title()
        if asked.get("name"):
            title += f": {asked['name']}"
        about = ", ".join(filter(None, [data, model]))
        shown = {"title": title, "about": about, "verdict": verdict, "data": data, "model": model}
        named.append(job | shown)
    return named


async def latest_jobs(request: Request, query: str) -> list[Json]:
    return await named_jobs(request, (await read(request, f"jobs?{query}"))["items"])
