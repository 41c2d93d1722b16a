"""The analyses, run on a server."""

from scorerisk.library.server import Server


class Client(Server):
    """A connection to a scorerisk server."""
