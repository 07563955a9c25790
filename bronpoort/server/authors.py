"""The policy and the schemas that an author's command works on."""

from dataclasses import dataclass
from pathlib import Path

from bronpoort.errors import InputError, InputErrors
from bronpoort.pdp.bundle import Bundle
from bronpoort.pep.policy import Schemas
from bronpoort.resolvers.login.schema import login_schema
from bronpoort.schema.sdl import read_sdl
from bronpoort.server.config import Config, load_config
from bronpoort.server.logins import login_faults
from bronpoort.server.policy import checked_bundle, current_bundle, schema_entries

SCHEMAS_FOLDER = "schemas"


@dataclass(frozen=True)
class Workspace:
    config: Config | None
    folder: Path | None
    """None when the installation takes its policy as a bundle."""
    bundle: Bundle
    schemas: Schemas


def open_workspace(config_file: Path | None, folder: Path | None) -> Workspace:
    """A policy folder on its own is checked against its SDL files, so an author needs no installation."""
    config = load_config(config_file) if config_file else None
    if folder is not None:
        bundle = Bundle.from_folder(folder, for_wasm=not (config and config.policy.opa))
    else:
        assert config is not None
        bundle, folder = current_bundle(config), config.policy.folder
    files = sorted((folder / SCHEMAS_FOLDER).glob("*.graphql")) if folder else []
    entries = {file.stem: (read_sdl(file), ()) for file in files} | (schema_entries(config) if config else {})
    # The schema of logins is Bronpoort's own, so it takes no file.
    logins = (found[1].source for one in bundle.catalog.services.values() if (found := one.login_scope))
    entries |= {name: (login_schema(), ()) for name in logins if not config}
    if not entries and not config and any(service.scopes for service in bundle.catalog.services.values()):
        problem = (
            f"there is no schema to check against: put SOURCE.graphql in '{SCHEMAS_FOLDER}', or pass --config"
        )
        raise InputError(problem, path=folder)
    schemas = Schemas(entries)
    checked_bundle(bundle, schemas)
    known = config.sources if config else entries
    if faults := [fault for name in known for fault in login_faults(bundle.catalog, name, entries[name][0])]:
        raise InputErrors(faults)
    return Workspace(config, folder, bundle, schemas)
