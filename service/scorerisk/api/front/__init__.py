"""The front process, which owns the port, and the lanes that it passes requests to."""

from scorerisk.api.front.dispatch import Front

__all__ = ["Front"]
