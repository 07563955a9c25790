"""Sessions with PKCS#11 tokens: opened when needed, and anew after a failure."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.uri import TokenUri

PART = "the key store"

Result = TypeVar("Result")


class Absent(Exception):
    """The token or the object is not to be seen."""


def pkcs11() -> Any:
    try:
        import PyKCS11  # type: ignore[import-untyped]
    except ImportError:
        raise InputError(
            "a key in a token needs PyKCS11: run 'pip install pykcs11' beside Bronpoort"
        ) from None
    return PyKCS11


class Module:
    """A vendor's library. It has one state for the whole process, so calls take turns."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._library: Any = None
        self._sessions: dict[TokenUri, Any] = {}
        self._refused: set[tuple[TokenUri, str]] = set()

    def run(self, uri: TokenUri, work: Callable[[Any], Result], *, repeatable: bool) -> Result:
        """Work that is not `repeatable` starts from a fresh view of the token, and is tried once."""
        failures = (pkcs11().PyKCS11Error, Absent)
        with self._lock:
            if repeatable and self._library:
                try:
                    return work(self._session(uri.without_object))
                except failures:
                    pass
            self._close()
            try:
                return work(self._session(uri.without_object))
            except failures as error:
                raise Unavailable(PART, f"{uri}: {error}") from None

    def _close(self) -> None:
        """Many libraries look for their tokens only when they start."""
        self._sessions.clear()
        if self._library:
            self._library.unload()
            self._library = None

    def _session(self, token: TokenUri) -> Any:
        if token in self._sessions:
            return self._sessions[token]
        p11, pin = pkcs11(), token.pin()
        if (token, pin) in self._refused:
            raise Absent("the token refused this PIN; it is not tried again, which could lock the token")
        if not self._library:
            if not self._path.is_file():
                raise InputError("there is no PKCS#11 library here", path=self._path)
            try:
                self._library = p11.PyKCS11Lib().load(str(self._path))
            except p11.PyKCS11Error as error:
                raise Absent(f"its library is no PKCS#11 module, or cannot start: {error}") from None
        session = self._library.openSession(self._slot(token), p11.CKF_SERIAL_SESSION | p11.CKF_RW_SESSION)
        try:
            session.login(pin)
        except p11.PyKCS11Error as error:
            if error.value != p11.CKR_USER_ALREADY_LOGGED_IN:
                if error.value in (p11.CKR_PIN_INCORRECT, p11.CKR_PIN_LEN_RANGE, p11.CKR_PIN_INVALID):
                    self._refused.add((token, pin))
                raise
        self._sessions[token] = session
        return session

    def _slot(self, token: TokenUri) -> int:
        wanted = (token.token, token.manufacturer, token.model, token.serial, token.slot_id)
        slots: list[int] = []
        for slot in self._library.getSlotList(tokenPresent=True):
            info = self._library.getTokenInfo(slot)
            names = (info.label, info.manufacturerID, info.model, info.serialNumber)
            found = (*(name.rstrip(" \0") for name in names), slot)
            if info.flags & pkcs11().CKF_TOKEN_INITIALIZED and all(
                one in (None, other) for one, other in zip(wanted, found, strict=True)
            ):
                slots.append(slot)
        if len(slots) > 1:
            raise InputError(f"{token}: {len(slots)} tokens fit; name one with 'token' or 'serial'")
        if not slots:
            raise Absent("no such token is present")
        return slots[0]


_modules: dict[Path, Module] = {}


def in_session(uri: TokenUri, work: Callable[[Any], Result], *, repeatable: bool = True) -> Result:
    path = uri.module().resolve()
    return _modules.setdefault(path, Module(path)).run(uri, work, repeatable=repeatable)
