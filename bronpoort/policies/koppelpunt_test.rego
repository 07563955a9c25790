package bronpoort.koppelpunt_test

import data.bronpoort.fixtures_test as t
import data.bronpoort.koppelpunt.query
import data.bronpoort.main

field := concat(".", [query, "status"])

read := object.union(t.income_read, {"query": query, "fields": [field], "calls": [{"field": query, "arguments": {}}], "consent_ids": []})

with_grant := t.query("inquiry", [read])

at_edge(request) := t.put(json.remove(request, ["/context/grant"]), "/subject/properties/edge", "koppelpunt")

decide(request, changes) := decision if {
	scope := {"names": {"s": []}, "fields": {field: true}, "arguments": {}}
	service := object.union({"oins": {"us": true}, "sources": {"source": {query: [scope]}}}, changes)
	catalog := object.union(t.catalog, {"services": {"inquiry": service}})
	decision := main.decision with input as request with data.catalog as catalog
}

causes(decision) := {reason.cause | some reason in decision.context.reasons}

test_the_berichtenservice_is_allowed_at_the_edge if {
	decide(at_edge(with_grant), {}).context.obligations.scheme == true
}

test_a_grant_does_not_open_it if causes(decide(with_grant, {})) == {"koppelpunt"}

test_a_sector_does_not_open_it if causes(decide(at_edge(with_grant), {"oins": {"us": false}})) == {"koppelpunt"}

test_the_service_needs_the_bsn if causes(decide(at_edge(with_grant), {"bsn": "never"})) == {"koppelpunt"}

test_no_integrator if {
	request := t.put(at_edge(with_grant), "/subject/properties/integrator", "relay")
	causes(decide(request, {"integrators": {"relay": true}})) == {"koppelpunt"}
}

test_the_edge_asks_nothing_else if {
	every request in [t.by_law, t.query("inquiry", [read, t.address_read]), t.by_consent, t.token] {
		causes(decide(at_edge(request), {})) == {"edge"}
	}
}
