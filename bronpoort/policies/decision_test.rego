package bronpoort.decision_test

import data.bronpoort.fixtures_test as t
import data.bronpoort.main

test_an_allow_carries_the_revision_and_the_obligations if {
	t.decide(t.by_consent) == {
		"decision": true,
		"context": {"revision": "r1", "obligations": {"identify": {"c1"}, "hide_bsn": true}},
	}
	t.decide(t.by_law).context.obligations == {"identify": set(), "hide_bsn": false}
}

test_a_token_identifies_nobody if t.decide(t.token).context.obligations.identify == set()

test_a_token_is_for_the_caller_alone if {
	t.refusal(t.put(t.token, "/action/properties/client_id", "them")) == {{"code": "GRANT_INACTIVE", "cause": "client_id"}}
}

test_no_decision_without_a_catalog_of_a_known_version if {
	not main.decision with input as t.by_consent
	not main.decision with input as t.by_consent with data.catalog as object.union(t.catalog, {"version": 2})
}

test_one_refused_read_refuses_all if {
	other := object.union(t.income_read, {"fields": ["income.secret"]})
	t.allowed(t.query("loan", [t.income_read, t.income_read]))
	count(t.refusal(t.query("loan", [t.income_read, other]))) == 1
}

test_the_rate_counts_this_request if {
	t.allowed(t.put(t.by_consent, "/context/usage", 10))
	every usage in [11, null, "1"] {
		t.refusal(t.put(t.by_consent, "/context/usage", usage)) == {{"code": "RATE_LIMITED"}}
	}
}

test_an_unknown_action_is_malformed if {
	t.refusal(t.put(t.by_consent, "/action/name", "delete")) == {{"code": "MALFORMED_REQUEST"}}
}

test_a_read_of_the_wrong_shape_is_malformed[member] if {
	some member, _ in t.income_read
	every value in [null, {}, [1]] {
		t.refusal(t.with_read(t.by_consent, member, value)) == {{"code": "MALFORMED_REQUEST"}}
	}
}
