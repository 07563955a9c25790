"""Which policy an author's command works on."""

from pathlib import Path
from typing import TYPE_CHECKING

from bronpoort.cli.options import DEFAULT_CONFIG
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from bronpoort.server.authors import Workspace

DEFAULT_FOLDER = Path("policy")


def find_workspace(config_file: Path | None, folder: Path | None) -> "Workspace":
    """If none is named: the installation here, else this folder, else the one that `policy init` made."""
    from bronpoort.catalog.reader import SERVICES_FOLDER
    from bronpoort.server.authors import open_workspace

    if config_file or folder:
        return open_workspace(config_file, folder)
    if DEFAULT_CONFIG.exists():
        return open_workspace(DEFAULT_CONFIG, None)
    for place in (Path(), DEFAULT_FOLDER):
        if (place / SERVICES_FOLDER).is_dir():
            return open_workspace(None, place)
    raise InputError(
        f"there is no policy folder or {DEFAULT_CONFIG} here. Name one with --policy or --config, "
        "or start one with `bronpoort policy init`."
    )


def unchecked_sources(workspace: "Workspace") -> list[str]:
    """Those that the catalog names and whose schemas are not at hand."""
    services = workspace.bundle.catalog.services.values()
    named = {scope.source for service in services for scope in service.scopes.values()}
    return sorted(named.difference(workspace.schemas.sources))


def not_checked(sources: list[str]) -> str:
    return f"Not checked, because their schemas are not here: {', '.join(sources)}."
