"""What is stored between the steps of one authorisation, each under the secret that leads to it."""

import secrets
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import TypeAdapter

from bronpoort.oauth.model import Access, Wanted
from bronpoort.pages.secrets import new_secret
from bronpoort.pages.visit import Visit
from bronpoort.pep.approved import Asker
from bronpoort.store.once import Once

PUSHED_SECONDS = 90
CODE_SECONDS = 60
OFFER_SECONDS = 300
TOKEN_SECONDS = 600
TX_CODE_DIGITS = 6

_VERSION = 1

T = TypeVar("T")


@dataclass(frozen=True, slots=True, kw_only=True)
class Pushed:
    client_id: str
    redirect_uri: str
    state: str | None
    challenge: str
    dpop_key: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Question:
    """What the person is asked."""

    audience: str
    asker: Asker
    name: str
    wanted: Wanted
    traceparent: str
    return_path: str
    language: str | None = None
    pushed: Pushed | None = None
    """None for an offer."""

    @property
    def code_seconds(self) -> int:
        return CODE_SECONDS if self.pushed else OFFER_SECONDS

    @property
    def approval_seconds(self) -> int:
        """Just enough to redeem the code and use the token."""
        return self.code_seconds + TOKEN_SECONDS


@dataclass(frozen=True, slots=True, kw_only=True)
class Grant:
    """What a code is good for."""

    question: Question
    approval_id: str
    code: str
    tx_code: str | None
    token_id: str
    """Fixed beforehand, so that a second use of the code can end the token that the first is making."""
    redeem_by: int

    @property
    def ends_at(self) -> int:
        return self.redeem_by + TOKEN_SECONDS


@dataclass(frozen=True, slots=True)
class Outcome:
    question: Question
    grant: Grant | None


class Shelf(Generic[T]):
    def __init__(self, once: Once, name: str, kind: type[T]) -> None:
        self._once, self._name, self._json = once, f"oauth {_VERSION} {name}", TypeAdapter(kind)

    async def put(self, secret: str, value: T, until: int) -> None:
        await self._once.put(self._name, secret, self._json.dump_json(value), until)

    async def get(self, secret: str, now: int) -> T | None:
        return self._read(await self._once.get(self._name, secret, now))

    async def take(self, secret: str, now: int) -> T | None:
        return self._read(await self._once.take(self._name, secret, now))

    def _read(self, stored: bytes | None) -> T | None:
        return None if stored is None else self._json.validate_json(stored)


class Steps:
    def __init__(self, once: Once) -> None:
        self._once = once
        self.pushed = Shelf(once, "pushed", Question)
        self.questions = Shelf(once, "question", Question)
        self._outcomes = Shelf(once, "outcome", Outcome)
        self.grants = Shelf(once, "grant", Grant)
        self.tokens = Shelf(once, "token", Access)

    async def conclude(self, visit: Visit, question: Question, approval_id: str | None) -> str:
        """Where the browser that answered goes next. In any other browser that address opens nothing."""
        until, ticket, grant = visit.now + question.code_seconds, new_secret(), None
        if approval_id:
            digits = f"{secrets.randbelow(10**TX_CODE_DIGITS):0{TX_CODE_DIGITS}}"
            grant = Grant(
                question=question,
                approval_id=approval_id,
                code=new_secret(),
                tx_code=None if question.pushed else digits,
                token_id=new_secret(),
                redeem_by=until,
            )
            # Kept for as long as its token, which a second use must end.
            await self.grants.put(grant.code, grant, grant.ends_at)
        await self._outcomes.put(f"{ticket} {visit.cookie}", Outcome(question, grant), until)
        return visit.link(f"{question.return_path}/{ticket}")

    async def outcome(self, visit: Visit, ticket: str) -> Outcome | None:
        return await self._outcomes.get(f"{ticket} {visit.cookie}", visit.now)

    async def redeem(self, grant: Grant) -> bool:
        return await self._once.count("oauth code", grant.token_id, grant.ends_at) == 1

    async def redemptions(self, token_id: str) -> int:
        return await self._once.counted("oauth code", token_id)
