package bronpoort.grant_test

import data.bronpoort.fixtures_test as t

test_every_member_of_the_grant_counts[member] if {
	some member, wrong in {
		"status": "revoked", "peer": "them", "source": "other", "service": "inquiry",
		"public_key_thumbprint": "other", "not_before": 1001, "not_after": 1000,
	}
	every request in [t.token, t.by_consent] {
		every value in [wrong, null, "text"] {
			t.refusal(t.put(request, ["context", "grant", member], value)) == {{"code": "GRANT_INACTIVE", "cause": "grant"}}
		}
	}
}

outsider := t.put(t.token, "/subject/properties/sectors", ["other"])

test_a_grant_does_not_make_a_provider if {
	t.refusal(outsider) == {{"code": "GRANT_INACTIVE", "cause": "provider"}}
}

test_a_provider_may_be_listed_by_oin if {
	t.allowed(object.union(outsider, {
		"subject": {"id": "listed"},
		"action": {"properties": {"client_id": "listed"}},
		"context": {"grant": {"peer": "listed"}},
	}))
}
