"""What the lender asks each source under one consent."""

import asyncio
from dataclasses import dataclass, field
from typing import Any

from bronpoort.client import AsyncClient, ClientError, Consent, Refused

SERVICE = "aankoop-woning"


@dataclass(frozen=True)
class Wish:
    source: str
    scope: str
    root: str
    fields: tuple[str, ...]
    year: int | None = None

    def query(self, fields: list[str]) -> str:
        years = f", belastingjaren: [{self.year}]" if self.year else ""
        selected = " ".join(path.replace(".", " { ") + " }" * path.count(".") for path in fields)
        return f"query ($c: UUID!) {{ {self.root}(input: {{consentId: $c{years}}}) {{ {selected} }} }}"


_INCOME = ("verzamelinkomen", "inkomenUitBox1", "grondslag.omschrijving")
_WORK = ("brutoJaarinkomen", "dienstverbanden.werkgever", "dienstverbanden.soortContract")
WISHES = (
    Wish("belastingdienst", "bd:ib:2025", "inkomensgegevens", _INCOME, 2025),
    Wish("belastingdienst", "bd:ib:2024", "inkomensgegevens", _INCOME, 2024),
    Wish("duo", "duo:studieschuld", "studieschuld", ("hoofdsom", "openstaandSaldo", "maandbedrag")),
    Wish("uwv", "uwv:inkomen", "inkomen", _WORK),
    Wish("bkr", "bkr:registratie", "kredietregistraties", ("soort", "bedrag", "achterstand")),
)


@dataclass
class Finding:
    """`values` lacks each field that the person did not share."""

    wish: Wish
    values: dict[str, list[Any]] = field(default_factory=dict)
    fault: str | None = None
    trace_id: str | None = None


async def gather(client: AsyncClient, consent: Consent) -> list[Finding]:
    wishes = [wish for wish in WISHES if wish.source in client.sources]
    return list(await asyncio.gather(*(_ask(client, consent, wish) for wish in wishes)))


async def _ask(client: AsyncClient, consent: Consent, wish: Wish) -> Finding:
    withheld = (consent.withheld or {}).get(wish.scope, ())
    fields = [path for path in wish.fields if f"{wish.root}.{path}" not in withheld]
    if not fields or wish.scope not in consent.scopes:
        return Finding(wish)
    try:
        answer = await client.query(wish.source, wish.query(fields), {"c": consent.id}, service=SERVICE)
    except Refused as refusal:
        return Finding(wish, fault=refusal.code, trace_id=refusal.trace_id)
    except ClientError as error:
        return Finding(wish, fault=type(error).__name__)
    return Finding(wish, {path: _leaves(answer.data[wish.root], path.split(".")) for path in fields})


def _leaves(value: Any, path: list[str]) -> list[Any]:
    if isinstance(value, list):
        return [leaf for item in value for leaf in _leaves(item, path)]
    if value is None:
        return []
    return _leaves(value[path[0]], path[1:]) if path else [value]
