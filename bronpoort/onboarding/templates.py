"""The text of a new installation's configuration and policy."""

import json
from collections.abc import Mapping
from string import Template

from bronpoort.resolvers.importing.columns import ColumnHints

PARTY = "testpartij"
SECTOR = "testpartijen"
# Fictitious, like the keys that carry them.
OWN_OIN = "00000099000000000100"
PARTY_OIN = "00000099000000000001"
SCHEME_OIN = "00000099000000000200"

PRIVATE_FOLDERS = ("data", "keys", "pki")
GITIGNORE = "# Keys and personal data stay out of version control.\n" + "".join(
    f"/{name}/\n" for name in PRIVATE_FOLDERS
)

_CONFIGURATION = Template("""\
# Paths are relative to this file. Check it with: bronpoort doctor
# Every key, certificate and OIN here is for development. Replace them before real data is served.
version = 1

[server]
host = "127.0.0.1"
port = $port
# url = "https://gate.example:$port"  # How callers reach it, once that is not localhost.
certificate = "pki/server.pem"
key = "pki/server.key"
# The authorities whose client certificates are accepted: for now, a test CA.
client_ca = "pki/ca.pem"

# Your organisation, and the key that signs its access tokens.
[fsc]
oin = "$own_oin"
group = "development"
signing_certificate = "pki/tokens.pem"
signing_key = "pki/tokens.key"

# Who may ask which fields, and why.
[policy]
folder = "policy"

# Keep a copy of the key: without it the logbook cannot be read or verified.
[logbook]
database = "data/logbook.db"
key = "keys/logbook.json"

[consent]
database = "data/consents.db"

# A local stand-in for BSNk. Real pseudonyms come only from Logius.
[scheme]
master_keys = "keys/scheme.json"

[sources.$source]
$settings
schema = "$source.graphql"
# With this key the source learns the BSN behind a consent.
identity_key = "keys/$source-identity.pem"
$hints
# A fictitious dienstverlener to try the gate with. Its key lies beside its certificate.
[parties.$party]
oin = "$party_oin"
certificate = "pki/$party.pem"
sectors = ["$sector"]

# A party needs a grant for each service at each source.
[[grants]]
party = "$party"
source = "$source"
service = "$service"
""")

_SERVICE = Template("""\
# This service allows nothing until it has scopes. Draft them with: bronpoort catalog fields --draft
service: "$service"
name: "$service"
purpose: Uitproberen met fictieve gegevens
processing_activity: https://register.example/$service  # Replace with your own.
basis: $basis
providers: {sector: $sector}
bsn: never
scopes: {}
""")


def configuration(
    source: str,
    service: str,
    port: int,
    settings: Mapping[str, object],
    hints: Mapping[str, Mapping[str, ColumnHints]],
) -> str:
    blocks = [
        f"\n# How an import reads this table's columns.\n[sources.{source}.columns.{_quoted(table)}]\n"
        + "".join(f"{name} = {{{_inline(each)}}}\n" for name, each in columns.items())
        for table, columns in hints.items()
        if columns
    ]
    return _CONFIGURATION.substitute(
        source=source,
        service=service,
        port=port,
        settings="\n".join(f"{key} = {_quoted(value)}" for key, value in settings.items()),
        hints="".join(blocks),
        own_oin=OWN_OIN,
        party=PARTY,
        party_oin=PARTY_OIN,
        sector=SECTOR,
    )


def starter_service(service: str, law: str | None) -> str:
    basis = f"{{law: {_quoted(law)}}}" if law else "consent"
    return _SERVICE.substitute(service=service, basis=basis, sector=SECTOR)


def vocabulary(law: str | None) -> str:
    laws = f"\n  {_quoted(law)}: {_quoted(law)}" if law else " {}"
    return (
        "# The laws and sectors that a service may name, each with a description.\n"
        f"laws:{laws}\nsectors:\n  {SECTOR}: {{nl: Fictieve testpartijen, en: Fictitious test parties}}\n"
    )


def _inline(hints: ColumnHints) -> str:
    return ", ".join(f"{key} = {_quoted(value)}" for key, value in hints.model_dump().items() if value)


def _quoted(value: object) -> str:
    """JSON's strings and lists are TOML's and YAML's too, but for one character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
