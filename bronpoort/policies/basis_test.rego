package bronpoort.basis_test

import data.bronpoort.fixtures_test as t

test_every_member_of_the_consent_counts[name] if {
	some name, [member, value, code] in {
		"another party": ["party", "them", "CONSENT_NOT_FOUND"],
		"another service": ["service", "inquiry", "PURPOSE_MISMATCH"],
		"revoked": ["status", "revoked", "CONSENT_REVOKED"],
		"expired": ["expires_at", 1000, "CONSENT_EXPIRED"],
		"an expiry in text": ["expires_at", "never", "CONSENT_EXPIRED"],
		"longer than the catalog allows": ["given_at", 500, "CONSENT_EXPIRED"],
	}
	t.refusal(t.put(t.by_consent, ["context", "consents", "c1", member], value)) == {{"code": code}}
}

test_another_partys_consent_looks_like_none if {
	theirs := object.union(t.by_consent, {"context": {"consents": {"c1": {"party": "them", "status": "revoked"}}}})
	t.refusal(theirs) == t.refusal(t.put(t.by_consent, "/context/consents", {}))
}

test_a_root_field_names_exactly_one_consent if {
	every ids in [[], ["c1", "c2"]] {
		t.refusal(t.with_read(t.by_consent, "consent_ids", ids)) == {{"code": "ARGUMENT_NOT_PERMITTED", "cause": "one_consent", "field": "income"}}
	}
}

test_a_law_opens_no_consent if {
	t.refusal(t.with_read(t.by_law, "consent_ids", ["c1"])) == {{"code": "NO_LEGAL_BASIS", "cause": "law"}}
}

test_the_law_must_be_known if {
	lawless := t.put(t.catalog, "/laws", {})
	t.refusal(t.by_law) == {{"code": "NO_LEGAL_BASIS", "cause": "law"}} with t.catalog as lawless
}

ticked(field) := t.with_read(
	t.put(t.by_consent, "/context/consents/c1/fields", {
		"wages:2024": ["income.jobs.employer"],
		"wages:2025": ["income.jobs.employer", "income.wages"],
	}),
	"fields", [field],
)

test_a_consent_that_lists_fields_covers_no_others if {
	t.allowed(ticked("income.jobs.employer"))
	t.allowed(ticked("income.jobs.__typename"))
	t.refusal(ticked("income.wages")) == {{"code": "FIELD_NOT_PERMITTED", "cause": "consent", "field": "income.wages"}}
}
