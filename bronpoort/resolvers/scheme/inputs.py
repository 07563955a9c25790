"""Checking arguments. No message repeats a value, which could be anyone's."""

import base64
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from stdnum.nl import bsn as eleven_test

from bronpoort.errors import InputError, Reason, Refusal
from bronpoort.identifiers import is_oin, redact
from bronpoort.pseudonyms.authority import MissingRole
from bronpoort.pseudonyms.structures import Diversifier, parse_diversifier

Arguments = Mapping[str, Any]

MAX_BASE64 = 4096
MAX_TEXT = 200

_UNIQUENESS_ID = re.compile(r"([A-Za-z]{2}/[A-Za-z]{2}/)([!-~]{1,250})")


def bad(argument: str, problem: str) -> Refusal:
    return Refusal(Reason("BAD_USER_INPUT", f"Argument '{argument}': {problem}.", arguments=(argument,)))


@contextmanager
def blaming(argument: str) -> Iterator[None]:
    """Makes the library's complaint about a value a refusal that names the argument."""
    try:
        yield
    except MissingRole:
        raise
    except InputError as error:
        raise bad(argument, redact(error.problem).rstrip(".")) from None


def binary(arguments: Arguments, name: str) -> bytes:
    if len(arguments[name]) > MAX_BASE64:
        raise bad(name, f"it is longer than {MAX_BASE64} characters")
    try:
        return base64.b64decode("".join(arguments[name].split()), validate=True)
    except ValueError:
        raise bad(name, "it is not base64") from None


def text(arguments: Arguments, name: str) -> str:
    value: str = arguments[name].strip()
    if not (0 < len(value) <= MAX_TEXT and value.isprintable()):
        raise bad(name, f"give 1 to {MAX_TEXT} printable characters")
    return value


def recipient(arguments: Arguments) -> str:
    if not is_oin(arguments["ontvanger"]):
        raise bad("ontvanger", "an OIN has exactly 20 digits")
    return str(arguments["ontvanger"])


def key_set_version(arguments: Arguments) -> int:
    if arguments["sleutelsetVersie"] < 1:
        raise bad("sleutelsetVersie", "a key set version is 1 or more")
    return int(arguments["sleutelsetVersie"])


def personage(arguments: Arguments) -> Diversifier:
    with blaming("personage"):
        return parse_diversifier(arguments.get("personage", ""))


def uniqueness_id(arguments: Arguments) -> str:
    found = _UNIQUENESS_ID.fullmatch(arguments["uniquenessId"].strip())
    if not found:
        raise bad("uniquenessId", "write two country codes and up to 250 characters, as in DE/NL/0123abcd")
    return found[1].upper() + found[2]


def legal_person(arguments: Arguments) -> str:
    """The register and the number in it, which together are a legal person's stamsleutel."""
    if "kvkNummer" in arguments:
        number = re.sub(r"[ .]", "", arguments["kvkNummer"])
        if not (re.fullmatch(r"[0-9]{8}", number) and int(number)):
            raise bad("kvkNummer", "a KvK number has eight digits, leading zeros included")
        return f"kvk:{number}"
    number = re.sub(r"[ .]", "", arguments["rsin"])
    if not (re.fullmatch(r"[0-9]{9}", number) and eleven_test.is_valid(number)):
        raise bad("rsin", "an RSIN has nine digits that pass the 11-test")
    return f"rsin:{number}"
