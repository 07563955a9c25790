"""The credential types that the catalog in force describes."""

from collections.abc import Iterator
from dataclasses import dataclass

from graphql import get_nullable_type, is_list_type

from bronpoort.catalog.model import Credential, Service, Text
from bronpoort.credentials.model import Format
from bronpoort.pep.policy import Policy
from bronpoort.schema.catalog_queries import root_fields
from bronpoort.schema.fields import TYPENAME, Field

ClaimPath = tuple[str | None, ...]


@dataclass(frozen=True, slots=True)
class Claim:
    path: ClaimPath
    """By the query's aliases. None stands for every element of a list."""
    field: str
    """The catalog's full path."""
    label: Text


@dataclass(frozen=True, slots=True)
class Attestation:
    service: Service
    credential: Credential
    claims: tuple[Claim, ...]

    @property
    def configurations(self) -> list["Configuration"]:
        formats: tuple[tuple[str, Format, str | None], ...] = (
            ("sd-jwt", "dc+sd-jwt", self.credential.vct),
            ("mdoc", "mso_mdoc", self.credential.doctype),
        )
        name = self.service.service
        return [Configuration(f"{name}.{end}", self, how, type_) for end, how, type_ in formats if type_]


@dataclass(frozen=True, slots=True)
class Configuration:
    """An attestation in one format."""

    id: str
    """Also its OAuth scope."""
    attestation: Attestation
    format: Format
    type: str


class Offered:
    """What one policy lets this provider issue. A type of another provider is left out."""

    def __init__(self, policy: Policy, oin: str) -> None:
        self.policy = policy
        self.attestations = {one.service.service: one for one in _attestations(policy, oin)}
        self.configurations = {
            one.id: one for attestation in self.attestations.values() for one in attestation.configurations
        }


def _attestations(policy: Policy, oin: str) -> Iterator[Attestation]:
    for name, service in policy.catalog.services.items():
        if service.credential is None or oin not in service.providers.oin:
            continue
        if (offer := policy.offer(service.only_source or "", name)) is None:
            continue
        labels = {
            scope.full_path(path): entry.label
            for scope in service.scopes.values()
            for path, entry in scope.fields.items()
        }
        roots = root_fields(offer.schema, service.credential.query)
        claims = {
            path: Claim(path, leaf.path, labels.get(leaf.path) or Text(nl=leaf.key))
            for path, leaf in _leaves(roots, ())
        }
        yield Attestation(service, service.credential, tuple(claims.values()))


def _leaves(fields: tuple[Field, ...], above: ClaimPath) -> Iterator[tuple[ClaimPath, Field]]:
    for field in fields:
        path: ClaimPath = (*above, field.key)
        if field.children:
            type_ = get_nullable_type(field.definition.type)
            while is_list_type(type_):
                path, type_ = (*path, None), get_nullable_type(type_.of_type)
            yield from _leaves(field.children, path)
        elif field.name != TYPENAME:
            yield path, field
