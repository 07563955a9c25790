"""The policy in force: a catalog, the engine that has it, and what it offers at each source."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from graphql import GraphQLSchema

from bronpoort.catalog.model import Service, Text
from bronpoort.catalog.template import Keys
from bronpoort.errors import InputError
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.engine import Engine
from bronpoort.schema.catalog_queries import root_fields
from bronpoort.schema.consumer import ConsumerSchema
from bronpoort.schema.cut import cut
from bronpoort.schema.evidence_fit import by_keys


class Schemas:
    """The two consumer's schemas of each source, derived when first needed."""

    def __init__(self, sources: Mapping[str, tuple[GraphQLSchema, Collection[str]]]) -> None:
        self._sources = sources
        self._derived: dict[tuple[str, bool], ConsumerSchema] = {}

    @property
    def sources(self) -> list[str]:
        return list(self._sources)

    def for_service(self, source: str, service: Service) -> ConsumerSchema:
        key = (source, service.takes_bsn)
        if key not in self._derived:
            schema, marked = self._sources[source]
            try:
                self._derived[key] = ConsumerSchema(schema, takes_bsn=service.takes_bsn, marked=marked)
            except InputError as error:
                raise InputError(f"source '{source}': {error}") from None
        return self._derived[key]


@dataclass
class Offer:
    """One service at one source."""

    source: str
    service: Service
    schema: ConsumerSchema

    @cached_property
    def shown(self) -> GraphQLSchema:
        """What introspection describes."""
        return cut(self.schema, self.service, self.source)

    @cached_property
    def recorded(self) -> dict[str, Any]:
        """What every record of this service says about it."""
        return {
            "purpose": self.service.purpose.nl,
            "processing_activity": self.service.processing_activity,
            "basis": self.service.basis.name,
        }

    @cached_property
    def serves_logins(self) -> bool:
        return any(
            scope.source == self.source and scope.reads_login for scope in self.service.scopes.values()
        )

    @cached_property
    def catalog_values(self) -> frozenset[str]:
        """Argument values that the catalog itself spells out."""
        listed = (values for scope in self.service.scopes.values() for values in scope.parameters.values())
        return frozenset([self.service.basis.law or "", *(value for values in listed for value in values)])

    @cached_property
    def evidence_words(self) -> dict[Keys, tuple[str, Text, Text]]:
        """The path, label and purpose of each leaf in the answer to the evidence's query."""
        assert self.service.evidence is not None
        words: dict[str, tuple[str, Text, Text]] = {}
        for scope in self.service.scopes.values():
            for name, entry in scope.fields.items():
                path = scope.full_path(name)
                words.setdefault(path, (path, entry.label or Text(nl=path, en=path), entry.purpose))
        fields = by_keys(root_fields(self.schema, self.service.evidence.query))
        return {keys: words[field.path] for keys, field in fields if not field.children}

    @cached_property
    def ranged_arguments(self) -> frozenset[str]:
        scopes = self.service.scopes.values()
        return frozenset(
            name for scope in scopes for name, bound in scope.arguments.items() if bound.kind == "within"
        )


class Policy:
    def __init__(self, bundle: Bundle, engine: Engine, schemas: Schemas) -> None:
        self.bundle = bundle
        self.catalog = bundle.catalog
        self.engine = engine
        self._schemas = schemas
        self._offers: dict[tuple[str, str], Offer] = {}

    def offer(self, source: str, service_name: str) -> Offer | None:
        key = (source, service_name)
        service = self.catalog.services.get(service_name)
        if key not in self._offers and service and source in self._schemas.sources:
            self._offers[key] = Offer(source, service, self._schemas.for_service(source, service))
        return self._offers.get(key)
