package bronpoort.entering_test

import data.bronpoort.fixtures_test as t

at_edge(request) := t.put(json.remove(request, ["/context/grant"]), "/subject/properties/edge", "etd")

with_grant := object.union(t.by_login, {"action": {"name": "login_request", "properties": {
	"required": ["login.niveau"],
	"optional": ["login.persoon.email", "login.persoon.geslacht"],
}}})

entering := at_edge(with_grant)

no_edge := {{"code": "GRANT_INACTIVE", "cause": "edge"}}

test_only_an_edge_in_the_catalog_starts_a_login if {
	t.refusal(with_grant) == no_edge
	every edge in ["other", "", true, ["etd"]] {
		t.refusal(t.put(with_grant, "/subject/properties/edge", edge)) == no_edge
	}
	t.refusal(t.put(entering, "/action/properties/service", "loan")) == no_edge
	t.refusal(json.remove(entering, ["/subject/id"])) == no_edge
	t.refusal(t.put(entering, "/resource/id", "elsewhere")) == no_edge
}

test_an_edge_gets_logins_and_nothing_else if {
	t.allowed(at_edge(t.by_login))
	t.refusal(at_edge(t.by_consent)) == no_edge
	t.refusal(at_edge(t.query("desk", [t.login_read, t.income_read]))) == no_edge
	t.refusal(at_edge(t.put(t.token, "/action/properties/service", "desk"))) == no_edge
}

test_an_edge_makes_nobody_a_provider_or_an_integrator if {
	every request in [entering, at_edge(t.by_login)] {
		t.refusal(t.put(request, "/subject/properties/sectors", [])) == {{"code": "GRANT_INACTIVE", "cause": "provider"}}
		t.refusal(t.put(request, "/subject/properties/integrator", "other")) == {{"code": "GRANT_INACTIVE", "cause": "integrator"}}
		t.decide(t.put(request, "/subject/properties/integrator", "relay")).context.obligations.encrypt == true
	}
}

test_fields_of_the_wrong_shape_are_malformed[member] if {
	some member in ["required", "optional"]
	every value in [null, "login.niveau", [1], {}] {
		t.refusal(t.put(entering, ["action", "properties", member], value)) == {{"code": "MALFORMED_REQUEST"}}
	}
}

test_a_required_field_outside_the_catalog_stops_it if {
	asked := t.put(entering, "/action/properties/required/-", "login.persoon.geslacht")
	t.refusal(asked) == {{"code": "FIELD_NOT_PERMITTED", "cause": "catalog", "field": "login.persoon.geslacht"}}
}

test_the_rate_and_the_law_count if {
	t.refusal(t.put(entering, "/context/usage", 11)) == {{"code": "RATE_LIMITED"}}
	t.decide_login(entering, {"basis": "law", "law": "Other"}).context.reasons == {{"code": "NO_LEGAL_BASIS", "cause": "law"}}
}

test_an_optional_field_outside_the_catalog_is_left_out if {
	t.decide(entering).context.obligations == {
		"identify": set(), "hide_bsn": true,
		"permitted": {"login.niveau", "login.persoon.email"},
	}
}
