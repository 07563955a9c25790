"""Loading the policy that the configuration names."""

from collections.abc import Mapping

from graphql import GraphQLSchema

from bronpoort.catalog.reader import Catalog
from bronpoort.errors import InputErrors
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.engine import Engine
from bronpoort.pep.policy import Schemas
from bronpoort.resolvers.source import Source
from bronpoort.schema.fit import catalog_faults
from bronpoort.server.config import Config
from bronpoort.server.sources import source_schema, unmapped_faults


def schema_entries(config: Config) -> dict[str, tuple[GraphQLSchema, tuple[str, ...]]]:
    return {name: (source_schema(config, name), source.bsn) for name, source in config.sources.items()}


def read_schemas(config: Config) -> Schemas:
    return Schemas(schema_entries(config))


def current_bundle(config: Config) -> Bundle:
    """The policy that a server would start with."""
    if config.policy.folder is None:
        from bronpoort.server.subscription import Subscription

        return Subscription(config).current()
    return Bundle.from_folder(config.policy.folder, for_wasm=config.policy.opa is None)


def checked_bundle(bundle: Bundle, schemas: Schemas) -> Bundle:
    if faults := list(catalog_faults(bundle.catalog, schemas.sources, schemas.for_service)):
        raise InputErrors(faults)
    return bundle


def check_mappings(bundle: Bundle, sources: Mapping[str, Source]) -> None:
    if faults := [
        fault for name in sources for fault in unmapped_faults(bundle.catalog, name, sources[name])
    ]:
        raise InputErrors(faults)


def checked_catalog(config: Config, schemas: Schemas) -> Catalog:
    return checked_bundle(current_bundle(config), schemas).catalog


def open_engine(config: Config, bundle: Bundle) -> Engine:
    if opa := config.policy.opa:
        from bronpoort.pdp.server import ServerEngine

        identity = (opa.certificate, opa.key or opa.certificate) if opa.certificate else None
        token = opa.token.get_secret_value() if opa.token else None
        return ServerEngine(opa.url, timeout=opa.timeout_seconds, token=token, identity=identity)
    from bronpoort.pdp.wasm import WasmEngine

    return WasmEngine(bundle)
