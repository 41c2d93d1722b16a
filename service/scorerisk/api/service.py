"""What the routes share."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy import Engine

from scorerisk.api.access import Gate
from scorerisk.settings import Settings
from scorerisk.store.watch import Watch
from scorerisk.store.writer import Writer


@dataclass(frozen=True)
class Service:
    settings: Settings
    engine: Engine
    gate: Gate
    watch: Watch
    writer: Writer


async def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Using = Annotated[Service, Depends(service_of)]
