"""`bronpoort verification`."""

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json
from bronpoort.errors import InputError

app = group("The Authentic Source Interface, where QTSPs have attributes verified.")


@app.command()
def records(config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Print the record to publish for each attribute that can be verified here."""
    from bronpoort.server.config import load_config
    from bronpoort.server.policy import checked_catalog, read_schemas
    from bronpoort.verification import publishing

    config = load_config(config_file)
    if config.verification is None or config.portal is None:
        raise InputError("this installation verifies nothing: it has no [verification]", path=config_file)
    identifiers = [
        identifier
        for service in checked_catalog(config, read_schemas(config)).services.values()
        if service.verification and service.only_source in config.sources
        for identifier in service.verification.attributes
    ]
    url = config.portal.checked_address(config.server.public_port, "the portal", "portal")
    published = publishing.records(url, config.verification.legal_name, identifiers)
    if as_json:
        print_json(published)
        return
    for record in published["dataServices"]:
        print(
            "{attributeIdentifier}\n  at {endpointURI}, described by {endpointDescription}".format_map(record)
        )
    if not identifiers:
        print("The catalog has no service with 'basis: verification' at a source of this installation.")
