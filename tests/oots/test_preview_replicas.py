"""The whole preview on PostgreSQL, with two replicas that both collect mail and serve pages."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from tests.oots.support import BACK, asking, bridged
from tests.support.outside import free_port
from tests.support.portal import BSN, Citizen, forms
from tests.support.running import running
from tests.support.serve import until


def test_two_replicas_give_each_request_one_answer(built_demo, tmp_path, postgres_url):
    shared = dict.fromkeys(("CONSENT__DATABASE", "LOGBOOK__DATABASE"), postgres_url.render_as_string(False))
    port = free_port(20)
    here, there = f"https://localhost:{port + 1}", f"https://localhost:{port + 11}"
    with (
        bridged(built_demo, tmp_path / "demo", port=port, PORTAL__URL=here, **shared) as abroad,
        running(tmp_path / "demo", port + 10, PORTAL__URL=here, **shared),
        Citizen(abroad.installation.config.server.client_ca) as jan,
        ThreadPoolExecutor(2) as pool,
    ):

        def click_on_both(link, *answers):
            [form] = forms(jan.open(link), "shown")
            both = form, replace(form, action=form.action.replace(here, there))
            clicks = pool.map(
                lambda one, answer: jan.submit(one, {"origin": here}, answer=answer), both, answers
            )
            assert [one.headers["location"] for one in clicks] == [BACK] * 2

        assert abroad.installation.gate.consents.register.database.engine.dialect.name == "postgresql"
        firsts = [abroad.send(asking()) for _ in range(4)]
        links = [one.answer.preview_location for one in firsts]
        assert jan.http.get(links[0].replace(here, there)).status_code == 200  # Before its second request.
        accepted, declined, contested, late = seconds = [one.second() for one in firsts]
        abroad.settle()
        click_on_both(links[0], "accept", "accept")
        click_on_both(links[1], "decline", "decline")
        click_on_both(links[2], "accept", "decline")
        assert b">56240<" in accepted.outcome[0] and declined.outcome == []
        documents = len(accepted.outcome) + len(contested.outcome)

        jan.open(links[3])
        tables = ("oots_inbox", "oots_outbox", "oots_exchanges", "oots_requests")
        stored = repr([abroad.sql(f"SELECT * FROM {table}") for table in tables])
        assert not any(value in stored for value in (BSN, "Voorbeeld", ">56240<"))
        abroad.skip(41)
        assert late.outcome == 5
        # The access point would hide a second answer, which has the id of the first. The logbook would not.
        records = abroad.installation.records
        until(lambda: len(records("oots")) >= 8)
        answered = sorted(one.details["request_id"] for one in records("oots"))
        assert answered == sorted(one.request.id for one in (*firsts, *seconds))
        assert (len(abroad.access_point.submitted), len(records("request"))) == (8, documents)
