"""One case for each uniqueness id: under a keyed hash, and sealed."""

import json
import re
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Literal

import sqlalchemy as sa
from cryptography.exceptions import InvalidTag

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.resolvers.scheme.state import State
from bronpoort.store.database import Database

Stage = Literal["pending", "linked", "rejected", "unlinking", "unlinked"]
"""While `unlinking`, the berichtenservice has yet to confirm that it has let go of the BSN."""

_VERSION = 1
_DIGITS = 16

_cases = sa.Table(
    "koppelpunt_cases",
    sa.MetaData(),
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("reference", sa.Text),
    sa.Column("person", sa.Text),
    sa.Column("waiting_since", sa.BigInteger),
    sa.Column("sealed", sa.LargeBinary),
)


@dataclass(frozen=True, slots=True, repr=False)
class Case:
    reference: str
    uniqueness_id: str
    stage: Stage = "unlinked"
    why: str = ""
    since: int = 0
    bsn: str | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)
    """By eTD's name. Only while it is pending."""
    barred: list[str] = field(default_factory=list)
    """BSNs that were unlinked from it, and that only an officer can link again."""
    stored: bytes | None = None
    """The row as it was read."""

    @property
    def country(self) -> str:
        return self.uniqueness_id.partition("/")[0].upper()

    def moved(self, stage: Stage, why: str, bsn: str | None = None) -> "Case":
        return replace(self, stage=stage, why=why, since=int(time.time()), bsn=bsn, attributes={})


class Cases:
    """Every method blocks."""

    def __init__(self, database: Database, key: SecretKey) -> None:
        self._database = database
        self._state = State(database, key, line="koppelpunt", key_table="koppelpunt_key")

    def of(self, uniqueness_id: str) -> Case:
        """For an id that is not known, a new case that is not stored yet."""
        key = self._key(uniqueness_id)
        return next(iter(self._select(_cases.c.id == key)), Case(_grouped(key[:_DIGITS]), uniqueness_id))

    def named(self, reference: str) -> Case:
        """In any case of letters, with or without its hyphens."""
        digits = re.sub(r"[\W_]", "", reference)
        if not re.fullmatch(f"[0-9A-Fa-f]{{{_DIGITS}}}", digits):
            raise InputError("a case's reference is 16 of 0-9 and A-F, such as 0A1B-2C3D-4E5F-6789")
        for case in self._select(_cases.c.reference == _grouped(digits)):
            return case
        raise InputError(f"there is no case {_grouped(digits)}")

    def linked_to(self, bsn: str) -> list[Case]:
        return self._select(_cases.c.person == self._state.reference("bsn", bsn))

    def waiting(self, most: int) -> list[Case]:
        """For an officer, the oldest first."""
        return self._select(_cases.c.waiting_since.is_not(None), most)

    def save(self, case: Case) -> Case | None:
        """None if another has written the case since it was read."""
        key, content = self._key(case.uniqueness_id), asdict(case) | {"version": _VERSION}
        del content["stored"]
        sealed = self._state.encrypt(json.dumps(content).encode(), key)
        row = {
            "person": case.bsn and self._state.reference("bsn", case.bsn),
            "waiting_since": case.since if case.stage in ("pending", "unlinking") else None,
            "sealed": sealed,
        }
        new = self._database.insert(_cases).values(id=key, reference=case.reference, **row)
        changed = _cases.update().where(_cases.c.id == key, _cases.c.sealed == case.stored).values(row)
        write = changed if case.stored else new.on_conflict_do_nothing()
        with self._database.transaction() as connection:
            written = connection.execute(write.returning(_cases.c.id)).all()
        return replace(case, stored=sealed) if written else None

    def close(self) -> None:
        self._database.close()

    def _key(self, uniqueness_id: str) -> str:
        return self._state.reference("uniqueness id", uniqueness_id)

    def _select(self, condition: sa.ColumnElement[bool], most: int | None = None) -> list[Case]:
        rows = sa.select(_cases.c.id, _cases.c.sealed).where(condition)
        with self._database.connection() as connection:
            found = connection.execute(rows.order_by(_cases.c.waiting_since, _cases.c.id).limit(most)).all()
        return [self._opened(key, sealed) for key, sealed in found]

    def _opened(self, key: str, sealed: bytes) -> Case:
        try:
            content = json.loads(self._state.decrypt(sealed, key))
        except InvalidTag:
            raise Unavailable(self._database.part, f"case {_grouped(key[:_DIGITS])} is damaged") from None
        if content.pop("version") != _VERSION:
            raise Unavailable(self._database.part, "a newer Bronpoort wrote a case; upgrade")
        return Case(**content, stored=sealed)


def _grouped(digits: str) -> str:
    return "-".join(re.findall("....", digits.upper()))
