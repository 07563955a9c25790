from tests.portal.helpers import LENDER, actions, claims_in, consent_url, income
from tests.support.portal import BSN, text_of
from tests.support.running import refusal


def test_from_the_request_to_data_to_withdrawal(demo, citizens):
    citizen, url = citizens(BSN), consent_url(demo)
    back = citizen.consent(url, untick=["peilDatum"])
    claims = claims_in(demo, back)
    consent = claims["consent_id"]
    assert back.startswith(demo.config.parties[LENDER].return_urls[0] + "?consent_token=")
    assert (claims["state"], claims["aud"], claims["iss"]) == (
        "s 1&=",
        demo.party(LENDER).oin,
        demo.config.fsc.oin,
    )
    assert claims["exp"] - claims["iat"] == 30 * 86_400
    assert claims["withheld"] == {f"bd:ib:{year}": ["inkomensgegevens.peilDatum"] for year in (2024, 2025)}

    assert income(demo, consent, "verzamelinkomen inkomenUitBox1").json()["data"]["inkomensgegevens"]
    assert refusal(income(demo, consent, "peilDatum")) == (403, "FIELD_NOT_PERMITTED")
    shown = text_of(citizen.overview(url))
    assert (
        "Fictieve hypotheekverlener, bij Belastingdienst Verzamelinkomen, Inkomen uit werk en woning" in shown
    )
    assert shown.partition("Toestemming intrekken")[0].count(", bij Belastingdienst") == 1

    assert "Uw toestemming is ingetrokken" in text_of(citizen.withdraw(url))
    assert refusal(income(demo, consent)) == (403, "CONSENT_REVOKED")
    person = demo.gate.logbook.subject("bsn", BSN)
    for action in ("consent give", "consent revoke"):
        [record] = actions(demo, action)
        assert (record.details["consent"], record.subjects[0]) == (consent, person)
    assert actions(demo, "consent view")[0].subjects == (person,)
