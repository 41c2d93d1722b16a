"""The peers of `check`: FastAPI routes that do nothing but insert the request as one row."""

import json
import sys
from contextlib import asynccontextmanager

import uvicorn
from fastapi import FastAPI
from psycopg_pool import AsyncConnectionPool
from sqlalchemy import text

from scorerisk.store.database import connect

database, port = sys.argv[1], int(sys.argv[2])
engine, pool = (
    connect(database, 8),
    AsyncConnectionPool(database, open=False, max_size=8, kwargs={"autocommit": True}),
)


@asynccontextmanager
async def lifespan(_):
    async with pool:
        yield


app = FastAPI(lifespan=lifespan)


@app.post("/sqlalchemy")
def usual(body: dict) -> dict:
    with engine.begin() as connection:
        return {
            "id": connection.scalar(
                text("INSERT INTO bare (body) VALUES (:body) RETURNING id"),
                {"body": json.dumps(body)},
            )
        }


@app.post("/psycopg")
async def leanest(body: dict) -> dict:
    async with pool.connection() as connection:
        cursor = await connection.execute(
            "INSERT INTO bare (body) VALUES (%s) RETURNING id", [json.dumps(body)]
        )
        return {"id": (await cursor.fetchone())[0]}


with engine.begin() as setup:
    setup.execute(text("CREATE TABLE bare (id bigserial PRIMARY KEY, body json)"))
uvicorn.run(app, port=port, log_level="warning")
