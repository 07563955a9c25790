"""What an engine is, and what its answer means."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import orjson

from bronpoort.errors import Unavailable

PART = "the policy engine"
MAX_QUESTION_BYTES = 8 << 20

_FLAGS = ("encrypt", "scheme", "login", "preview")


def encode(request: Mapping[str, Any]) -> bytes:
    """The request as JSON that both engines read alike."""
    try:
        question = orjson.dumps(request, option=orjson.OPT_STRICT_INTEGER)
    except orjson.JSONEncodeError:
        question = orjson.dumps(_portable(request))
    if len(question) > MAX_QUESTION_BYTES:
        raise Unavailable(PART, f"the question is larger than {MAX_QUESTION_BYTES} bytes")
    return question


def _portable(value: Any) -> Any:
    """An integer past 64 bits or half a surrogate pair becomes null, as NaN does. No binding accepts null."""
    if isinstance(value, Mapping):
        return {
            key.encode(errors="backslashreplace").decode(): _portable(item) for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [_portable(item) for item in value]
    if isinstance(value, int) and abs(value) >= 1 << 63:
        return None
    if isinstance(value, str) and value.encode(errors="ignore").decode() != value:
        return None
    return value


@dataclass(slots=True)
class Decision:
    allowed: bool
    revision: str
    reasons: tuple[dict[str, str], ...] = ()
    identify: frozenset[str] = frozenset()
    hide_bsn: bool = True
    encrypt: bool = False
    scheme: bool = False
    """Whether the scheme authority's own rules applied, and held."""
    login: bool = False
    """Likewise, the rules for logins."""
    preview: bool = False
    """Whether the person must see the evidence before it leaves."""
    permitted: frozenset[str] = frozenset()
    """The fields that a login may go on to ask for."""

    @classmethod
    def read(cls, response: Any) -> "Decision":
        """Anything but a complete answer is no decision, and so is an obligation that we do not know."""
        if allowed := cls._allowed(response):
            return allowed
        match response:
            case {"decision": False, "context": {"revision": str(revision), "reasons": list(reasons)}} if all(
                _is_reason(reason) for reason in reasons
            ):
                # The engines order a set differently.
                return cls(False, revision, tuple(sorted(reasons, key=lambda reason: sorted(reason.items()))))
        raise Unavailable(PART, "it gave no decision; has it loaded Bronpoort's bundle?")

    @classmethod
    def _allowed(cls, response: Any) -> "Decision | None":
        """Without `match`, whose mapping patterns are slow."""
        try:
            context = response["context"]
            revision, rest = context["revision"], {**context["obligations"]}
            identify, hide_bsn = rest.pop("identify"), rest.pop("hide_bsn")
            if response["decision"] is not True or (rest and not _are_known(rest)):
                return None
        except (KeyError, TypeError):
            return None
        if (type(revision), type(identify), type(hide_bsn)) != (str, list, bool):
            return None
        if not all(type(consent) is str for consent in identify):
            return None
        flags = "encrypt" in rest, "scheme" in rest, "login" in rest, "preview" in rest
        return cls(
            True, revision, (), frozenset(identify), hide_bsn, *flags, frozenset(rest.get("permitted", ()))
        )


def _are_known(obligations: Mapping[Any, Any]) -> bool:
    return all(
        (name in _FLAGS and value is True)
        or (name == "permitted" and isinstance(value, list) and all(isinstance(one, str) for one in value))
        for name, value in obligations.items()
    )


def _is_reason(reason: Any) -> bool:
    return isinstance(reason, dict) and "code" in reason and all(isinstance(v, str) for v in reason.values())


class Engine(ABC):
    @abstractmethod
    async def evaluate(self, request: Mapping[str, Any]) -> Any:
        """The response to one AuthZEN evaluation request, None if undefined. Raises `Unavailable`."""

    @abstractmethod
    async def close(self) -> None: ...

    async def decide(self, request: Mapping[str, Any]) -> Decision:
        return Decision.read(await self.evaluate(request))
