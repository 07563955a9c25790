"""A local stand-in for BSNk: activation, transformation, key issue and tracing, or some of these roles."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.keys.uri import TokenUri
from bronpoort.pseudonyms import roles, wire
from bronpoort.pseudonyms.activation import Activator, OtherKind, Polymorphic
from bronpoort.pseudonyms.curve import Point
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.generations import Generation, Preference, form_of
from bronpoort.pseudonyms.keyissue import KeyIssuer
from bronpoort.pseudonyms.masterfile import MasterFile, Role
from bronpoort.pseudonyms.masterkeys import MasterKeys, new_key_set, token_of
from bronpoort.pseudonyms.schemekeys import SchemeKeys, write_scheme_key
from bronpoort.pseudonyms.structures import (
    Diversifier,
    ExtraElements,
    Kind,
    diversifier_text,
    parse_diversifier,
)
from bronpoort.pseudonyms.traces import Tracer, TraceRow
from bronpoort.pseudonyms.transformation import Route, Transformer

__all__ = ["Generation", "MissingRole", "Polymorphic", "Role", "SchemeAuthority"]

_FIRST_VERSION = 1
_USUAL = Preference()


class MissingRole(InputError):
    """The operator's fault, where any other `InputError` is the caller's."""

    def __init__(self, role: Role) -> None:
        super().__init__(f"this needs the scheme's {role} role, whose keys this installation does not hold")


class SchemeAuthority:
    """Values are DER, and parties are OINs. Every method blocks.

    A version or generation that is not given is the recipient's preference. A `holder` is the authentication
    service that a polymorphic value belongs to, and by default the authority itself.
    """

    def __init__(
        self,
        stored: MasterFile,
        *,
        preferences: Mapping[str, Preference] | None = None,
        usual: Preference = _USUAL,
        keep_trace: Callable[[TraceRow], None] | None = None,
    ) -> None:
        self.oin, self.roles, self.stored = stored.oin, stored.roles, stored
        self._preferences, self._usual = preferences or {}, usual
        self._own = Party(stored.oin, _FIRST_VERSION)
        derived = {one.version: roles.derived_values(stored, one) for one in stored.key_sets}
        self.key_set_versions = sorted(derived)
        self._schemes = {version: _scheme_keys(version, values) for version, values in derived.items()}
        self._keys = {
            role: {one.version: roles.keys_of(stored, one, role) for one in stored.key_sets}
            for role in stored.roles
        }
        self._activators = {
            version: Activator(self._own, self._schemes[version], keys, derived[version], keep_trace)
            for version, keys in self._keys.get(Role.ACTIVATION, {}).items()
        }
        self._transformer = Transformer(self.oin, self._schemes, self._keys.get(Role.TRANSFORMATION, {}))
        for preference in (usual, *self._preferences.values()):
            self._version(preference.scheme_key_set_version, "the configuration names")

    @classmethod
    def generate(cls, oin: str, token: TokenUri | None = None) -> "SchemeAuthority":
        """With a `token`, the keys are made inside it and the saved file holds their URIs, without a PIN."""
        Party(oin, _FIRST_VERSION)
        return cls(MasterFile(oin, (new_key_set(_FIRST_VERSION, None, token),)))

    @classmethod
    def load(cls, path: Path, *others: Path) -> "SchemeAuthority":
        return cls(load_files(path, *others))

    def save(self, path: Path) -> None:
        """Never drops a key, whose loss would be the loss of every pseudonym."""
        if path.exists():
            there, ours = MasterFile.load(path), self.stored
            if (there.oin, there.roles) != (ours.oin, ours.roles) or any(
                one not in ours.key_sets for one in there.key_sets
            ):
                raise InputError("holds another scheme authority's keys; move it away first", path=path)
        self.stored.save(path)

    def rotated(self) -> "SchemeAuthority":
        """With one more key set, in which everybody has the same pseudonyms."""
        for role in Role:
            self.require(role)
        newest = max(self.stored.key_sets, key=lambda one: one.version)
        added = new_key_set(newest.version + 1, newest.origin or newest.version, token_of(newest))
        return SchemeAuthority(replace(self.stored, key_sets=(*self.stored.key_sets, added)))

    def only(self, role: Role) -> "SchemeAuthority":
        self.require(role)
        return SchemeAuthority(roles.file_for(self.stored, role))

    def require(self, role: Role) -> None:
        if role not in self.roles:
            raise MissingRole(role)

    def preference(self, recipient: str) -> Preference:
        return self._preferences.get(recipient, self._usual)

    def scheme_keys(self, scheme_key_set_version: int | None = None) -> dict[str, str]:
        """Y, Z and U in base64, by default of the newest key set."""
        scheme = self._schemes[self._version(scheme_key_set_version)]
        points = {"Y": scheme.identity, "Z": scheme.pseudonym, "U": Point.of(scheme.verification)}
        return {name: write_scheme_key(point) for name, point in points.items()}

    def scheme_key_for(self, value: bytes) -> str:
        """The one that verifies this signed value."""
        content = wire.read(value).content
        name = {Kind.EI: "Y", Kind.EP: "Z"}.get(content.form.kind, "U")
        return self.scheme_keys(content.body.scheme_key_set_version)[name]

    @property
    def identity_scheme_key(self) -> str:
        return self.scheme_keys()["Y"]

    @property
    def pseudonym_scheme_key(self) -> str:
        return self.scheme_keys()["Z"]

    def activate(self, bsn: str, *, holder: str | None = None) -> Polymorphic:
        return self._activator().activate(bsn, self._holder(holder))

    def activate_other(self, kind: OtherKind, identifier: str, *, holder: str | None = None) -> bytes:
        """A PP. The identifier counts letter for letter, so normalise it first."""
        return self._activator().activate_other(kind, identifier, self._holder(holder))

    def activate_combined(self, bsn: str, *, holder: str | None = None, verifiable: bool = False) -> bytes:
        """A PIP. The verifiable one shows the BSN to whoever has it."""
        return self._activator().combined(bsn, self._holder(holder), verifiable=verifiable)

    def proof_key(self, holder: str | None = None, scheme_key_set_version: int | None = None) -> str:
        """V, in base64, which checks this holder's verifiable PIPs."""
        return write_scheme_key(self._activator(scheme_key_set_version).proof_key(self._holder(holder)))

    def register_reference(self, bsn: str) -> str:
        """The hash of the consent register's own pseudonym for the person."""
        return self._activator().register_reference(bsn)

    def for_authority(self, bsn: str) -> bytes:
        """A DEI that only `own_identity` reads."""
        return self._activator().for_authority(bsn)

    def own_identity(self, value: bytes) -> str:
        """The BSN from an EI or DEI that was encrypted for the authority itself."""
        self.require(Role.ACTIVATION)
        version = self._version(wire.read(value).content.body.scheme_key_set_version, "the value is of")
        return self._activator(version).own_identity(value)

    def encrypted_identity(
        self,
        pi: bytes,
        recipient: str,
        key_set_version: int | None = None,
        *,
        holder: str | None = None,
        generation: Generation | None = None,
        extra: ExtraElements = (),
        scheme_key_set_version: int | None = None,
    ) -> bytes:
        """From a PI or a signed PIP."""
        route = self._route(Kind.EI, recipient, key_set_version, holder, generation, extra)
        return self._transform(pi, route, extra, scheme_key_set_version)

    def encrypted_pseudonym(
        self,
        pp: bytes,
        recipient: str,
        key_set_version: int | None = None,
        *,
        holder: str | None = None,
        generation: Generation | None = None,
        extra: ExtraElements = (),
        diversifier: Diversifier = (),
        scheme_key_set_version: int | None = None,
    ) -> bytes:
        """From a PP or a signed PIP."""
        route = self._route(Kind.EP, recipient, key_set_version, holder, generation, extra, diversifier)
        return self._transform(pp, route, extra, scheme_key_set_version)

    def direct_identity(
        self,
        bsn: str,
        recipient: str,
        key_set_version: int | None = None,
        *,
        authorized_party: str,
        extra: ExtraElements = (),
    ) -> bytes:
        """A DEI. It takes both activation and transformation."""
        route = self._route(Kind.DEI, recipient, key_set_version, None, "v2", extra)
        return self._direct(bsn, route, authorized_party, extra)

    def direct_pseudonym(
        self,
        bsn: str,
        recipient: str,
        key_set_version: int | None = None,
        *,
        authorized_party: str | None = None,
        generation: Generation | None = None,
        extra: ExtraElements = (),
        diversifier: Diversifier = (),
    ) -> bytes:
        """A DEP. It takes both activation and transformation."""
        route = self._route(Kind.DEP, recipient, key_set_version, None, generation, extra, diversifier)
        return self._direct(bsn, route, authorized_party, extra)

    def key_files(
        self, recipient: str, key_set_version: int | None = None, *, identity: bool
    ) -> dict[str, str]:
        """`pseudonym`, `closing`, `direct` and perhaps `identity`.

        The closing key does not follow `key_set_version`, so new keys give the same pseudonyms. A recipient
        that can get values of older scheme key sets gets their keys too, as `pseudonym-set1` and so on.
        """
        preference, party = self.preference(recipient), self._recipient(recipient, key_set_version)
        pinned = preference.scheme_key_set_version
        versions, files = [pinned] if pinned else self.key_set_versions[::-1], {}
        for version in versions:
            issuer = KeyIssuer(self._role_keys(Role.KEY_ISSUE, version))
            suffix = "" if version == versions[0] else f"-set{version}"
            files[f"pseudonym{suffix}"] = issuer.pseudonym_key(party)
            files[f"closing{suffix}"] = issuer.closing_key(Party(recipient, preference.closing_key_version))
            files[f"direct{suffix}"] = issuer.direct_key(party, "")
            if identity:
                files[f"identity{suffix}"] = issuer.identity_key(party)
        return files

    def issue_identity_key(self, recipient: str, key_set_version: int | None = None) -> str:
        return self._issuer(recipient).identity_key(self._recipient(recipient, key_set_version))

    def issue_pseudonym_keys(self, recipient: str, key_set_version: int | None = None) -> tuple[str, str]:
        """The decryption key and the closing key. A version that is given counts for both."""
        issuer, party = self._issuer(recipient), self._recipient(recipient, key_set_version)
        return issuer.pseudonym_key(party), issuer.closing_key(self.closing_party(recipient, key_set_version))

    def issue_direct_key(
        self, recipient: str, key_set_version: int | None = None, *, diversifier: Diversifier = ()
    ) -> str:
        """A DRKi key."""
        party = self._recipient(recipient, key_set_version)
        return self._issuer(recipient).direct_key(party, diversifier_text(_checked(diversifier)))

    def issue_migration_keys(
        self, source: Party, target: Party, migration_id: str, *, diversifier: Diversifier = ()
    ) -> tuple[str, str]:
        """The source's key and the target's. Each party's version is that of its closing key."""
        text = diversifier_text(_checked(diversifier))
        return self._issuer(source.oin).migration_keys(source, target, migration_id, text)

    def closing_party(self, recipient: str, version: int | None = None) -> Party:
        return Party(
            recipient, self.preference(recipient).closing_key_version if version is None else version
        )

    def tracer(self) -> Tracer:
        return Tracer(self._role_keys(Role.TRACING))

    def _version(self, version: int | None, subject: str = "this asks for") -> int:
        if version is not None and version not in self._schemes:
            raise InputError(f"{subject} scheme key set version {version}, which this authority lacks")
        return version or self.key_set_versions[-1]

    def _role_keys(self, role: Role, version: int | None = None) -> MasterKeys:
        self.require(role)
        return self._keys[role][self._version(version)]

    def _activator(self, version: int | None = None) -> Activator:
        self.require(Role.ACTIVATION)
        return self._activators[self._version(version)]

    def _issuer(self, recipient: str) -> KeyIssuer:
        return KeyIssuer(self._role_keys(Role.KEY_ISSUE, self.preference(recipient).scheme_key_set_version))

    def _holder(self, oin: str | None) -> Party:
        return self._own if oin is None else Party(oin, _FIRST_VERSION)

    def _recipient(self, oin: str, version: int | None) -> Party:
        return Party(oin, self.preference(oin).key_set_version if version is None else version)

    def _route(
        self,
        kind: Kind,
        recipient: str,
        key_set_version: int | None,
        holder: str | None,
        generation: Generation | None,
        extra: ExtraElements,
        diversifier: Diversifier = (),
    ) -> Route:
        self.require(Role.TRANSFORMATION)
        preference = self.preference(recipient)
        return Route(
            form_of(kind, generation or preference.generation, extra),
            self._holder(holder),
            self._recipient(recipient, key_set_version),
            self._version(preference.scheme_key_set_version),
            _checked(diversifier),
        )

    def _transform(self, value: bytes, route: Route, extra: ExtraElements, asked: int | None) -> bytes:
        envelope = wire.read(value)
        given = self._version(envelope.content.body.scheme_key_set_version, "the value is of")
        version = self._version(asked or self.preference(route.recipient.oin).scheme_key_set_version or given)
        return self._transformer.transform(envelope, replace(route, scheme_key_set_version=version), extra)

    def _direct(self, bsn: str, route: Route, authorized_party: str | None, extra: ExtraElements) -> bytes:
        if authorized_party is not None:
            Party(authorized_party, _FIRST_VERSION)
        activator = self._activator(route.scheme_key_set_version)
        activate = activator.pseudonym if route.form.kind.is_pseudonym else activator.identity
        body = self._transformer.rekeyed(wire.read(activate(bsn, self._own)), route)
        return activator.sign(route.form, replace(body, authorized_party=authorized_party), extra)


def load_files(path: Path, *others: Path) -> MasterFile:
    stored = MasterFile.load(path)
    for other in others:
        more = MasterFile.load(other)
        try:
            if set(Role) in (stored.roles, more.roles):
                raise InputError("a file with all roles is not combined with another")
            stored = stored.merged_with(more)
        except InputError as error:
            raise InputError(error.problem, path=other) from None
    return stored


def _scheme_keys(version: int, derived: Mapping[str, bytes]) -> SchemeKeys:
    identity, pseudonym, verification = (Point.decode(derived[name]) for name in "YZU")
    return SchemeKeys(version, identity, pseudonym, verification.as_public_key(), _FIRST_VERSION)


def _checked(pairs: Iterable[tuple[str, str]]) -> Diversifier:
    """Sorted. Two lists must never share a text form, since that would give them one pseudonym."""
    given = tuple(sorted((key, value) for key, value in pairs))
    if parse_diversifier(diversifier_text(given)) != given:
        raise InputError("a diversifier's keys and values have no comma, no = and no space at either end")
    return given
