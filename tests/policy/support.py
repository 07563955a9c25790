"""Requests that the tests' catalog allows, and a short way to write a change to one."""

import copy
from pathlib import Path

from bronpoort.catalog.reader import read_catalog
from bronpoort.identifiers import MASK

CATALOG = read_catalog(Path(__file__).parent / "policy")
CALLER = "00000009000000000001"
NOW = 1_800_000_000
ABSENT = object()

_SHORT = {
    "party": "subject/properties",
    "grant": "context/grant",
    "consent": "context/consents/c1",
    "evidence": "context/evidence",
    "login": "context/logins/l1",
    "reads": "resource/properties/reads",
    "read": "resource/properties/reads/0",
    "arguments": "resource/properties/reads/0/calls/0/arguments",
    "nested": "resource/properties/reads/0/calls/1/arguments",
}


def read(query, fields, arguments, nested=(), consent_ids=("c1",), bsn_arguments=()):
    """`nested` pairs a path below the root field with its arguments."""
    calls = [(query, arguments), *((f"{query}.{path}", given) for path, given in nested)]
    return {
        "query": query,
        "fields": [f"{query}.{field}" if field else query for field in fields],
        "calls": [{"field": field, "arguments": given} for field, given in calls],
        "consent_ids": list(consent_ids),
        "bsn_arguments": list(bsn_arguments),
        "bsn_fields": [f"{query}.bsn"] if "bsn" in fields else [],
    }


def request(service, source, reads, scopes=(), sectors=("banken", "gemeenten")):
    """A query, or without `reads` a token request."""
    asked = {
        "subject": {
            "type": "organization",
            "id": CALLER,
            "properties": {
                "sectors": list(sectors),
                "claims": {"gemeentecode": "0599"},
                "public_key_thumbprint": "key",
            },
        },
        "action": {"name": "token" if reads is None else "query", "properties": {"service": service}},
        "resource": {"type": "source", "id": source},
        "context": {
            "now": NOW,
            "grant": {
                "status": "active",
                "peer": CALLER,
                "public_key_thumbprint": "key",
                "source": source,
                "service": service,
                "not_before": NOW - 100,
                "not_after": NOW + 100,
            },
        },
    }
    if reads is None:
        asked["action"]["properties"]["client_id"] = CALLER
        return asked
    consent = {
        "party": CALLER,
        "service": service,
        "scopes": list(scopes),
        "status": "active",
        "given_at": NOW - 100,
        "expires_at": NOW + 100,
    }
    asked["resource"]["properties"] = {"reads": reads}
    asked["context"] |= {"usage": 1, "consents": {"c1": consent} if scopes else {}}
    return asked


_SCOPES = CATALOG.services["lening"].scope_names()
_INCOME = read("inkomen", ["loon"], {"input.consentId": "c1", "input.jaren": [2024]})
_DOSSIER = read(
    "dossier",
    ["naam", "aanslagen.bedrag", "aanslagen.regels.tekst"],
    {"consentId": "c1"},
    [
        ("aanslagen", {"aanslagen(jaar)": 2024}),
        ("aanslagen.regels", {"aanslagen.regels(filters[].soorten)": ["rente"]}),
    ],
)
_DEBT = read("heeftSchuld", [""], {"consentId": "c1"})
_ADDRESS = read(
    "adres",
    ["straat"],
    {"bsn": MASK, "oin": CALLER, "wet": "Proefwet art. 1", "gemeente": "0599", "geheim": False, "reden": "x"},
    consent_ids=(),
    bsn_arguments=["bsn"],
)
_COUNT = read("aantal", [""], {"jaar": 2024}, consent_ids=())


def _of_scheme(query, field, **arguments):
    return request("stelsel", "stelsel", [read(query, [field], arguments, consent_ids=())])


BASES = {
    "keys": _of_scheme("geefSleutelMateriaal", "pseudoniemSleutel", sleutelsetVersie=1),
    "activation": _of_scheme("geefPolymorfPseudoniem", "ppPs"),
    "transformation": _of_scheme("geefEncryptedPseudoniem", "identiteit", ontvanger="00000009000000000002"),
    "sector_id": _of_scheme("geefSectorId", "nummer", sector="gemeenten"),
    "token": request("lening", "fiscus", None),
    "income": request("lening", "fiscus", [_INCOME], _SCOPES),
    "dossier": request("lening", "fiscus", [_DOSSIER], _SCOPES),
    "several": request("lening", "fiscus", [_INCOME, _DEBT], _SCOPES),
    "review": request("beheer", "fiscus", [_INCOME], _SCOPES),
    "address": request("onderzoek", "register", [_ADDRESS]),
    "count": request("telling", "register", [_COUNT]),
}


INTEGRATOR = "00000009000000000007"


def changed(base, changes):
    """A copy with each place changed. A place is a tuple of keys, or text such as `consent/status`."""
    result = copy.deepcopy(base)
    for place, value in changes.items():
        if isinstance(place, str):
            first, *rest = place.split("/")
            place = (*_SHORT.get(first, first).split("/"), *rest)
        parent = result
        for key in place[:-1]:
            parent = parent[int(key) if isinstance(parent, list) else key]
        if isinstance(parent, list):
            index = int(place[-1])
            parent[index : index + 1] = [] if value is ABSENT else [copy.deepcopy(value)]
        elif value is ABSENT:
            del parent[place[-1]]
        else:
            parent[place[-1]] = copy.deepcopy(value)
    return result


_DELEGATED = {"party/integrator": INTEGRATOR, "grant/peer": INTEGRATOR, "grant/delegator": CALLER}
_TICKED = {name: ["inkomen.loon"] for name in _SCOPES}
_LINKING = read("valideerPersoonsgegevens", ["status"], {"uniquenessId": "x"}, consent_ids=())
BASES |= {
    "linking": changed(request("koppeling", "koppelpunt", [_LINKING]), {"party/edge": "koppelpunt"}),
    "delegated": changed(BASES["income"], _DELEGATED),
    "sector": changed(
        BASES["income"],
        {"grant/sector": "banken", "grant/peer": ABSENT, "grant/public_key_thumbprint": ABSENT},
    ),
    "ticked": changed(BASES["income"], {"consent/fields": _TICKED}),
    "asking": changed(
        BASES["token"],
        {
            "action": {"name": "consent_request", "properties": {"service": "lening", "scopes": _SCOPES[:2]}},
            "grant": ABSENT,
            "context/usage": 1,
        },
    ),
}

_APPROVAL_REQUEST = {"action/name": "approval_request", "resource/properties": ABSENT, "context/consents": {}}
BASES["own_request"] = changed(
    request("verklaring", "fiscus", [_INCOME], _SCOPES),
    {"party/edge": "wallet", "grant": ABSENT, "consent/basis": "own_request"},
)
BASES["verification"] = changed(
    request("controle", "fiscus", [_INCOME], _SCOPES),
    {
        "party/edge": "verification",
        "party/listed": True,
        "grant": ABSENT,
        "consent/basis": "verification",
        "context/attempt": 3,
    },
)
BASES["approving"] = changed(BASES["verification"], _APPROVAL_REQUEST)

_ACCEPTED = {
    "stage": "release",
    "country": "DE",
    "procedure": "T1",
    "level": "substantial",
    "explicit": True,
    "preview_possible": True,
    "matched": True,
    "accepted": True,
    "login": {"level": "substantial", "same_person": True},
}
_OWN_ADDRESS = read("adres", ["straat"], {"bsn": MASK}, consent_ids=(), bsn_arguments=["bsn"])
BASES["evidence"] = changed(
    request("bewijs", "register", [_OWN_ADDRESS], sectors=["oots"]),
    {"party/edge": "oots", "grant": ABSENT, "evidence": _ACCEPTED},
)
BASES["evidence_request"] = changed(
    BASES["evidence"],
    {
        "action/name": "evidence_request",
        "resource/properties": ABSENT,
        "evidence/stage": "ask",
        "evidence/matched": False,
        "evidence/accepted": False,
        "evidence/login": ABSENT,
    },
)

_LOGIN = {
    "party": CALLER,
    "service": "loket",
    "status": "active",
    "level": "loa3",
    "expires_at": NOW + 100,
    "fields": ["login.persoon.achternaam"],
    "user": 0,
    "concerned": 0,
    "mandates": [],
}
_LINK = {
    "status": "accepted",
    "not_before": NOW,
    "not_after": NOW + 1,
    "for_branch": False,
    "may_pass_on": False,
}
_CHAIN = [
    _LINK | {"giver": 1, "holder": 2, "held_by": "organisation", "services": "all"},
    _LINK | {"giver": 2, "holder": 0, "held_by": "person", "services": ["loket"]},
]
_AT_EDGE = {"party/edge": "etd", "grant": ABSENT}
_ENTERING = {"service": "loket", "required": ["login.persoon.email"], "optional": ["login.persoon.geslacht"]}
BASES["login"] = changed(
    request("loket", "inlog", [read("login", ["persoon.achternaam"], {"id": "l1"}, consent_ids=())]),
    {"context/logins": {"l1": _LOGIN}},
)
BASES["mandated"] = changed(BASES["login"], _AT_EDGE | {"login/concerned": 1, "login/mandates": _CHAIN})
BASES["entering"] = changed(
    request("loket", "inlog", None),
    _AT_EDGE | {"action": {"name": "login_request", "properties": _ENTERING}, "context/usage": 1},
)


def reasons_of(decision):
    """Each reason on a line: its code, cause, field and argument."""
    members = ("code", "cause", "field", "argument")
    assert all(set(reason) <= set(members) for reason in decision.reasons)
    return sorted(" ".join(reason[name] for name in members if name in reason) for reason in decision.reasons)
