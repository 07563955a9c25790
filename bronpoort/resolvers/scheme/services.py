"""What each root field does. Who may ask is for scheme.rego. Every method blocks."""

import base64
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cryptography import x509

from bronpoort.errors import InputError, Refusal
from bronpoort.pseudonyms import delivery
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import parse_key
from bronpoort.resolvers.scheme import inputs
from bronpoort.resolvers.scheme.inputs import Arguments, bad, blaming
from bronpoort.resolvers.scheme.namesakes import Namesakes
from bronpoort.resolvers.scheme.persons import Persons
from bronpoort.resolvers.scheme.sector_ids import SectorIds
from bronpoort.resolvers.scheme.stamsleutel import Stamsleutel, birth_date
from bronpoort.resolvers.scheme.state import State
from bronpoort.schema.operation import SchemeCaller

Members = dict[str, Any]

# Each way to name a subject, and the argument that may go with it.
_SUBJECTS = {
    "bsn": "controleGegevens",
    "uniquenessId": "versleuteldBsn",
    "persoon": "volgnummer",
    "kvkNummer": None,
    "rsin": None,
}
_KEY_FILES = {
    "pseudoniemSleutel": "pseudonym",
    "afsluitSleutel": "closing",
    "directSleutel": "direct",
    "identiteitSleutel": "identity",
}
_SCHEME_KEYS = {"identiteitStelselSleutel": "Y", "pseudoniemStelselSleutel": "Z", "directStelselSleutel": "U"}
# Fixed, because stored links depend on it.
_OWN_KEY_SET = 1


@dataclass(frozen=True, slots=True, repr=False)
class Asked:
    caller: SchemeCaller
    arguments: Arguments
    """Without those that are null."""
    fields: Collection[str]


class Services:
    def __init__(self, authority: SchemeAuthority, persons: Persons, state: State) -> None:
        self._authority, self._persons = authority, persons
        self._namesakes, self._sector_ids = Namesakes(state, persons), SectorIds(state)
        self.storing: dict[str, Callable[[Asked], Members]] = {
            "registreerNaamgenoot": self._register_namesake,
            "koppelSectorId": self._link,
            "geefSectorId": self._look_up,
            "ontkoppelSectorId": self._unlink,
        }
        self.by_field = self.storing | {
            "geefPolymorfPseudoniem": self._activate,
            "geefEncryptedPseudoniem": self._transform,
            "geefSleutelMateriaal": self._issue_keys,
            "geefSectorVerzoek": self._sector_request,
        }

    def _activate(self, asked: Asked) -> Members:
        arguments, authority, holder = asked.arguments, self._authority, asked.caller.oin
        subject = _subject(arguments)
        if subject == "bsn":
            self._verify(arguments)
            return self._from_bsn(arguments["bsn"], holder)
        if subject == "uniquenessId":
            identifier, found = inputs.uniqueness_id(arguments), {}
            if "versleuteldBsn" in arguments:
                with blaming("versleuteldBsn"):
                    bsn = authority.own_identity(inputs.binary(arguments, "versleuteldBsn"))
                asked.caller.identified.append(bsn)
                found = self._from_bsn(bsn, holder)
            with blaming("uniquenessId"):
                return found | {"ppEu": _text(authority.activate_other("eidas", identifier, holder=holder))}
        if subject == "persoon":
            key = Stamsleutel.read(arguments["persoon"])
            identifier = self._namesakes.identifier(key, arguments.get("volgnummer"))
            return {"ppPs": _text(authority.activate_other("stamsleutel", identifier, holder=holder))}
        return {
            "ppPs": _text(authority.activate_other("legal", inputs.legal_person(arguments), holder=holder))
        }

    def _verify(self, arguments: Arguments) -> None:
        if "controleGegevens" not in arguments:
            raise bad("controleGegevens", "a BSN is activated only with check data")
        given = arguments["controleGegevens"]
        if len(given["geslachtsnaam"]) > inputs.MAX_TEXT:
            raise bad("controleGegevens.geslachtsnaam", f"it is longer than {inputs.MAX_TEXT} characters")
        born = birth_date(given, "controleGegevens")
        if not self._persons.verifies(arguments["bsn"], given["geslachtsnaam"], born):
            # One answer for both, or this would tell which numbers are in use.
            raise Refusal.because(
                "PERSON_NOT_VERIFIED", "No person has this BSN together with this check data."
            )

    def _from_bsn(self, bsn: str, holder: str) -> Members:
        forms = self._authority.activate(bsn, holder=holder)
        return {"ppBsn": _text(forms.identity), "ppPs": _text(forms.pseudonym)}

    def _transform(self, asked: Asked) -> Members:
        arguments, authority, holder = asked.arguments, self._authority, asked.caller.oin
        value, personage = inputs.binary(arguments, "polymorfPseudoniem"), inputs.personage(arguments)
        route = (value, inputs.recipient(arguments), inputs.key_set_version(arguments))
        if personage and "identiteit" in asked.fields:
            raise bad("personage", "a person has one BSN, so a personage goes with a pseudonym only")
        found = {}
        with blaming("polymorfPseudoniem"):
            if "identiteit" in asked.fields:
                found["identiteit"] = _text(authority.encrypted_identity(*route, holder=holder))
            if "pseudoniem" in asked.fields:
                encrypted = authority.encrypted_pseudonym(*route, holder=holder, diversifier=personage)
                found["pseudoniem"] = _text(encrypted)
        return found

    def _issue_keys(self, asked: Asked) -> Members:
        authority, oin = self._authority, asked.caller.oin
        pinned = authority.preference(oin).scheme_key_set_version
        versions = [pinned] if pinned else authority.key_set_versions[::-1]
        version = asked.arguments.get("stelselVersie", versions[0])
        if version not in versions:
            raise bad("stelselVersie", f"your scheme key sets are {', '.join(map(str, versions))}")
        files = authority.key_files(
            oin, inputs.key_set_version(asked.arguments), identity="identiteitSleutel" in asked.fields
        )
        suffix, public = "" if version == versions[0] else f"-set{version}", authority.scheme_keys(version)
        return {
            "stelselVersies": versions,
            **{field: public[name] for field, name in _SCHEME_KEYS.items()},
            **{
                field: _sealed(files[name + suffix], asked.caller)
                for field, name in _KEY_FILES.items()
                if field in asked.fields
            },
        }

    def _register_namesake(self, asked: Asked) -> Members:
        key, distinction = (
            Stamsleutel.read(asked.arguments["persoon"]),
            inputs.text(asked.arguments, "kenmerk"),
        )
        return {"volgnummer": self._namesakes.register(key, " ".join(distinction.casefold().split()))}

    def _sector_request(self, asked: Asked) -> Members:
        arguments = asked.arguments
        party, pseudonym = inputs.recipient(arguments), self._own_pseudonym(asked)
        request = self._sector_ids.request(pseudonym, arguments["sector"], party, arguments["handeling"])
        return {"verzoek": _text(request)}

    def _link(self, asked: Asked) -> Members:
        request, number = inputs.binary(asked.arguments, "verzoek"), inputs.text(asked.arguments, "nummer")
        return {
            "gekoppeld": self._sector_ids.link(request, asked.arguments["sector"], asked.caller.oin, number)
        }

    def _look_up(self, asked: Asked) -> Members:
        request = inputs.binary(asked.arguments, "verzoek")
        return {"nummer": self._sector_ids.look_up(request, asked.arguments["sector"], asked.caller.oin)}

    def _unlink(self, asked: Asked) -> Members:
        return {"ontkoppeld": self._sector_ids.unlink(self._own_pseudonym(asked), asked.arguments["sector"])}

    def _own_pseudonym(self, asked: Asked) -> bytes:
        """The sector-id service is a recipient like any other, under the authority's OIN."""
        value, personage = (
            inputs.binary(asked.arguments, "polymorfPseudoniem"),
            inputs.personage(asked.arguments),
        )
        version, decryptor = self._own_keys
        with blaming("polymorfPseudoniem"):
            encrypted = self._authority.encrypted_pseudonym(
                value,
                self._authority.oin,
                _OWN_KEY_SET,
                holder=asked.caller.oin,
                diversifier=personage,
                generation="v2",
                scheme_key_set_version=version,
            )
        return decryptor.pseudonym(encrypted).point

    @cached_property
    def _own_keys(self) -> tuple[int, Decryptor]:
        authority = self._authority
        keys = [parse_key(text) for text in authority.issue_pseudonym_keys(authority.oin, _OWN_KEY_SET)]
        version = keys[0].scheme_key_set_version
        return version, Decryptor(keys, authority.scheme_keys(version)["Z"])


def _subject(arguments: Arguments) -> str:
    named = [name for name in _SUBJECTS if name in arguments]
    if len(named) != 1:
        raise Refusal.because("BAD_USER_INPUT", f"Name one subject, by one of: {', '.join(_SUBJECTS)}.")
    for name in sorted(arguments.keys() - {named[0], _SUBJECTS[named[0]]}):
        raise bad(name, f"it does not go with '{named[0]}'")
    return named[0]


def _sealed(key_text: str, caller: SchemeCaller) -> str:
    try:
        if not caller.certificate:
            raise InputError("the gate was not shown your own certificate")
        return _text(delivery.seal(key_text, x509.load_pem_x509_certificate(caller.certificate.encode())))
    except InputError as error:
        raise Refusal.because("ENCRYPTION_IMPOSSIBLE", f"No keys were issued: {error.problem}.") from None


def _text(value: bytes) -> str:
    return base64.b64encode(value).decode()
