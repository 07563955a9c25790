"""What a login under way must remember between two requests."""

from bronpoort.store import once
from bronpoort.store.database import Database


class Kept(once.Kept):
    def __init__(self, database: Database) -> None:
        """The database has been brought up to the ledger's `MIGRATIONS`."""
        super().__init__(database, "saml_kept")
