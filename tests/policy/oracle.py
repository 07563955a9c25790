"""The rules once more, in plain Python and from the catalog's own model, to check the Rego against."""

import math
from fractions import Fraction

from bronpoort.catalog.attributes import LOAS
from bronpoort.catalog.model import instances, placeholder, split_argument
from tests.policy.support import CATALOG


def allows(asked):
    """A request that lacks a part, or has one of the wrong type, is not allowed."""
    try:
        return _allows(asked)
    except (KeyError, TypeError, ValueError, OverflowError):
        return False


def _typed(kind, value, *path):
    for key in path:
        value = _typed(dict, value)[key]
    if isinstance(value, bool) or not isinstance(value, kind):
        raise TypeError(path)
    return value


def _number(value, *path):
    return Fraction(_typed(int | float, value, *path))


def _texts(value, *path):
    return [_typed(str, item) for item in _typed(list, value, *path)]


def _allows(asked):
    name = _typed(str, asked, "action", "properties", "service")
    service = CATALOG.services[name]
    caller, party = _typed(str, asked, "subject", "id"), _typed(dict, asked, "subject", "properties")
    context, action = _typed(dict, asked, "context"), asked["action"]["name"]
    if caller not in service.providers.oin and not any(
        sector in service.providers.sector for sector in _typed(list, party, "sectors")
    ):
        return False
    if service.evidence or party.get("edge") == "oots":
        return service.evidence is not None and _evidence(asked, service, party)
    if action == "consent_request":
        scopes = _texts(asked, "action", "properties", "scopes")
        within = scopes and set(scopes) <= set(service.scope_names()) and service.basis.kind == "consent"
        return (
            bool(within)
            and "integrator" not in party
            and _number(context, "usage") <= service.requests_per_hour
        )
    if service.basis.approval:
        return _approved(asked, service, party)
    if party.get("edge") in ("wallet", "verification"):
        return False
    if action == "login_request":
        wanted = asked["action"]["properties"]
        _texts(wanted, "optional")
        return (
            _at_edge(asked, service, party)
            and _number(context, "usage") <= service.requests_per_hour
            and all(_lists(service.login_scope[1], field) for field in _texts(wanted, "required"))
        )
    if (
        action == "query"
        and name == "koppeling"
        and (reads := _typed(list, asked, "resource", "properties", "reads"))
    ):
        return (
            party.get("edge") == "koppelpunt"
            and caller in service.providers.oin
            and "integrator" not in party
            and _number(context, "usage") <= service.requests_per_hour
            and all(_read(asked, service, read) for read in reads)
        )
    if action == "query" and _at_edge(asked, service, party):
        reads = _typed(list, asked, "resource", "properties", "reads")
        if all(_typed(str, read, "query") == "login" for read in reads):
            within = _number(context, "usage") <= service.requests_per_hour
            return within and all(_read(asked, service, read) for read in reads)
    grant = _typed(dict, context, "grant")
    expected = {"status": "active", "source": _typed(str, asked, "resource", "id"), "service": name}
    if any(grant[key] != value for key, value in expected.items()) or not _holds(
        grant, caller, party, service
    ):
        return False
    if not _number(grant, "not_before") <= _number(context, "now") < _number(grant, "not_after"):
        return False
    if action == "token":
        return asked["action"]["properties"]["client_id"] == party.get("integrator", caller)
    return (
        asked["action"]["name"] == "query"
        and _number(context, "usage") <= service.requests_per_hour
        and all(
            _read(asked, service, read) and _scheme(asked, service, read)
            for read in _typed(list, asked, "resource", "properties", "reads")
        )
    )


def _evidence(asked, service, party):
    action, facts, offered = (
        asked["action"]["name"],
        _typed(dict, asked, "context", "evidence"),
        service.evidence,
    )
    levels = ["low", "substantial", "high"]
    enough = levels[levels.index(service.assurance) :]
    if (
        party.get("edge") != "oots"
        or "integrator" in party
        or asked["resource"]["id"] != service.only_source
        or _number(asked, "context", "usage") > service.requests_per_hour
        or facts["country"] not in offered.countries
        or facts["procedure"] not in offered.procedures
    ):
        return False
    well_asked = facts.get("explicit") is True and facts.get("level") in enough
    if action != "query":
        return action == "evidence_request" and facts["stage"] == "ask" and well_asked
    login = facts["login"] if isinstance(facts.get("login"), dict) else {}
    present = login.get("same_person") is True and login.get("level") in enough
    waived = offered.preview == "optional" and facts.get("preview_possible") is False
    staged = (facts.get("stage") == "preview" and present) or (
        facts.get("stage") == "release" and (waived or (present and facts.get("accepted") is True))
    )
    return all(
        well_asked
        and staged
        and facts["matched"] is True
        and read["bsn_arguments"]
        and _read(asked, service, read)
        for read in _typed(list, asked, "resource", "properties", "reads")
    )


def _approved(asked, service, party):
    action, verifies = asked["action"]["name"], service.basis.approval == "verification"
    if (
        party.get("edge") != ("verification" if verifies else "wallet")
        or (verifies and party.get("listed") is not True)
        or "integrator" in party
        or asked["resource"]["id"] != service.only_source
        or _number(asked, "context", "usage") > service.requests_per_hour
    ):
        return False
    if action != "query":
        return action == "approval_request"
    return all(
        (not verifies or 1 <= _number(asked, "context", "attempt") <= service.verification.attempts)
        and _read(asked, service, read)
        for read in _typed(list, asked, "resource", "properties", "reads")
    )


def _at_edge(asked, service, party):
    return (
        party.get("edge") == "etd"
        and service.etd is not None
        and asked["resource"]["id"] == service.login_scope[1].source
        and ("integrator" not in party or _typed(str, party, "integrator") in service.integrators)
    )


def _login(asked, read):
    return _typed(dict, asked, "context", "logins", _typed(str, read["calls"][0], "arguments", "id"))


def _login_counts(asked, service, login):
    now = _number(asked, "context", "now")
    facts = (login["party"], login["service"], login["status"])
    if facts != (asked["subject"]["id"], service.service, "active") or now >= _number(login, "expires_at"):
        return False
    chain = _typed(list, login, "mandates")
    if LOAS.index(login["level"]) < LOAS.index(service.level) or len(chain) > 5:
        return False
    givers = [*(_number(link, "giver") for link in chain), _number(login, "user")]
    holders = [_number(login, "concerned"), *(_number(link, "holder") for link in chain)]
    told = "belanghebbende.vestigingsnummer" in service.login_scope[1].fields
    return (
        givers == holders
        and (not chain or (service.etd.mandates == "allowed" and (told or chain[0]["for_branch"] is False)))
        and all(link.get("held_by") == "organisation" or link["may_pass_on"] is True for link in chain[:-1])
        and all(
            link["status"] == "accepted"
            and _number(link, "not_before") <= now < _number(link, "not_after")
            and (link["services"] == "all" or service.service in _typed(list, link, "services"))
            for link in chain
        )
    )


def _scheme(asked, service, read):
    lists, caller, party = CATALOG.vocabulary.scheme, asked["subject"]["id"], asked["subject"]["properties"]
    if asked["resource"]["id"] != lists.source:
        return True
    given, query = read["calls"][0]["arguments"], read["query"]
    authenticates = caller in lists.authentication_services
    if {"uniquenessId", "versleuteldBsn"} & given.keys() and caller not in lists.berichtenservices:
        return False
    match query if service.basis.law else None:
        case "geefPolymorfPseudoniem" | "ontkoppelSectorId":
            return authenticates
        case "geefEncryptedPseudoniem":
            return authenticates and (
                f"{query}.identiteit" not in read["fields"] or given["ontvanger"] in lists.bsn_list
            )
        case "geefSleutelMateriaal":
            return "integrator" not in party and (
                f"{query}.identiteitSleutel" not in read["fields"] or caller in lists.bsn_list
            )
        case "registreerNaamgenoot":
            return caller in lists.registration_desks
        case "geefSectorVerzoek":
            return authenticates and given["sector"] in lists.sector_ids
        case "koppelSectorId" | "geefSectorId":
            return given["sector"] in lists.sector_ids and given["sector"] in _typed(list, party, "sectors")
    return False


def _holds(grant, caller, party, service):
    if "sector" in grant:
        alone = "delegator" not in grant and "integrator" not in party
        return alone and _typed(str, grant, "sector") in _typed(list, party, "sectors")
    if grant["public_key_thumbprint"] != _typed(str, party, "public_key_thumbprint"):
        return False
    if "delegator" not in grant:
        return "integrator" not in party and grant["peer"] == caller
    integrator = _typed(str, party, "integrator")
    return (grant["delegator"], grant["peer"]) == (caller, integrator) and integrator in service.integrators


def _agreed(asked, read, template, scope, granted, field):
    if scope.reads_login:
        is_attribute = field.split(".")[1] in ("persoon", "organisatie") and not field.endswith(".__typename")
        return not is_attribute or field in _texts(_login(asked, read), "fields")
    consent = asked["context"]["consents"][read["consent_ids"][0]] if read["consent_ids"] else {}
    if "fields" not in consent:
        return True
    lists = consent["fields"] if isinstance(consent["fields"], dict) else {}
    parent = field.removesuffix("__typename") if field.endswith(".__typename") else None
    return all(
        isinstance(lists.get(name), list)
        and any(
            path == field or (parent and isinstance(path, str) and path.startswith(parent))
            for path in lists[name]
        )
        for name in instances(template, scope)
        if name in granted
    )


def _read(asked, service, read):
    query, fields = _typed(str, read, "query"), _texts(read, "fields")
    calls = [(_typed(str, c, "field"), _typed(dict, c, "arguments")) for c in _typed(list, read, "calls")]
    if not fields or not calls or calls[0][0] != query:
        return False
    by_bsn = _texts(read, "bsn_arguments") and not service.evidence
    if (_texts(read, "bsn_fields") or by_bsn) and service.bsn != "allowed":
        return False
    granted = _granted(asked, service, read)
    scopes = [
        (template, scope, [value for name, value in instances(template, scope).items() if name in granted])
        for template, scope in service.scopes.items()
        if (scope.source, scope.query) == (asked["resource"]["id"], query)
    ]
    return all(
        any(
            values
            and _lists(scope, field)
            and _agreed(asked, read, template, scope, granted, field)
            and all(
                _call(asked, service, read, template, scope, values, *call)
                for call in calls
                if f"{field}.".startswith(f"{call[0]}.")
            )
            for template, scope, values in scopes
        )
        for field in fields
    )


def _granted(asked, service, read):
    """The names of the scopes that the basis gives."""
    ids = _texts(read, "consent_ids")
    if service.login_scope and read["query"] == "login":
        alone = not ids and not read["bsn_arguments"]
        return service.login_scope[:1] if alone and _login_counts(asked, service, _login(asked, read)) else []
    if service.basis.law:
        return service.scope_names() if service.basis.law in CATALOG.vocabulary.laws and not ids else []
    if len(ids) != 1 or read["bsn_arguments"]:
        return []
    consent = _typed(dict, asked, "context", "consents", ids[0])
    end = min(_number(consent, "expires_at"), _number(consent, "given_at") + service.consent_days * 86_400)
    if consent.get("basis", "consent") != service.basis.kind:
        return []
    facts = (consent["party"], consent["service"], consent["status"])
    valid = facts == (asked["subject"]["id"], service.service, "active") and asked["context"]["now"] < end
    return _typed(list, consent, "scopes") if valid else []


def _lists(scope, field):
    leaves = [scope.full_path(name) for name in scope.fields]
    if field.endswith(".__typename"):
        return any(leaf.startswith(field.removesuffix("__typename")) for leaf in leaves)
    return field in leaves


def _call(asked, service, read, template, scope, values, field, given):
    bound = {
        name: binding
        for name, binding in scope.arguments.items()
        if scope.full_path(split_argument(name)[0]) == field
    }
    for name in given.keys() - bound.keys():
        # An input object that was left empty, of which the catalog names a member.
        stem = name.removesuffix(")")
        if not any(other.startswith((f"{stem}.", f"{stem}[].")) for other in bound):
            return False
    for name, binding in bound.items():
        if binding.kind == "free":
            continue
        leaves = _leaves(given.get(name))
        if _has_blank(given.get(name)):
            return False
        match binding.kind:
            case "given":
                continue
            case "bsn":
                allowed = leaves if name in read["bsn_arguments"] else []
            case "consent":
                allowed = read["consent_ids"]
            case "login":
                allowed = [read["calls"][0]["arguments"]["id"]]
            case "oin":
                allowed = [asked["subject"]["id"]]
            case "legal_basis":
                allowed = [service.basis.law]
            case "claim":
                claims = asked["subject"]["properties"].get("claims")
                claim = claims.get(binding.name) if isinstance(claims, dict) else None
                allowed = claim if isinstance(claim, list) else [claim]
            case _:
                allowed = values if binding.name == placeholder(template) else scope.parameters[binding.name]
                leaves = [_as_text(leaf) for leaf in leaves]
        if not all(any(_same(leaf, value) for value in allowed) for leaf in leaves):
            return False
    return True


def _leaves(value):
    return [leaf for item in value for leaf in _leaves(item)] if isinstance(value, list) else [value]


def _has_blank(value):
    if isinstance(value, float):
        return not math.isfinite(value)
    if isinstance(value, dict):
        value = list(value.values())
    return not value or any(map(_has_blank, value)) if isinstance(value, list) else value in (None, "")


def _same(one, other):
    return one == other and isinstance(one, bool) == isinstance(other, bool)


def _as_text(value):
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    return value
