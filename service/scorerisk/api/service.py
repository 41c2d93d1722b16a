"""What the routes share."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy import Engine

from scorerisk.jobs.watch import JobWatch
from scorerisk.settings import Settings


@dataclass(frozen=True)
class Service:
    settings: Settings
    engine: Engine
    admin_key: str
    watch: JobWatch


async def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Using = Annotated[Service, Depends(service_of)]
