"""The query parameters that FSC's lists share."""

import re
from collections.abc import Collection
from typing import Any

import orjson
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV
from starlette.datastructures import QueryParams

from bronpoort import base64url
from bronpoort.fsc.contracts import NOT_ALLOWED, ManagerError

DEFAULT_LIMIT, MAX_LIMIT = 25, 1000
MAX_VALUES = 100

_ASCENDING, _DESCENDING = "SORT_ORDER_ASCENDING", "SORT_ORDER_DESCENDING"


def bad_request(problem: str) -> ManagerError:
    return ManagerError(NOT_ALLOWED, problem, 400)


class Asked:
    """A cursor is encrypted, because a place in the logbook would show how busy other peers are."""

    def __init__(self, query: QueryParams, cursors: AESSIV, path: str, caller: str) -> None:
        self._query, self._cursors, self.caller = query, cursors, caller
        limit = self.number("limit")
        self.limit = DEFAULT_LIMIT if limit is None else limit
        if not 1 <= self.limit <= MAX_LIMIT:
            raise bad_request(f"limit lies between 1 and {MAX_LIMIT}.")
        self.ascending = self.choice("sort_order", (_ASCENDING, _DESCENDING)) == _ASCENDING
        self._bound_to = [f"{path} {caller} {self.ascending}".encode()]

    def text(self, name: str) -> str | None:
        value = self._query.get(name)
        if value and (len(value) > 1024 or not value.isprintable()):
            raise bad_request(f"{name} holds at most 1024 printable characters.")
        return value or None

    def choice(self, name: str, choices: Collection[str]) -> str | None:
        value = self.text(name)
        if value and value not in choices:
            raise bad_request(f"{name} is one of {', '.join(choices)}.")
        return value

    def number(self, name: str) -> int | None:
        value = self.text(name)
        if value and not re.fullmatch(r"[0-9]{1,15}", value):
            raise bad_request(f"{name} is a whole number of at most 15 digits.")
        return int(value) if value else None

    def values(self, name: str) -> list[str]:
        found = [value for given in self._query.getlist(name) for value in given.split(",") if value]
        if len(found) > MAX_VALUES or not all(value.isprintable() for value in found):
            raise bad_request(f"{name} holds at most {MAX_VALUES} printable values.")
        return found

    def place(self) -> list[Any] | None:
        if not (cursor := self.text("cursor")):
            return None
        try:
            return list(orjson.loads(self._cursors.decrypt(base64url.decode(cursor), self._bound_to)))
        except (ValueError, InvalidTag):
            raise bad_request("This cursor was not given to you for this list and sort_order.") from None

    def pagination(self, place: list[Any] | None) -> dict[str, str]:
        sealed = self._cursors.encrypt(orjson.dumps(place), self._bound_to) if place else b""
        return {"next_cursor": base64url.encode(sealed)}
