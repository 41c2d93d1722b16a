"""The hash of a JSON document, which is the same on a server and in the library."""

import hashlib
import json


def document_hash(document: object) -> str:
    return hashlib.sha256(json.dumps(document, separators=(",", ":")).encode()).hexdigest()
