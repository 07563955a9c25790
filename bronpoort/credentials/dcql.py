"""DCQL, the query language of OpenID4VP: what is asked of a wallet, and whether it gave that."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, Any, Literal, Self, TypeVar

import pydantic
from cryptography import x509
from pydantic import Field, StrictBool, StrictInt, StrictStr, model_validator

from bronpoort import base64url
from bronpoort.credentials.model import Credential, Elements, Format, Rejected
from bronpoort.errors import InputError

MAX_CREDENTIALS = 16

_Item = TypeVar("_Item")
_Some = Annotated[list[_Item], Field(min_length=1)]
_Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$")]
Place = tuple[str | int, ...]


class _Part(pydantic.BaseModel, extra="forbid", frozen=True):
    """An unknown member is refused, because a mistyped condition would otherwise go unchecked."""


class ClaimQuery(_Part):
    id: _Id | None = None
    path: _Some[StrictStr | Annotated[StrictInt, Field(ge=0)] | None]
    values: _Some[StrictStr | StrictInt | StrictBool] | None = None
    intent_to_retain: StrictBool | None = None

    def places(self, claims: Mapping[str, Any]) -> list[Place]:
        """Where the claims have what this asks for."""
        found: dict[Place, Any] = {(): claims}
        for step in self.path:
            found = {(*place, key): inner for place, one in found.items() for key, inner in _step(one, step)}
        return [place for place, value in found.items() if self._admits(value)]

    def _admits(self, value: object) -> bool:
        plain = value.isoformat().replace("+00:00", "Z") if isinstance(value, date) else value
        return self.values is None or any(type(one) is type(plain) and one == plain for one in self.values)


def _step(value: object, step: str | int | None) -> list[tuple[str | int, Any]]:
    if isinstance(step, str):
        return [(step, value[step])] if isinstance(value, Mapping) and step in value else []
    if not isinstance(value, list):
        return []
    elements = value.by_position.items() if isinstance(value, Elements) else enumerate(value)
    return [(index, element) for index, element in elements if step in (None, index)]


class _Meta(_Part):
    vct_values: _Some[str] | None = None
    doctype_value: str | None = None


class _Authorities(_Part):
    type: Literal["aki"]
    values: _Some[str]


class CredentialQuery(_Part):
    id: _Id
    format: Format
    meta: _Meta
    claims: _Some[ClaimQuery] | None = None
    claim_sets: _Some[_Some[_Id]] | None = None
    multiple: StrictBool = False
    require_cryptographic_holder_binding: Literal[True] = True
    trusted_authorities: _Some[_Authorities] | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        claims, is_mdoc = self.claims or [], self.format == "mso_mdoc"
        if (self.meta.doctype_value is not None, self.meta.vct_values is None) != (is_mdoc, is_mdoc):
            raise ValueError("meta has vct_values for dc+sd-jwt, and doctype_value for mso_mdoc")
        if is_mdoc and any([type(step) for step in claim.path] != [str, str] for claim in claims):
            raise ValueError("a path in an mdoc is a namespace and an element")
        ids = [claim.id for claim in claims if claim.id]
        if self.claim_sets and len(ids) != len(claims):
            raise ValueError("with claim_sets, every claim needs an id")
        _require_ids(ids, self.claim_sets or [])
        return self

    def is_for(self, form: Format, kind: object) -> bool:
        doctype = self.meta.doctype_value
        return form == self.format and kind in (self.meta.vct_values or (doctype,))

    def places(self, claims: Mapping[str, Any]) -> list[Place] | None:
        """Those of the first set of claims that is there whole, if any is."""
        found = {claim.id or index: claim.places(claims) for index, claim in enumerate(self.claims or [])}
        options: Sequence[Sequence[str | int]] = self.claim_sets or [list(found)]
        for option in options:
            if all(found[name] for name in option):
                return [place for name in option for place in found[name]]
        return None

    def require_met(self, credential: Credential) -> None:
        wanted = {value for one in self.trusted_authorities or [] for value in one.values}
        for is_wrong, problem in (
            (not self.is_for(credential.format, credential.type), "is of another type"),
            (self.places(credential.claims) is None, "lacks a claim or a value that was asked for"),
            (wanted and wanted.isdisjoint(_authority_keys(credential)), "is from another authority"),
        ):
            if is_wrong:
                raise Rejected("query_not_met", f"the credential for {self.id!r} {problem}")


def _authority_keys(credential: Credential) -> list[str]:
    values = (extension.value for link in credential.certificates for extension in link.extensions)
    named = (one.key_identifier for one in values if isinstance(one, x509.AuthorityKeyIdentifier))
    return [base64url.encode(key) for key in named if key]


class _CredentialSet(_Part):
    options: _Some[_Some[_Id]]
    required: StrictBool = True


class Query(_Part):
    credentials: Annotated[list[CredentialQuery], Field(min_length=1, max_length=MAX_CREDENTIALS)]
    credential_sets: _Some[_CredentialSet] | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        options = [option for one in self.credential_sets or [] for option in one.options]
        _require_ids([one.id for one in self.credentials], options)
        return self

    @classmethod
    def read(cls, given: object) -> "Query":
        try:
            return cls.model_validate(given)
        except pydantic.ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"])) or "its top"
            raise InputError(
                f"the DCQL query, at {place}: {first['msg'].removeprefix('Value error, ')}"
            ) from None

    @property
    def sets(self) -> list[_CredentialSet]:
        return self.credential_sets or [_CredentialSet(options=[[one.id for one in self.credentials]])]

    def match(self, vp_token: object) -> list[tuple[CredentialQuery, object]]:
        """Each presentation with the part that asked for it, if together they are what was required."""
        if not isinstance(vp_token, dict) or not all(type(one) is list and one for one in vp_token.values()):
            raise Rejected("malformed", "the vp_token must give a list of presentations for each id")
        if sum(map(len, vp_token.values())) > MAX_CREDENTIALS:
            raise Rejected("malformed", f"the answer has more than {MAX_CREDENTIALS} presentations")
        asked = {one.id: one for one in self.credentials}
        if any(
            name not in asked or (len(given) > 1 and not asked[name].multiple)
            for name, given in vp_token.items()
        ):
            raise Rejected("query_not_met", "the answer has a credential that was not asked for")
        for one in self.sets:
            if one.required and not any(set(option) <= vp_token.keys() for option in one.options):
                raise Rejected("query_not_met", "the answer lacks a credential that was required")
        return [(asked[name], presentation) for name, given in vp_token.items() for presentation in given]


def _require_ids(ids: list[str], options: list[list[str]]) -> None:
    if len(set(ids)) != len(ids):
        raise ValueError("an id occurs twice")
    if unknown := sorted({name for option in options for name in option} - set(ids)):
        raise ValueError(f"nothing has the id {unknown[0]!r}")
