package bronpoort.approval_test

import data.bronpoort.fixtures_test as t

both := [t.by_own_request, t.by_verification]

asking(request) := t.put(request, "/action/name", "approval_request")

test_an_edge_may_ask_for_an_approval if {
	every request in both {
		t.allowed(asking(request))
		t.refusal(t.put(asking(request), "/context/usage", 11)) == {{"code": "RATE_LIMITED"}}
	}
}

test_a_grant_asks_for_no_approval if t.refusal(asking(t.by_consent)) == t.inactive("approval")

test_no_grant_opens_them if {
	every name in ["statement", "check"] {
		t.refusal(t.query(name, [t.income_read])) == t.inactive("approval")
	}
}

test_no_integrator if {
	t.refusal(t.put(t.by_own_request, "/subject/properties/integrator", "relay")) == t.inactive("approval")
}

test_the_edges_serve_no_other_service if {
	every edge in ["wallet", "verification"] {
		t.refusal(t.put(t.by_consent, "/subject/properties/edge", edge)) == t.inactive("approval")
	}
}

test_a_consent_is_no_approval if {
	every request in both {
		t.refusal(json.remove(request, ["/context/consents/c1/basis"])) == {{"code": "CONSENT_NOT_FOUND"}}
	}
}

test_an_approval_is_no_consent if {
	t.refusal(t.put(t.by_consent, "/context/consents/c1/basis", "own_request")) == {{"code": "CONSENT_NOT_FOUND"}}
}
