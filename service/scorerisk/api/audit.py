"""/v1/audit"""

from typing import Any

from scorerisk.api.routing import Cursor, Filter, Items, Limit, Time, View, guarded_router, needs
from scorerisk.api.service import Using
from scorerisk.store import records, schema
from scorerisk.store.records import Page

router = guarded_router("audit")


class AuditEntry(View):
    id: str
    """The entry's id."""
    created_at: Time
    """When it happened."""
    caller: str
    """`admin`, `key:ID`, `oidc:SUBJECT`, `cli` or `retention`."""
    action: str
    """What was done, such as `job.submitted`."""
    subject: str | None
    """The id of what was acted on."""
    detail: dict[str, Any]
    """What else is recorded of that action."""


@router.get("/audit", response_model=Items[AuditEntry], openapi_extra=needs("admin"))
def list_audit(
    service: Using,
    limit: Limit = 50,
    cursor: Cursor = None,
    caller: Filter = None,
    action: Filter = None,
    subject: Filter = None,
) -> Page:
    """List who changed what, newest first."""
    conditions = records.matching(schema.audit, caller=caller, action=action, subject=subject)
    with service.engine.begin() as connection:
        return records.page(connection, schema.audit, limit, cursor, *conditions)
