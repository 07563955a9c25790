"""The portal's tables. A row's id is a digest, so a copy of the database opens no session."""

import sqlalchemy as sa

KEPT_SECONDS = 3600
"""How long an expired request can still send a late visitor back."""

_metadata = sa.MetaData()
requests = sa.Table(
    "consent_requests",
    _metadata,
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("party", sa.String(20)),
    sa.Column("service", sa.Text),
    sa.Column("scopes", sa.Text),
    sa.Column("return_url", sa.Text),
    sa.Column("state", sa.Text),
    sa.Column("language", sa.String(2)),
    sa.Column("traceparent", sa.String(55)),
    sa.Column("expires_at", sa.BigInteger),
    sa.Column("claim", sa.String(32)),
    sa.Column("claimed_until", sa.BigInteger),
    sa.Column("redirect", sa.Text),
    sa.Column("answered_by", sa.String(64)),
)
sessions = sa.Table(
    "portal_sessions",
    _metadata,
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("awaited_browser", sa.String(32)),
    sa.Column("person", sa.String(64)),
    sa.Column("polymorphic_identity", sa.LargeBinary),
    sa.Column("polymorphic_pseudonym", sa.LargeBinary),
    sa.Column("log_reference", sa.String(32)),
    sa.Column("level", sa.String(16)),
    sa.Column("by_test_login", sa.Boolean),
    sa.Column("started_at", sa.BigInteger),
    sa.Column("expires_at", sa.BigInteger),
)


def sweep(connection: sa.Connection, now: int) -> None:
    """Goes with each new row, so that the tables hold no more than the last hours' traffic."""
    for table, moment in ((requests, now - KEPT_SECONDS), (sessions, now)):
        # Replicas that sweep together must not wait for each other's rows.
        stale = sa.select(table.c.id).where(table.c.expires_at <= moment).with_for_update(skip_locked=True)
        connection.execute(sa.delete(table).where(table.c.id.in_(stale)))
