"""What may be used once: the IDs of messages that came in, and the artifacts that we gave out."""

import json
from datetime import datetime, timedelta

from bronpoort.saml.artifacts import Artifact
from bronpoort.saml.checks import Seen
from bronpoort.store.database import Database
from bronpoort.store.once import Once
from bronpoort.xmldoc.document import Rejected

ARTIFACT_LIFETIME = timedelta(minutes=2)


class Ledger:
    def __init__(self, database: Database) -> None:
        self._once = Once(database)

    async def spend(self, *messages: Seen) -> None:
        """Records a message together with the ones inside it: all, or none."""
        uses = [(json.dumps([one.issuer, one.id]), int(one.until.timestamp())) for one in messages]
        if not await self._once.first_use_of_all("saml message", uses):
            raise Rejected("the message has been used before")

    async def keep(self, artifact: Artifact, recipient: str, message: bytes, now: datetime) -> None:
        until = int((now + ARTIFACT_LIFETIME).timestamp())
        await self._once.put(f"saml artifact for {recipient}", artifact.encoded(), message, until)

    async def redeem(self, artifact: Artifact, requester: str, now: datetime) -> bytes:
        """`requester` signed the ArtifactResolve. Another party gets nothing, and spends nothing."""
        kind = f"saml artifact for {requester}"
        if (message := await self._once.take(kind, artifact.encoded(), int(now.timestamp()))) is None:
            raise Rejected("the artifact is unknown, used, expired or meant for another party")
        return message
