"""JSON Schemas for editors and other programs. docs/schemas holds what these print."""

from typing import Any, get_args

from bronpoort.catalog.assurance import LEVELS
from bronpoort.catalog.attributes import LOAS
from bronpoort.catalog.etd import Intermediation
from bronpoort.catalog.evidence import COUNTRIES
from bronpoort.catalog.model import Approval, Keyword
from bronpoort.pep.evidence_facts import Stage

Schema = dict[str, Any]

_TEXT: Schema = {"type": "string"}
_WHOLE: Schema = {"type": "integer"}
_YES_OR_NO: Schema = {"type": "boolean"}
_NAME: Schema = {"type": "string", "pattern": "^[a-z0-9][a-z0-9_-]{0,48}$"}
_OIN: Schema = {"type": "string", "pattern": "^[0-9]{20}$"}
_DAYS: Schema = {"type": "integer", "minimum": 1, "maximum": 36_500}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _one_or_more(item: Schema) -> Schema:
    return {"anyOf": [item, _list(item)]}


def _map(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


def _object(required: Schema, optional: Schema | None = None, *, closed: bool = False) -> Schema:
    schema = {"type": "object", "required": list(required), "properties": required | (optional or {})}
    return schema | ({"additionalProperties": False} if closed else {})


def _closed(required: Schema, optional: Schema | None = None) -> Schema:
    return _object(required, optional, closed=True)


_WORDS = {"anyOf": [{"type": "string", "minLength": 1}, _closed({"nl": _TEXT}, {"en": _TEXT})]}
_SCOPE = _closed(
    {
        "source": _NAME,
        "query": _TEXT,
        "fields": _map(_closed({"purpose": _WORDS}, {"label": _WORDS, "required": _YES_OR_NO}))
        | {"minProperties": 1},
    },
    {
        "parameters": _map(_one_or_more({"type": ["string", "number", "boolean"]})),
        "arguments": _map(
            {
                "anyOf": [
                    {"enum": list(get_args(Keyword))},
                    _closed({"within": _TEXT}),
                    _closed({"claim": _TEXT}),
                ]
            }
        ),
    },
)
_UUID = {"type": "string", "format": "uuid"}
_LEVEL = {"enum": list(LOAS)}
_INSTANCE = _closed(
    {"id": {"type": "string", "pattern": "^urn:etoegang:DV:[0-9]{20}:services:[0-9]{1,10}$"}, "uuid": _UUID},
    {
        "organisation": _TEXT,
        "single_sign_on": _YES_OR_NO,
        "certificates": _one_or_more(_TEXT),
        "intermediates": _UUID,
        "intermediation": {"enum": list(get_args(Intermediation))},
        "intermediaries": _one_or_more(_OIN),
        "public": _YES_OR_NO,
        "classifiers": _one_or_more(_TEXT),
        "url": _TEXT,
        "privacy_url": _TEXT,
        "broker": _OIN,
        "other_brokers": _one_or_more(_OIN),
        "bsnk_structure_version": {"enum": [1, 2]},
        "bsnk_key_set_version": {"type": "integer", "minimum": 1},
    },
)
_ETD = _closed(
    {"uuid": _UUID, "instances": _one_or_more(_INSTANCE)},
    {
        "level": _LEVEL,
        "identifiers": _one_or_more(_one_or_more(_TEXT)),
        "user_identifiers": _one_or_more(_one_or_more(_TEXT)),
        "mandates": {"enum": ["never", "allowed"]},
        "description_url": _TEXT,
        "variant_of": _TEXT,
        "public": _YES_OR_NO,
    },
)
_URI = {"type": "string", "format": "uri"}
_CREDENTIAL = _closed({"query": _TEXT}, {"vct": _URI, "doctype": _TEXT, "valid_days": _DAYS}) | {
    "anyOf": [{"required": ["vct"]}, {"required": ["doctype"]}]
}
_VERIFICATION = _closed(
    {"attributes": _map(_closed({"query": _TEXT})) | {"minProperties": 1}},
    {"attempts": {"type": "integer", "minimum": 1, "maximum": 100}},
)
_EVIDENCE = _closed(
    {"classification": _URI, "conforms_to": _URI, "query": _TEXT, "template": _TEXT},
    {
        "countries": _one_or_more({"enum": [*COUNTRIES, "EL"]}),
        "procedures": _one_or_more({"type": ["string", "integer"]}),
        "valid_days": _DAYS,
        "preview": {"enum": ["required", "optional"]},
    },
)
_CATALOG = _closed(
    {
        "service": _NAME,
        "name": _WORDS,
        "purpose": _WORDS,
        "processing_activity": _URI,
        "basis": {"anyOf": [{"enum": ["consent", *get_args(Approval)]}, _closed({"law": _TEXT})]},
        "providers": _closed({}, {"sector": _one_or_more(_NAME), "oin": _one_or_more(_OIN)}),
    },
    {
        "version": {"const": 1},
        "integrators": _one_or_more(_OIN),
        "bsn": {"enum": ["never", "allowed"]},
        "assurance": {"enum": list(LEVELS)},
        "consent_days": _DAYS,
        "retention_days": _DAYS,
        "log_retention_days": _DAYS,
        "requests_per_hour": {"type": "integer", "minimum": 0},
        "etd": _ETD,
        "credential": _CREDENTIAL,
        "verification": _VERIFICATION,
        "evidence": _EVIDENCE,
        "scopes": _map(_SCOPE),
    },
)

_STATUS = {"enum": ["active", "revoked"]}
_READ = _object(
    {
        "query": _TEXT,
        "calls": _list(_object({"field": _TEXT, "arguments": {"type": "object"}})) | {"minItems": 1},
    }
    | dict.fromkeys(("fields", "consent_ids", "bsn_arguments", "bsn_fields"), _list(_TEXT))
)
_GRANT = _object(
    {"source": _TEXT, "service": _TEXT, "status": _STATUS, "not_before": _WHOLE, "not_after": _WHOLE},
    dict.fromkeys(("peer", "public_key_thumbprint", "delegator", "sector"), _TEXT),
)
_CONSENT = _object(
    {
        "party": _TEXT,
        "service": _TEXT,
        "scopes": _list(_TEXT),
        "status": _STATUS,
        "given_at": _WHOLE,
        "expires_at": _WHOLE,
    },
    {"fields": _map(_list(_TEXT)), "basis": {"enum": list(get_args(Approval))}},
)
_MANDATE = _object(
    {
        "giver": _WHOLE,
        "holder": {"type": ["integer", "null"]},
        "held_by": {"enum": ["person", "organisation"]},
        "status": {"enum": ["offered", "accepted", "withdrawn"]},
        "services": {"anyOf": [{"const": "all"}, _list(_TEXT)]},
    }
    | dict.fromkeys(("not_before", "not_after"), _WHOLE)
    | dict.fromkeys(("for_branch", "may_pass_on"), _YES_OR_NO)
)
_LOGIN = _object(
    {"party": _TEXT, "service": _TEXT, "level": _LEVEL, "status": _STATUS, "fields": _list(_TEXT)}
    | dict.fromkeys(("authenticated_at", "expires_at", "user", "concerned"), _WHOLE)
    | {"mandates": _list(_MANDATE)},
    {"consent": _TEXT},
)
_EVIDENCE_FACTS = _object(
    {"stage": {"enum": list(get_args(Stage))}}
    | dict.fromkeys(("country", "procedure", "level"), _TEXT)
    | dict.fromkeys(("explicit", "preview_possible", "matched", "accepted"), _YES_OR_NO),
    {"login": _object({"level": _TEXT, "same_person": _YES_OR_NO})},
)
_ACTIONS = ["query", "token", "consent_request", "login_request", "approval_request", "evidence_request"]
_CALLER = _object(
    {"sectors": _list(_TEXT), "claims": {"type": "object"}, "public_key_thumbprint": _TEXT},
    {"integrator": _TEXT, "edge": _TEXT, "listed": {"const": True}},
)
_INPUT = _object(
    {
        "subject": _object({"type": {"const": "organization"}, "id": _TEXT, "properties": _CALLER}),
        "action": _object(
            {
                "name": {"enum": _ACTIONS},
                "properties": _object(
                    {"service": _TEXT},
                    {"processing_activity_id": _TEXT, "client_id": _TEXT}
                    | dict.fromkeys(("scopes", "required", "optional"), _list(_TEXT)),
                ),
            }
        ),
        "resource": _object(
            {"type": {"enum": ["source", "portal"]}, "id": _TEXT},
            {"properties": _object({"reads": _list(_READ)})},
        ),
        "context": _object(
            {"now": _WHOLE, "time": {"type": "string", "format": "date-time"}},
            {
                "traceparent": _TEXT,
                "grant": _GRANT,
                "consents": _map(_CONSENT),
                "logins": _map(_LOGIN),
                "usage": _WHOLE,
                "attempt": _WHOLE,
                "evidence": _EVIDENCE_FACTS,
            },
        ),
    }
)

_OBLIGATIONS = _closed(
    {"identify": _list(_TEXT), "hide_bsn": _YES_OR_NO},
    {name: {"const": True} for name in ("encrypt", "scheme", "login", "preview")}
    | {"permitted": _list(_TEXT)},
)
_REASON = _object({"code": _TEXT}, dict.fromkeys(("cause", "field", "argument", "message"), _TEXT))
_DECISION = {
    "oneOf": [
        _object(
            {
                "decision": {"const": True},
                "context": _object({"revision": _TEXT, "obligations": _OBLIGATIONS}),
            }
        ),
        _object(
            {"decision": {"const": False}, "context": _object({"revision": _TEXT, "reasons": _list(_REASON)})}
        ),
    ]
}

SCHEMAS: dict[str, Schema] = {
    name: {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": title} | schema
    for name, title, schema in (
        ("catalog", "A service in Bronpoort's catalog", _CATALOG),
        ("input", "The input of Bronpoort's policy", _INPUT),
        ("decision", "The decision of Bronpoort's policy", _DECISION),
    )
}
