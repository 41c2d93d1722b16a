"""/healthz and /readyz, which need no key."""

from fastapi import APIRouter
from sqlalchemy import select

from scorerisk.api.routing import View
from scorerisk.api.service import Using

router = APIRouter(tags=["health"])


class Health(View):
    status: str = "ok"


@router.get("/healthz")
async def is_alive() -> Health:
    """The process answers."""
    return Health()


@router.get("/readyz")
def is_ready(service: Using) -> Health:
    """The database answers too."""
    with service.engine.connect() as connection:
        connection.execute(select(1))
    return Health()
