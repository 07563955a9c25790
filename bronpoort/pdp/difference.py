"""What changes between two policies, in plain words. In doubt, a change counts as widening."""

import base64
import hashlib
import math
from collections.abc import Iterator

from bronpoort.catalog.assurance import reaches
from bronpoort.catalog.attributes import LOAS
from bronpoort.catalog.etd import Etd, Instance
from bronpoort.catalog.evidence import COUNTRIES
from bronpoort.catalog.model import Binding, Scope, Service, Text
from bronpoort.catalog.vocabulary import SchemeLists, Vocabulary
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.change import Change

_NOBODY = Text(nl="niemand", en="nobody")
_UNNAMED = Text(nl="niet toegestaan", en="not allowed")
_UNSTATED = Text(nl="niet vermeld", en="not stated")
_ALL = Text(nl="alle", en="all")
_GRANTS = Text(nl="aansluitingen", en="grants")


def compare(old: Bundle, new: Bundle) -> list[Change]:
    before, after = old.catalog.services, new.catalog.services
    changes = []
    for name in sorted(before.keys() | after.keys()):
        if before.get(name) is not after.get(name) and before.get(name) != after.get(name):
            changes += list(_service_changes(name, before.get(name), after.get(name))) or [
                Change("wording", name, False, {})
            ]
    for name, service in after.items():
        # A law that enters the vocabulary starts a service that already named it.
        law = service.basis.law
        if (
            law
            and name in before
            and (law in new.catalog.vocabulary.laws) > (law in old.catalog.vocabulary.laws)
        ):
            changes.append(Change("setting", name, True, {"what": "basis", "old": _UNSTATED, "new": law}))
    changes += _vocabulary_changes(old.catalog.vocabulary, new.catalog.vocabulary)
    changes += _scheme_changes(old.catalog.vocabulary.scheme, new.catalog.vocabulary.scheme)
    if old.rego == new.rego and old.module and new.module and old.module != new.module:
        changes.append(Change("module", None, None, {}))
    for file in sorted(old.rego.keys() | new.rego.keys()):
        if old.rego.get(file) != new.rego.get(file):
            how = (
                ("toegevoegd", "added")
                if file not in old.rego
                else ("verwijderd", "removed")
                if file not in new.rego
                else ("gewijzigd", "changed")
            )
            changes.append(Change("rego", None, None, {"what": file, "new": Text(nl=how[0], en=how[1])}))
    return changes


def _vocabulary_changes(old: Vocabulary, new: Vocabulary) -> Iterator[Change]:
    """A description says what a law or a sector stands for, so another one may mean other parties."""
    for nl, en, before, after in (
        ("wet", "law", old.laws, new.laws),
        ("sector", "sector", old.sectors, new.sectors),
    ):
        for name in sorted(before.keys() | after.keys()):
            was, becomes = before.get(name, _UNSTATED), after.get(name, _UNSTATED)
            what = Text(nl=f"{nl} {name}", en=f"{en} {name}")
            if was.nl != becomes.nl:
                words = {"what": what, **_telling(was, becomes)}
                yield Change("vocabulary", None, None if name in before and name in after else False, words)
            elif was.en != becomes.en:
                what = Text(nl=f"{nl} {name} in het Engels", en=f"{en} {name} in English")
                yield Change("vocabulary", None, None, {"what": what, **_in_english(was, becomes)})


def _scheme_changes(old: SchemeLists | None, new: SchemeLists | None) -> Iterator[Change]:
    was, becomes = (scheme.source if scheme else _UNSTATED for scheme in (old, new))
    if was != becomes:
        # A source that is no longer named stops if it is the scheme's, but loses these rules if it is not.
        yield Change("setting", None, True, {"what": "scheme.source", "old": was, "new": becomes})
    before, after = (scheme.lists() if scheme else {} for scheme in (old, new))
    for kind, having, lacking in (("listed", after, before), ("unlisted", before, after)):
        for name, members in having.items():
            for member in sorted(set(members) - set(lacking.get(name, ()))):
                yield Change(kind, None, kind == "listed", {"who": member, "what": name})


def _purpose_changes(name: str, what: str, old: Text, new: Text) -> Iterator[Change]:
    """People consent to the English text too, so a change in it alone is no mere wording."""
    if old.nl != new.nl:
        yield Change("purpose", name, None, {"what": what, **_telling(old, new)})
    elif old.en != new.en:
        yield Change("english_purpose", name, None, {"what": what, **_in_english(old, new)})


def _telling(old: Text, new: Text) -> dict[str, str | Text]:
    """The Dutch, also in an English sentence, if the English stayed the same."""
    return {"old": old, "new": new} if old.en != new.en else {"old": old.nl, "new": new.nl}


def _in_english(old: Text, new: Text) -> dict[str, str | Text]:
    return {"old": old.en or _UNSTATED, "new": new.en or _UNSTATED}


def _service_changes(name: str, old: Service | None, new: Service | None) -> Iterator[Change]:
    if old is None and new is not None:
        yield Change("service_added", name, bool(new.scopes), {"new": new.purpose})
    if new is None:
        yield Change("service_removed", name, False, {})
    yield from _access(name, "gains", new, old)
    yield from _access(name, "loses", old, new)
    yield from _instance_changes(name, old.etd if old else None, new.etd if new else None)
    yield from _offer_changes(name, old, new)
    if old is None or new is None:
        return
    yield from _login_changes(name, old, new)
    yield from _evidence_changes(name, old, new)
    yield from _purpose_changes(name, name, old.purpose, new.purpose)
    yield from _settings(name, old, new)
    for template, scope in new.scopes.items():
        if (earlier := _same_scope(old, template, scope)) is not None:
            yield from _scope_changes(name, template, earlier, scope)


def _offered(service: Service | None) -> dict[Text, list[str]]:
    """Each credential type, attribute and evidence type, with the words of its query."""
    found = {}
    if service and (credential := service.credential):
        for key, value in (("vct", credential.vct), ("doctype", credential.doctype)):
            if value:
                what = Text(nl=f"de attestatie met {key} {value}", en=f"the credential with {key} {value}")
                found[what] = credential.query.split()
    for uri, one in service.verification.attributes.items() if service and service.verification else ():
        found[Text(nl=f"de verificatie van {uri}", en=f"the verification of {uri}")] = one.query.split()
    if service and (evidence := service.evidence):
        uri = evidence.classification
        what = Text(
            nl=f"het bewijs {uri} voor andere lidstaten", en=f"the evidence {uri} for other member states"
        )
        found[what] = evidence.query.split()
    return found


def _offer_changes(name: str, old: Service | None, new: Service | None) -> Iterator[Change]:
    before, after = _offered(old), _offered(new)
    for what, query in after.items():
        if what not in before:
            yield Change("offered", name, True, {"what": what})
        elif before[what] != query:
            yield Change("query", name, None, {"what": what})
    yield from (Change("withdrawn", name, False, {"what": what}) for what in before if what not in after)
    if old and new and old.credential and new.credential:
        was, becomes = old.credential.valid_days, new.credential.valid_days
        yield from _setting(name, "credential.valid_days", was, becomes, becomes > was)
    if old and new and old.verification and new.verification:
        was, becomes = old.verification.attempts, new.verification.attempts
        yield from _setting(name, "verification.attempts", was, becomes, becomes > was)


def _evidence_changes(name: str, old: Service, new: Service) -> Iterator[Change]:
    was, becomes = old.evidence, new.evidence
    if was and new.takes_grants:
        yield Change("setting", name, True, {"what": "route", "old": "OOTS", "new": _GRANTS})
    if not (was and becomes):
        return
    if was.template != becomes.template:
        yield Change("template", name, None, {})
    for key, everything in (("countries", COUNTRIES), ("procedures", ())):
        before, after = (sorted(set(getattr(one, key) or ())) for one in (was, becomes))
        had, has = set(before or everything), set(after or everything)
        if had != has:
            lists = {"old": ", ".join(before) or _ALL, "new": ", ".join(after) or _ALL}
            widens = bool(had) and not (has and has <= had)
            yield Change("setting", name, widens, {"what": f"evidence.{key}", **lists})
    yield from _setting(name, "evidence.conforms_to", was.conforms_to, becomes.conforms_to, False)
    yield from _setting(name, "evidence.preview", was.preview, becomes.preview, becomes.preview == "optional")
    longer = (becomes.valid_days or math.inf) > (was.valid_days or math.inf)
    yield from _setting(name, "evidence.valid_days", was.valid_days, becomes.valid_days, longer)


def _same_scope(service: Service | None, template: str, like: Scope) -> Scope | None:
    """A field that moves to another scope meets other bindings, so it counts as lost and gained."""
    found = service.scopes.get(template) if service else None
    return found if found and (found.source, found.query) == (like.source, like.query) else None


def _providers(service: Service | None) -> list[str]:
    listed = (("sector", service.providers.sector), ("OIN", service.providers.oin)) if service else ()
    return [f"{kind} {name}" for kind, names in listed for name in names]


def _access(name: str, kind: str, having: Service | None, lacking: Service | None) -> Iterator[Change]:
    """What the providers of `having` get that they do not under `lacking`."""
    everyone = _providers(having)
    newcomers = [provider for provider in everyone if provider not in _providers(lacking)]
    for template, scope in having.scopes.items() if having else ():
        other = _same_scope(lacking, template, scope)
        for field, entry in scope.fields.items():
            shared = other is not None and field in other.fields
            if shared and not newcomers:
                continue
            who = ", ".join(newcomers if shared else everyone)
            words: dict[str, str | Text] = {
                "field": f"{scope.source}: {scope.full_path(field)}",
                "purpose": entry.purpose,
            }
            yield Change(kind, name, kind == "gains" and bool(who), {"who": who or _NOBODY, **words})


def _settings(name: str, old: Service, new: Service) -> Iterator[Change]:
    widening = {
        "bsn": new.bsn == "allowed",
        "assurance": not reaches(new.assurance, old.assurance),
        "consent_days": new.consent_days > old.consent_days,
        "requests_per_hour": new.requests_per_hour > old.requests_per_hour,
        "retention_days": (new.retention_days or math.inf) > (old.retention_days or math.inf),
        "log_retention_days": None,
        "processing_activity": False,
    }
    if old.basis != new.basis:
        laws = {"old": old.basis.name, "new": new.basis.name}
        yield Change("setting", name, True, {"what": "basis", **laws})
    if (before := set(old.integrators)) != (after := set(new.integrators)):
        lists = {"old": ", ".join(sorted(before)) or _NOBODY, "new": ", ".join(sorted(after)) or _NOBODY}
        yield Change("setting", name, not after <= before, {"what": "integrators", **lists})
    for what, widens in widening.items():
        yield from _setting(name, what, getattr(old, what), getattr(new, what), widens)


def _setting(name: str, what: str, old: object, new: object, widens: bool | None) -> Iterator[Change]:
    if old != new:
        yield Change("setting", name, widens, {"what": what, "old": _shown(old), "new": _shown(new)})


def _shown(value: object) -> str | Text:
    if isinstance(value, tuple):
        items = (" + ".join(one) if isinstance(one, tuple) else one for one in value)
        return ", ".join(items) or _UNSTATED
    return _UNSTATED if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _login_changes(name: str, old: Service, new: Service) -> Iterator[Change]:
    if not (old.login_scope and new.login_scope):
        return
    lower = LOAS.index(new.level) < LOAS.index(old.level)
    yield from _setting(name, "etd.level", old.level, new.level, lower)
    was, becomes = (one.etd.mandates if one.etd else "never" for one in (old, new))
    yield from _setting(name, "etd.mandates", was, becomes, becomes == "allowed")
    if old.etd and new.etd:
        # Within the allowlist, but they choose which identifier is sent, and which service a request means.
        for key in sorted(Etd.model_fields.keys() - {"level", "mandates", "instances"}):
            yield from _setting(name, f"etd.{key}", getattr(old.etd, key), getattr(new.etd, key), None)


def _instance_changes(name: str, old: Etd | None, new: Etd | None) -> Iterator[Change]:
    before, after = ({one.id: one for one in etd.instances} if etd else {} for etd in (old, new))
    for key in sorted(before.keys() - after.keys()):
        yield Change("instance_removed", name, False, {"what": key})
    for key, becomes in after.items():
        if (was := before.get(key)) is None:
            yield Change("instance_added", name, True, {"who": becomes.provider, "what": key})
            continue
        had, has = (tuple(sorted(map(_fingerprint, one.certificates))) for one in (was, becomes))
        # Without any, the keys in the metadata take their place.
        yield from _setting(name, f"{key} certificates", had, has, not (has and set(has) <= set(had)))
        widening = {
            "single_sign_on": becomes.single_sign_on,
            "intermediates": True,
            "intermediation": becomes.intermediation != "noIntermediation",
            "intermediaries": not set(becomes.intermediaries) <= set(was.intermediaries),
        }
        for member in Instance.model_fields:
            if member != "certificates":
                values = getattr(was, member), getattr(becomes, member)
                yield from _setting(name, f"{key} {member}", *values, widening.get(member))


def _fingerprint(certificate: str) -> str:
    """The start of its SHA-256, as OpenSSL shows it."""
    try:
        content = base64.b64decode(certificate, validate=True)
    except ValueError:
        content = certificate.encode(errors="replace")
    return hashlib.sha256(content).digest()[:16].hex(":").upper()


def _scope_changes(name: str, template: str, old: Scope, new: Scope) -> Iterator[Change]:
    for field, entry in new.fields.items():
        if (earlier := old.fields.get(field)) is None:
            continue
        path = new.full_path(field)
        yield from _purpose_changes(name, path, earlier.purpose, entry.purpose)
        if earlier.required != entry.required:
            states = {"old": str(earlier.required).lower(), "new": str(entry.required).lower()}
            yield Change("setting", name, entry.required, {"what": f"{path} required", **states})
    for parameter in sorted(old.parameters.keys() | new.parameters.keys()):
        was, becomes = set(old.parameters.get(parameter, ())), set(new.parameters.get(parameter, ()))
        place = {"scope": template, "what": parameter}
        if becomes - was:
            yield Change("values_added", name, True, place | {"new": ", ".join(sorted(becomes - was))})
        if was - becomes:
            yield Change("values_removed", name, False, place | {"old": ", ".join(sorted(was - becomes))})
    for path in sorted(old.arguments.keys() | new.arguments.keys()):
        before, after = old.arguments.get(path), new.arguments.get(path)
        if before != after:
            words = {"scope": template, "what": path, "old": _bound(before), "new": _bound(after)}
            yield Change("argument", name, not _tightens(before, after), words)


def _tightens(old: Binding | None, new: Binding | None) -> bool:
    """Dropping a bound argument widens: the query then runs without it."""
    if old is None:
        return False
    return old.kind == "free" or (old.kind == "given" and new is not None and new.kind != "free")


def _bound(binding: Binding | None) -> str | Text:
    return _UNNAMED if binding is None else repr(f"{binding.kind} {binding.name or ''}".strip())
