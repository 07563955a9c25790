"""What a service's file says."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, StringConstraints, field_validator, model_validator

from bronpoort.catalog.assurance import Level
from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD, LOGIN_ARGUMENT, LOWEST_LOA, ORIGIN_FIELDS, Loa
from bronpoort.catalog.etd import Etd
from bronpoort.catalog.evidence import SECTOR, member_state
from bronpoort.documents import Model, Oin, OneOrMore, shaped, suggestion

ROOT_VALUE = "."
"""Stands for a root field that is a leaf itself."""

_GRAPHQL_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_FIELD_PATH = rf"{_GRAPHQL_NAME}(?:\.{_GRAPHQL_NAME})*"
_ARGUMENT_PATH = rf"{_GRAPHQL_NAME}(?:(?:\[\])?\.{_GRAPHQL_NAME})*"
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


Name = Annotated[str, shaped(r"[a-z0-9][a-z0-9_-]{0,48}", "a name is up to 49 of a-z, 0-9, '-' and '_'")]
FieldPath = Annotated[
    str, shaped(rf"{_FIELD_PATH}|\.", "write a field as a dotted path, such as adres.straat")
]
ArgumentPath = Annotated[
    str,
    shaped(
        rf"{_ARGUMENT_PATH}|{_FIELD_PATH}\({_ARGUMENT_PATH}\)",
        "write an argument as input.jaar, or as aanslagen(jaar) when it is a nested field's",
    ),
]
Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
Days = Annotated[int, Field(ge=1, le=36_500)]
Uri = Annotated[str, shaped(r"[a-z][a-z0-9+.-]*:\S+", "write a URI")]
TypeUri = Annotated[Uri, StringConstraints(max_length=500)]
Query = Annotated[str, StringConstraints(min_length=1, max_length=20_000)]
_Procedure = Annotated[
    str, shaped(r"[A-Za-z0-9_.-]{1,40}", "write a procedure's code, such as T1, and several as [T1, T2]")
]
Approval = Literal["own_request", "verification"]
Keyword = Literal["consent", "login", "bsn", "oin", "legal_basis", "given", "free"]


class Text(Model):
    """Words for people. Plain text is taken as Dutch."""

    nl: Words
    en: Words | None = None

    @model_validator(mode="before")
    @classmethod
    def _plain(cls, given: Any) -> Any:
        return {"nl": given} if isinstance(given, str) else given


class Binding(Model):
    """What an argument's value must be: a keyword, `{within: PARAMETER}` or `{claim: NAME}`."""

    kind: Keyword | Literal["within", "claim"]
    name: Words | None = None

    @model_validator(mode="before")
    @classmethod
    def _as_written(cls, given: Any) -> Any:
        keywords = get_args(Keyword)
        if given in keywords:
            return {"kind": given}
        if isinstance(given, dict) and len(given) == 1:
            [(kind, name)] = given.items()
            if kind in ("within", "claim") and isinstance(name, str):
                return {"kind": kind, "name": name}
        raise ValueError(
            f"bind an argument to {', '.join(keywords)}, {{within: PARAMETER}} or {{claim: NAME}}."
            + suggestion(str(given), keywords)
        )


class FieldEntry(Model):
    purpose: Text
    label: Text | None = None
    required: bool = False

    @model_validator(mode="before")
    @classmethod
    def _bare(cls, given: Any) -> Any:
        return given or {}


_ORIGINS = {
    path: {
        "label": {"nl": nl, "en": en},
        "purpose": {
            "nl": "Zien hoe betrouwbaar een gegeven is",
            "en": "Judging how reliable an item is",
        },
    }
    for path, (nl, en) in zip(
        ORIGIN_FIELDS,
        [
            ("Herkomst: welk gegeven", "Origin: which item"),
            ("Herkomst: bron", "Origin: source"),
            ("Herkomst: datum", "Origin: date"),
        ],
        strict=True,
    )
}


class Scope(Model):
    """One root field of one source, with the arguments and leaf fields that may be used on it."""

    source: Name
    query: Annotated[str, shaped(_GRAPHQL_NAME, "write the name of one root field")]
    parameters: dict[Name, Annotated[tuple[Words, ...], OneOrMore, Field(min_length=1)]] = {}
    arguments: dict[ArgumentPath, Binding] = {}
    fields: Annotated[dict[FieldPath, FieldEntry], Field(min_length=1)]

    @model_validator(mode="before")
    @classmethod
    def _with_origins(cls, given: Any) -> Any:
        match given:
            case {"arguments": dict(bound), "fields": dict(fields)} if bound.get(LOGIN_ARGUMENT) == "login":
                if ATTRIBUTES_BY_FIELD.keys().isdisjoint(fields):
                    return given
                added = {path: entry for path, entry in _ORIGINS.items() if path not in fields}
                return given | {"fields": fields | added}
        return given

    @property
    def reads_login(self) -> bool:
        return any(binding.kind == "login" for binding in self.arguments.values())

    def full_path(self, field: str) -> str:
        return self.query if field in ("", ROOT_VALUE) else f"{self.query}.{field}"


class Providers(Model):
    """Who may use the service: any party in one of the sectors, or with one of the OINs."""

    sector: Annotated[tuple[Name, ...], OneOrMore] = ()
    oin: Annotated[tuple[Oin, ...], OneOrMore] = ()


class Basis(Model):
    """`consent`, `own_request`, `verification` or `{law: NAME}`."""

    law: Words | None
    approval: Approval | None = None
    """Set where the person approves at an edge, and no dienstverlener holds a consent."""

    @property
    def kind(self) -> str:
        return "law" if self.law else self.approval or "consent"

    @property
    def name(self) -> str:
        return self.law or self.kind

    @model_validator(mode="before")
    @classmethod
    def _as_written(cls, given: Any) -> Any:
        if given == "consent":
            return {"law": None}
        if given in get_args(Approval):
            return {"law": None, "approval": given}
        if not (isinstance(given, dict) and given.get("law")) or "approval" in given:
            raise ValueError(
                "the basis is 'consent' or {law: NAME}, or at an edge 'own_request' or 'verification'"
            )
        return given


class Credential(Model):
    """What a wallet gets. The query's answer, under its aliases, is the claims."""

    vct: TypeUri | None = None
    doctype: (
        Annotated[
            str,
            shaped(
                r"(?=.{1,200}$)[A-Za-z0-9_-]+(?:\.[A-Za-z0-9_-]+)+", "write a name such as nl.bron.inkomen.1"
            ),
        ]
        | None
    ) = None
    valid_days: Days = 365
    query: Query

    @model_validator(mode="after")
    def _has_a_format(self) -> Self:
        if not (self.vct or self.doctype):
            raise ValueError("a credential needs 'vct' for SD-JWT VC, 'doctype' for mdoc, or both")
        return self


class VerifiableAttribute(Model):
    query: Query


class Verification(Model):
    """What a QTSP may have checked, by the attribute's URI, and how often under one approval."""

    attempts: Annotated[int, Field(ge=1, le=100)] = 3
    attributes: Annotated[dict[TypeUri, VerifiableAttribute], Field(min_length=1)]


class Evidence(Model):
    """What another member state gets over OOTS: the query's answer, written into the template."""

    classification: TypeUri
    conforms_to: TypeUri
    """The data model that the template follows."""
    query: Query
    template: Annotated[str, StringConstraints(min_length=1, max_length=100_000)]
    countries: (
        Annotated[tuple[Annotated[str, AfterValidator(member_state)], ...], OneOrMore, Field(min_length=1)]
        | None
    ) = None
    procedures: Annotated[tuple[_Procedure, ...], OneOrMore, Field(min_length=1)] | None = None
    valid_days: Days | None = None
    preview: Literal["required", "optional"] = "required"
    """With `optional`, a request that offers no preview is answered at once."""

    @field_validator("countries", "procedures", mode="before")
    @classmethod
    def _not_left_empty(cls, given: Any) -> Any:
        """A list that lost its last line must not come to mean all."""
        return [] if given is None else given


class Service(Model):
    version: Annotated[int, Field(ge=1, le=1)] = 1
    service: Name
    name: Text
    purpose: Text
    processing_activity: Uri
    basis: Basis
    providers: Providers
    integrators: Annotated[tuple[Oin, ...], OneOrMore] = ()
    bsn: Literal["never", "allowed"] = "never"
    assurance: Level = "substantial"
    consent_days: Days = 30
    retention_days: Days | None = None
    log_retention_days: Days | None = None
    requests_per_hour: Annotated[int, Field(ge=0, le=2_000_000_000)] = 1000
    etd: Etd | None = None
    credential: Credential | None = None
    verification: Verification | None = None
    evidence: Evidence | None = None
    scopes: dict[Words, Scope] = {}

    @property
    def only_source(self) -> str | None:
        """Where its own queries run. None unless all scopes lie at one source."""
        sources = {scope.source for scope in self.scopes.values()}
        return sources.pop() if len(sources) == 1 else None

    @property
    def queries(self) -> dict[tuple[str, ...], str]:
        """The GraphQL that an edge sends for this service, by its place in the file."""
        found: dict[tuple[str, ...], str] = {}
        if self.credential:
            found["credential", "query"] = self.credential.query
        for uri, attribute in self.verification.attributes.items() if self.verification else ():
            found["verification", "attributes", uri, "query"] = attribute.query
        if self.evidence:
            found["evidence", "query"] = self.evidence.query
        return found

    @property
    def takes_grants(self) -> bool:
        """False for a service that opens through its own edge alone."""
        return not (self.basis.approval or self.evidence)

    @property
    def level(self) -> Loa:
        """The lowest at which a login counts."""
        return (self.etd and self.etd.level) or LOWEST_LOA[self.assurance]

    @property
    def login_scope(self) -> tuple[str, Scope] | None:
        return next(((name, scope) for name, scope in self.scopes.items() if scope.reads_login), None)

    @property
    def takes_bsn(self) -> bool:
        """Whether its callers name a person by BSN. All others use a consent id."""
        return (self.bsn == "allowed" or self.evidence is not None) and self.basis.law is not None

    def scope_names(self, source: str | None = None) -> list[str]:
        """Every scope that a consent for this service can hold, or those at one source.

        That of a login is not among them: a person agrees to it while logging in.
        """
        return [
            name
            for template, scope in self.scopes.items()
            if source in (None, scope.source) and not scope.reads_login
            for name in instances(template, scope)
        ]

    @model_validator(mode="after")
    def _distinct_scopes(self) -> Self:
        for template, scope in self.scopes.items():
            found = _PLACEHOLDER.findall(template)
            if len(found) > 1 or any(name not in scope.parameters for name in found):
                raise ValueError(f"the name of scope '{template}' may hold one of its parameters, once")
        if sum(scope.reads_login for scope in self.scopes.values()) > 1:
            raise ValueError("a service has one scope that is bound to 'login'")
        if self.etd and not self.login_scope:
            raise ValueError("a service with 'etd' needs a scope that binds 'id' to 'login'")
        names = [name for template, scope in self.scopes.items() for name in instances(template, scope)]
        if len(set(names)) < len(names):
            raise ValueError(f"two scopes have the name '{max(names, key=names.count)}'")
        return self

    @model_validator(mode="after")
    def _parts_fit_the_basis(self) -> Self:
        approval = self.basis.approval
        for key, basis in (("credential", "own_request"), ("verification", "verification")):
            if (getattr(self, key) is not None) != (approval == basis):
                raise ValueError(
                    f"'{key}' and 'basis: {basis}' go together; this service has only one of them"
                )
        if approval is None:
            return self
        if self.integrators or self.login_scope:
            raise ValueError(f"a service with 'basis: {approval}' has no integrators and no login")
        if self.only_source is None:
            raise ValueError(f"a service with 'basis: {approval}' needs scopes, all at one source")
        if approval == "own_request" and self.providers.sector:
            raise ValueError("a credential's provider is registered by its OIN, not by a sector")
        if approval == "verification" and self.bsn == "allowed":
            raise ValueError("a verification never involves the BSN; take 'bsn: allowed' out")
        return self

    @model_validator(mode="after")
    def _parts_fit_evidence(self) -> Self:
        if self.evidence is None:
            return self
        if self.basis.law is None:
            raise ValueError("a service with 'evidence' rests on a law; write 'basis: {law: NAME}'")
        if self.integrators or self.login_scope:
            raise ValueError("a service with 'evidence' has no integrators and no login")
        if self.only_source is None:
            raise ValueError("a service with 'evidence' needs scopes, all at one source")
        if self.providers.oin or set(self.providers.sector) - {SECTOR}:
            raise ValueError(
                f"a service with 'evidence' has 'providers: {{sector: {SECTOR}}}'; "
                "narrow that with 'countries' and 'procedures'"
            )
        return self


def placeholder(template: str) -> str | None:
    """The parameter in a scope's name: `jaar` in `bd:ib:{jaar}`."""
    found = _PLACEHOLDER.search(template)
    return found[1] if found else None


def instances(template: str, scope: Scope) -> dict[str, str | None]:
    """The scope's names, each with the value of the parameter in it."""
    parameter = placeholder(template)
    if parameter is None:
        return {template: None}
    return {template.replace(f"{{{parameter}}}", value): value for value in scope.parameters[parameter]}


def split_argument(path: str) -> tuple[str, str]:
    """`aanslagen(jaar)` is ("aanslagen", "jaar"); an argument of the root field has no field part."""
    field, bracket, inner = path.partition("(")
    return (field, inner[:-1]) if bracket else ("", path)


def join_argument(field: str, inner: str) -> str:
    return f"{field}({inner})" if field else inner
