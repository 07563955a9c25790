"""`bronpoort grant`."""

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json

app = group("See who may use which service.")


@app.command("list")
def list_grants(config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Print each grant with its hash, which its party sends to get a token."""
    from bronpoort.server.config import load_config
    from bronpoort.server.manager import directory_with_contracts

    config = load_config(config_file)
    names = {party.oin: name for name, party in config.parties.items()}
    listed = []
    for grant in directory_with_contracts(config).grants.values():
        oin = grant.delegator or grant.peer or None
        holder = {"party": oin and names.get(oin, oin), "oin": oin, "sector": grant.sector}
        holder["integrator"] = grant.delegator and names.get(grant.peer, grant.peer)
        listed.append(
            holder | {name: getattr(grant, name) for name in ("source", "service", "hash", "revoked")}
        )
    if as_json:
        print_json(listed)
        return
    for one in listed:
        who = one["party"] or f"sector:{one['sector']}"
        notes = f" through {one['integrator']}" * bool(one["integrator"]) + " revoked" * bool(one["revoked"])
        print(f"{who} {one['source']}/{one['service']} {one['hash']}{notes}")
