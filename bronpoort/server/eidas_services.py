"""The catalog's files for the berichtenservice's generic services."""

from pathlib import Path

import yaml
from pydantic import ValidationError

from bronpoort.catalog.model import Service
from bronpoort.errors import InputError
from bronpoort.server.config import Config
from bronpoort.server.eidas import eidas_settings, services_of
from bronpoort.textfiles import write_file


def write_generic_services(config: Config, folder: Path, source: str, activity: str) -> list[Path]:
    """Nothing is written if one of the files is there already."""
    settings = eidas_settings(config)
    if settings.outbound is None:
        raise InputError("the generic services are for [eidas.outbound], which the configuration lacks")
    entries = services_of(settings.outbound).catalog_entries(source, settings.name.nl, activity)
    files = {folder / f"{entry['service']}.yaml": entry for entry in entries}
    for path, entry in files.items():
        if path.exists():
            raise InputError("this file exists; move it away first", path=path)
        try:
            Service.model_validate(entry)
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(f"{fault['loc'][-1]}: {fault['msg'].removeprefix('Value error, ')}") from None
    for path, entry in files.items():
        write_file(
            path,
            yaml.safe_dump(entry, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110),
        )
    return list(files)
