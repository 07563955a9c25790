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

delegated := object.union(t.by_consent, {
	"subject": {"properties": {"integrator": "relay"}},
	"context": {"grant": {"peer": "relay", "delegator": "us"}},
})

test_an_integrator_gets_only_an_encrypted_answer if {
	t.decide(delegated).context.obligations.encrypt == true
	not t.decide(t.by_consent).context.obligations.encrypt
}

test_an_integrator_asks_a_token_in_its_own_name[client_id] if {
	some client_id, verdict in {"relay": true, "us": false}
	request := object.union(delegated, {"action": {"name": "token", "properties": {"client_id": client_id}}})
	t.decide(request).decision == verdict
}

test_a_grant_does_not_approve_an_integrator if {
	other := {"subject": {"properties": {"integrator": "other"}}, "context": {"grant": {"peer": "other"}}}
	t.refusal(object.union(delegated, other)) == {{"code": "GRANT_INACTIVE", "cause": "integrator"}}
}

test_a_sector_grant_is_for_its_members[sector] if {
	some sector, verdict in {"sector": true, "other": false}
	request := object.union(t.by_consent, {"context": {"grant": {"sector": sector, "peer": ""}}})
	t.decide(request).decision == verdict
}
