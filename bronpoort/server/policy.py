"""Loading the policy that the configuration names."""

from bronpoort.catalog.reader import Catalog, read_catalog
from bronpoort.errors import InputErrors
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.engine import Engine
from bronpoort.pep.policy import Schemas
from bronpoort.schema.fit import catalog_faults
from bronpoort.server.config import Config
from bronpoort.server.sources import source_schema


def read_schemas(config: Config) -> Schemas:
    return Schemas(
        {name: (source_schema(config, name), source.bsn) for name, source in config.sources.items()}
    )


def checked_catalog(config: Config, schemas: Schemas) -> Catalog:
    catalog = read_catalog(config.policy.folder)
    if faults := list(catalog_faults(catalog, schemas.sources, schemas.for_service)):
        raise InputErrors(faults)
    return catalog


def open_engine(config: Config, bundle: Bundle) -> Engine:
    if opa := config.policy.opa:
        from bronpoort.pdp.server import ServerEngine

        identity = (opa.certificate, opa.key or opa.certificate) if opa.certificate else None
        token = opa.token.get_secret_value() if opa.token else None
        return ServerEngine(opa.url, timeout=opa.timeout_seconds, token=token, identity=identity)
    from bronpoort.pdp.wasm import WasmEngine

    return WasmEngine(bundle)
