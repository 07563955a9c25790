package bronpoort.asking_test

import data.bronpoort.fixtures_test as t

asking(scopes) := object.union(t.by_consent, {"action": {"name": "consent_request", "properties": {"scopes": scopes}}})

test_a_provider_may_ask_for_the_catalogs_scopes if t.allowed(asking(["wages:2024", "wealth:2023"]))

test_and_for_nothing_else if {
	every scopes in [["wages:2024", "wages:2023"], [], "wages:2024"] {
		t.refusal(asking(scopes)) == {{"code": "SCOPE_NOT_PERMITTED"}}
	}
}

test_others_may_not_ask if {
	outsider := t.put(asking(["wages:2024"]), "/subject/properties/sectors", [])
	t.refusal(outsider) == {{"code": "GRANT_INACTIVE", "cause": "provider"}}
}

test_asking_is_limited if {
	t.refusal(t.put(asking(["wages:2024"]), "/context/usage", 11)) == {{"code": "RATE_LIMITED"}}
}
