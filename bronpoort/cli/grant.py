"""`bronpoort grant`."""

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json

app = group("See who may use which service.")


@app.command("list")
def list_grants(config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Print each grant with its hash, which its party sends to get a token."""
    from bronpoort.server.config import load_config
    from bronpoort.server.directory import read_directory

    config = load_config(config_file)
    names = {party.oin: name for name, party in config.parties.items()}
    grants = read_directory(config).grants.values()
    if as_json:
        members = ("source", "service", "hash", "revoked")
        print_json(
            [{"party": names[g.peer], "oin": g.peer} | {m: getattr(g, m) for m in members} for g in grants]
        )
        return
    for grant in grants:
        print(f"{names[grant.peer]} {grant.source}/{grant.service} {grant.hash}{' revoked' * grant.revoked}")
