"""HEAD, which gets the status and the headers of the GET."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_END: Message = {"type": "http.response.body", "body": b"", "more_body": False}


async def answer_head(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
    """A download ends at its first part, since the route then finds that its client has left."""
    as_get, has_ended = {**scope, "method": "GET"}, False

    async def send_head(message: Message) -> None:
        nonlocal has_ended
        if message["type"] == "http.response.start":
            scope["route"] = as_get.get("route")
            await send(message)
        elif not has_ended:
            has_ended = True
            await send(_END)

    await app(as_get, receive, send_head)
    if has_ended:
        scope["state"].pop("has_left", None)
