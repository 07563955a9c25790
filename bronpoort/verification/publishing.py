"""I1: the records for a catalogue of attributes, and the OpenAPI description that they point at."""

from collections.abc import Iterable, Mapping
from typing import Any

from bronpoort.verification import claims, locations, paths, seal
from bronpoort.verification.attributes import Attribute, Node
from bronpoort.verification.comparing import Result

ATTEMPTS_HEADER = "Attempts-Left"

_TEXT = {"type": "string"}
_URI = {"type": "string", "format": "uri"}
_OBJECT = {"type": "object"}
_JSON_TYPES = {"Int": "number", "Float": "number", "Boolean": "boolean", "String": "string"}
_PROBLEMS = {
    400: "The request is malformed, or names a field twice. It costs no attempt.",
    401: "The token, the trusted list or the approval does not allow this, or no attempt is left.",
    404: "The catalog has no such attribute. It costs no attempt.",
    413: f"The body is larger than {claims.BODY_BYTES} bytes.",
    429: "The service's requests for this hour are used.",
    501: "The request has a mandate.",
    502: "The source failed.",
    503: "A part that the answer depends on cannot be reached.",
}


def records(url: str, legal_name: str, identifiers: Iterable[str]) -> dict[str, Any]:
    shared = {
        "endpointDescription": url + paths.DESCRIPTION,
        "endpointURI": url + paths.BASE,
        "provider": {"legalName": legal_name},
        "country": "NL",
    }
    return {"dataServices": [{"attributeIdentifier": identifier, **shared} for identifier in identifiers]}


def description(url: str, legal_name: str, attributes: Mapping[str, Attribute]) -> dict[str, Any]:
    values = [{"title": identifier, **_value(one.shape)} for identifier, one in attributes.items()]
    identifier = {"attributeIdentifier": _URI | {"enum": list(attributes)}}
    location = _TEXT | {"maxLength": locations.MAX_LENGTH, "description": "A singular JSONPath query."}
    request = _having(
        {},
        attributes=_list(_having(identifier | {"attributeValue": {"anyOf": values} if values else _OBJECT})),
        attributeFragments=_list(_having(identifier | {"location": location, "value": _OBJECT})),
    )
    result = _URI | {"enum": [one.uri for one in Result]}
    spelling = _OBJECT | {"description": "With MatchWithVariation only: the claim in the source's spelling."}
    party = _having({"legalName": _TEXT})
    answer = _having(
        {"provider": party, "authenticSource": party},
        attributeVerificationResults=_list(
            _having(identifier | {"attributeVerificationResult": result}, attributeValue=spelling)
        ),
        fragmentVerificationResults=_list(
            _having(
                identifier | {"location": location, "fragmentVerificationResult": result},
                fragmentValue=spelling,
            )
        ),
    )
    verified = {
        "description": "A result for each claim, in the request's order. A mismatch is a result too.",
        "headers": {
            seal.HEADER: {"description": "A detached JWS over the body, with x5c.", "schema": _TEXT},
            ATTEMPTS_HEADER: {"description": "Under this approval.", "schema": {"type": "integer"}},
        },
        "content": {"application/json": {"schema": answer}},
    }
    verify = {
        "operationId": "verify",
        "summary": "Check values against the source, for the person who approved.",
        "security": [{"approval": []}],
        "requestBody": {"required": True, "content": {"application/json": {"schema": request}}},
        "responses": {"200": verified} | {str(status): _problem(why) for status, why in _PROBLEMS.items()},
    }
    retrieve = {"operationId": "retrieve", "responses": {"501": _problem("No value is given out.")}}
    token = f"A token bound to its holder, from the server at {url}/.well-known/oauth-authorization-server."
    problem = {"type": _URI, "title": _TEXT, "status": {"type": "integer"}, "detail": _TEXT, "code": _TEXT}
    return {
        "openapi": "3.1.0",
        "info": {"title": f"Authentic Source Interface of {legal_name}", "version": "1"},
        "servers": [{"url": url + paths.BASE}],
        "paths": {"/verify": {"post": verify}, "/retrieve": {"post": retrieve}},
        "components": {
            "schemas": {"Problem": _having(problem)},
            "securitySchemes": {"approval": {"type": "http", "scheme": "dpop", "description": token}},
        },
    }


def _having(required: Mapping[str, Any], **optional: Any) -> dict[str, Any]:
    members = {"properties": {**required, **optional}, "additionalProperties": False}
    return {"type": "object", **members, "required": list(required)}


def _list(item: Mapping[str, Any], most: int = claims.MAX_CLAIMS) -> dict[str, Any]:
    return {"type": "array", "items": item, "maxItems": most}


def _problem(why: str) -> dict[str, Any]:
    schema = {"$ref": "#/components/schemas/Problem"}
    return {"description": why, "content": {"application/problem+json": {"schema": schema}}}


def _value(node: Node) -> dict[str, Any]:
    schema: dict[str, Any]
    if node.members is None:
        kinds = [_JSON_TYPES[node.type_name]] if node.type_name in _JSON_TYPES else ["string", "number"]
        schema = {"type": [*kinds, "null"], "description": node.type_name}
    else:
        schema = _having({}) | {"properties": {key: _value(one) for key, one in node.members.items()}}
        schema |= {"minProperties": 1, "type": ["object", "null"] if node.keys else "object"}
    for _ in range(node.lists):
        schema = _list(schema, claims.MAX_ITEMS) | {"type": ["array", "null"]}
    return schema
