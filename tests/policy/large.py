"""Requests at the limits, each with whether it is allowed, and a catalog wide enough to allow them."""

from bronpoort.catalog.model import Service
from bronpoort.catalog.reader import Catalog
from bronpoort.catalog.vocabulary import Vocabulary
from bronpoort.schema import limits
from tests.policy.support import read, request

_CODES = list(range(1000, 1400))
_WIDE = [f"veld{number}" for number in range(limits.FIELDS - 1)]
_LISTS = [f"lijst{number}" for number in range(limits.FIELDS // 2 - 1)]
_DEEP = ".".join(["diep"] * (limits.DEPTH - 2))
_DEEP_FIELDS = [f"{_DEEP}.{field}" for field in _WIDE[: limits.FIELDS - limits.DEPTH]]
_SCOPES = [f"{name}:{code}" for name in "abc" for code in _CODES[:20]]


def large_catalog():
    scope = {
        "source": "bron",
        "query": "alles",
        "parameters": {"deel": [str(code) for code in _CODES[:20]], "code": [str(code) for code in _CODES]},
        "arguments": {"consentId": "consent", "codes": {"within": "code"}}
        | {f"{name}(deel)": {"within": "deel"} for name in _LISTS},
        "fields": {
            field: {"purpose": "Proef"}
            for field in (*_WIDE, *_DEEP_FIELDS, *(f"{name}.x" for name in _LISTS))
        },
    }
    service = Service.model_validate(
        {
            "service": "groot",
            "name": "Groot",
            "purpose": "Proef",
            "processing_activity": "urn:test:groot",
            "basis": "consent",
            "providers": {"sector": "banken"},
            "scopes": {f"{name}:{{deel}}": scope for name in "abc"},
        }
    )
    return Catalog({"groot": service}, Vocabulary(), {})


def large_requests():
    def one(fields, codes=(1000,), nested=()):
        return read("alles", fields, {"consentId": "c1", "codes": list(codes)}, nested)

    def lists(names, value):
        nested = [(name, {f"{name}(deel)": value}) for name in names]
        return [one(dict.fromkeys(f"{name}.x" for name in names), nested=nested)]

    values = (_CODES * 13)[: limits.VALUES - 2]
    alike = [
        (_LISTS[0], {f"{_LISTS[0]}(deel)": 2**62 + min(number, limits.ALIASES)})
        for number in range(len(_LISTS))
    ]
    reads = {
        "many fields": ([one(_WIDE)], True),
        "many unknown fields": ([one([f"{field}x" for field in _DEEP_FIELDS])], False),
        "many deep fields behind a wrong value": ([one(_DEEP_FIELDS, [1])], False),
        "many values": ([one(_WIDE, values)], True),
        "many values, the last wrong": ([one(_WIDE, [*values[1:], 1])], False),
        "many values with one hash": ([one(_WIDE[:1], [2**62 + n for n in range(len(values))])], False),
        "many root fields": ([one(_WIDE[:19], _CODES[-48:])] * limits.ROOT_FIELDS, True),
        "many root fields, all wrong": ([one(_WIDE[:19], [*_CODES[-47:], 1])] * limits.ROOT_FIELDS, False),
        "many nested arguments": (lists(_LISTS, [1000, 1001, 1019]), True),
        "many nested arguments, all wrong": (lists(_LISTS, [1000, 1001, 1]), False),
        "many uses with one hash": ([one([f"{_LISTS[0]}.x"], nested=alike)], False),
        "one nested field many times, wrong": (lists(_LISTS[:1] * len(_LISTS), [1000, 1001, 1]), False),
    }
    return {
        name: (request("groot", "bron", part, _SCOPES), allowed) for name, (part, allowed) in reads.items()
    }
