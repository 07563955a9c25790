import json
from urllib.parse import parse_qsl, urlsplit

import sqlalchemy as sa

from bronpoort.consent.token import TYPE
from bronpoort.keys.jose import verify
from tests.support.running import BUYING

LENDER = "hypotheekverlener"


def request_consent(demo, party=LENDER, **changes):
    back = demo.config.parties[LENDER].return_urls[0]
    body = {"service": "aankoop-woning", "return_url": back, "state": "s 1&=", "language": "nl"} | changes
    return demo.party(party).http.post("/consent-requests", json=body)


def consent_url(demo, **changes):
    response = request_consent(demo, **changes)
    assert response.status_code == 201, response.text
    return response.json()["url"]


def claims_in(demo, address):
    keys = demo.party(LENDER).http.get("/v1/.well-known/jwks.json").json()
    return json.loads(verify(dict(parse_qsl(urlsplit(address).query))["consent_token"], keys, TYPE, "it")[1])


def income(demo, consent, fields="verzamelinkomen", year=2025):
    query = f"query ($c: UUID!) {{ inkomensgegevens(input: {{consentId: $c, belastingjaren: [{year}]}}) {{ {fields} }} }}"
    return demo.party(LENDER).ask(query, BUYING, c=consent)


def sql(demo, statement):
    with demo.gate.consents.register.database.transaction() as connection:
        result = connection.execute(sa.text(statement))
        return result.all() if result.returns_rows else None


def count(demo, table):
    return sql(demo, f"SELECT count(*) FROM {table}")[0][0]


def actions(demo, action):
    """Without the approvals that the demo's tour gave."""
    records = (one for one in demo.records("portal") if "approval" not in one.details)
    return [record for record in records if record.details["command"] == action]
