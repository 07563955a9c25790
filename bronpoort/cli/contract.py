"""`bronpoort contract`."""

import sys
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from bronpoort.fsc.contracts_signatures import Kind
    from bronpoort.manager.desk import Desk
    from bronpoort.manager.store import Contract, ContractStore
    from bronpoort.server.config import Config

app = group("Agree on FSC contracts with other peers.")

UNDELIVERED = 3
_DAY = 86_400

Id = Annotated[
    str, typer.Argument(metavar="ID", help="The contract's id (its iv), or its hash in single quotes.")
]
Days = Annotated[int, typer.Option(min=1, max=36_500, help="How long it holds, from now.")]
Addresses = Annotated[
    list[str] | None,
    typer.Option(
        "--manager", metavar="OIN=URL", help="Where a peer's Manager is. Repeats, and is remembered."
    ),
]


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the installation is written.")],
    certificate: Annotated[Path, typer.Option(metavar="FILE", help="With your OIN and the URL's host.")],
    key: Annotated[Path, typer.Option(metavar="FILE", help="Its private key.")],
    ca: Annotated[Path, typer.Option(metavar="FILE", help="The group's certificate authorities.")],
    fsc_group: Annotated[str, typer.Option("--group", metavar="ID", help="The FSC group.")],
    url: Annotated[str, typer.Option("--url", metavar="URL", help="Where other peers will reach you.")],
    as_json: AsJson = False,
) -> None:
    """Write an installation that is a Manager alone, for a dienstverlener or an integrator."""
    from bronpoort.manager.starter import write_installation

    config = write_installation(folder, certificate=certificate, key=key, ca=ca, group=fsc_group, url=url)
    if as_json:
        print_json({"config": str(config)})
    else:
        print(f"Wrote {config}. To receive signatures, run 'bronpoort serve' in {folder}.")


@app.command("list")
def list_contracts(config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Print each contract with its state, oldest first."""
    from bronpoort.manager.summary import as_line
    from bronpoort.server.config import load_config
    from bronpoort.server.manager import open_store

    config = load_config(config_file)
    with open_store(config) as store:
        listed = [_summary(store, contract) for contract in store.where()]
    if as_json:
        print_json(listed)
    else:
        print("\n".join(as_line(one, config.fsc.oin) for one in listed) or "There are no contracts.")


@app.command()
def show(name: Id, config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Print what a contract grants, its grant hashes, and who has signed."""
    from bronpoort.manager.desk import contract_named
    from bronpoort.manager.summary import as_lines
    from bronpoort.server.config import load_config
    from bronpoort.server.manager import open_store

    config = load_config(config_file)
    with open_store(config) as store:
        contract = contract_named(store, name)
        shown = _summary(store, contract)
    if as_json:
        print_json(shown | {"content": contract.content.model_dump(), "signatures": contract.signatures})
    else:
        print("\n".join(as_lines(shown, config.fsc.oin)))


@app.command()
def propose(
    services: Annotated[list[str], typer.Argument(metavar="SOURCE.SERVICE...", help="One to ten services.")],
    provider: Annotated[str, typer.Option(metavar="OIN", help="The bronhouder that offers them.")],
    certificate: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The one you will query with. By default the server's."),
    ] = None,
    integrator: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The certificate of an integrator that queries for you."),
    ] = None,
    on_behalf_of: Annotated[
        str | None, typer.Option("--for", metavar="OIN", help="As an integrator: the dienstverlener.")
    ] = None,
    days: Days = 365,
    addresses: Addresses = None,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Ask a bronhouder for access: sign a new contract and send it to the other peers."""
    from bronpoort.manager.proposals import connection, holder_of
    from bronpoort.server.config import load_config

    if integrator and (certificate or on_behalf_of):
        raise InputError("--integrator goes with neither --certificate nor --for")
    config = load_config(config_file)
    file = integrator or certificate or config.server.certificate
    outway = holder_of(file)
    if not integrator and outway.oin != config.fsc.oin:
        raise InputError(
            f"this certificate is of {outway.oin}; for an integrator's use --integrator", path=file
        )
    delegator = config.fsc.oin if integrator else on_behalf_of and _oin(config, on_behalf_of)
    grants = [connection(_oin(config, provider), name, outway, delegator) for name in services]
    _propose(config, grants, days, addresses, as_json)


@app.command()
def publish(
    service: Annotated[str, typer.Argument(metavar="SOURCE.SERVICE", help="One of your own services.")],
    directory: Annotated[str, typer.Option(metavar="OIN", help="The group's Directory.")],
    days: Days = 365,
    addresses: Addresses = None,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Ask the group's Directory to list a service."""
    from bronpoort.manager.proposals import publication
    from bronpoort.server.config import load_config

    config = load_config(config_file)
    _propose(
        config, [publication(config.fsc.oin, service, _oin(config, directory))], days, addresses, as_json
    )


def _answering(kind: "Kind", summary: str) -> None:
    @app.command(kind, help=summary)
    def answer(
        name: Id,
        addresses: Addresses = None,
        config_file: ConfigFile = DEFAULT_CONFIG,
        as_json: AsJson = False,
    ) -> None:
        from bronpoort.manager.desk import contract_named
        from bronpoort.server.config import load_config

        async def sign(desk: "Desk") -> list[str]:
            contract = contract_named(desk.ledger.store, name)
            await desk.answer(contract, kind)
            return [contract.hash]

        _sign_and_send(load_config(config_file), sign, addresses, as_json)


_answering("accept", "Sign for a contract. It holds once every peer has.")
_answering("reject", "Turn down a contract that you have not accepted.")
_answering(
    "revoke", "End a contract. At your own door it holds from the next request, for issued tokens too."
)


@app.command()
def send(
    name: Annotated[str | None, typer.Argument(metavar="[ID]", help="By default every contract.")] = None,
    addresses: Addresses = None,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Send the signatures that could not be delivered before."""
    from bronpoort.manager.desk import contract_named
    from bronpoort.server.config import load_config

    async def choose(desk: "Desk") -> list[str]:
        store = desk.ledger.store
        return (
            [contract_named(store, name).hash]
            if name
            else [one.hash for one in store.where() if one.undelivered]
        )

    _sign_and_send(load_config(config_file), choose, addresses, as_json, as_list=True)


def _propose(
    config: "Config", grants: list[dict[str, Any]], days: int, addresses: list[str] | None, as_json: bool
) -> None:
    from bronpoort.fsc.contracts import new_content
    from bronpoort.fsc.contracts_rules import CLOCK_SKEW_SECONDS

    now = int(time.time())
    content = new_content(config.fsc.group, grants, now - CLOCK_SKEW_SECONDS, now + days * _DAY, now)

    async def sign(desk: "Desk") -> list[str]:
        await desk.propose(content)
        return [content.hash]

    _sign_and_send(config, sign, addresses, as_json)


def _sign_and_send(
    config: "Config",
    sign: Callable[["Desk"], Awaitable[list[str]]],
    addresses: list[str] | None,
    as_json: bool,
    *,
    as_list: bool = False,
) -> None:
    import asyncio

    from bronpoort.manager.desk import contract_named
    from bronpoort.manager.summary import as_lines
    from bronpoort.server.manager import open_desk

    given = dict(_address(config, one) for one in addresses or ())

    async def work(desk: "Desk") -> list[dict[str, Any]]:
        store, hashes, results = desk.ledger.store, await sign(desk), []
        for oin, address in given.items():
            await desk.ledger.meet(oin, None, address)
        for digest in hashes:
            failed = [one for one in await desk.send(contract_named(store, digest)) if one.problem]
            shown = _summary(store, contract_named(store, digest))
            shown["undelivered"] = [
                {"signature": one.kind, "peer": one.peer, "problem": one.problem} for one in failed
            ]
            results.append(shown)
            if not as_json:
                print("\n".join(as_lines(shown, config.fsc.oin)), flush=True)
            for one in failed:
                print(
                    f"error: peer {one.peer} did not get your {one.kind} signature: {one.problem}",
                    file=sys.stderr,
                )
            if failed:
                print(
                    f"It is stored here. To try again: bronpoort contract send {shown['id']}", file=sys.stderr
                )
                if shown["state"] == "proposed" and any(one.kind == "accept" for one in failed):
                    print(f"To withdraw it: bronpoort contract revoke {shown['id']}", file=sys.stderr)
        return results

    with open_desk(config) as desk:
        results = asyncio.run(work(desk))
    if as_json:
        print_json(results if as_list else results[0])
    elif not results:
        print("Every signature has been delivered.")
    if any(shown["undelivered"] for shown in results):
        raise typer.Exit(UNDELIVERED)


def _summary(store: "ContractStore", contract: "Contract") -> dict[str, Any]:
    from bronpoort.manager.summary import summary

    return summary(contract, store.peers(contract.content.peers))


def _oin(config: "Config", given: str) -> str:
    from bronpoort.identifiers import is_oin

    if not is_oin(given) and given not in config.parties:
        raise InputError("name a peer by its OIN of 20 digits, or by its name under [parties]")
    return given if is_oin(given) else config.parties[given].oin


def _address(config: "Config", given: str) -> tuple[str, str]:
    from bronpoort.manager.calls import ADDRESS_FORM, manager_address

    peer, _, url = given.partition("=")
    if not (address := manager_address(url)):
        raise InputError(f"--manager takes OIN=URL, with {ADDRESS_FORM}")
    return _oin(config, peer), address
