package bronpoort.arguments_test

import data.bronpoort.fixtures_test as t

bound := {
	"consent": [t.by_consent, "consent"],
	"within_scope": [t.by_consent, "years"],
	"bsn": [t.by_law, "bsn"],
	"oin": [t.by_law, "oin"],
	"legal_basis": [t.by_law, "law"],
	"claim": [t.by_law, "town"],
	"given": [t.by_law, "why"],
}

faults(request) := {[reason.cause, reason.argument] | some reason in t.refusal(request)}

test_no_value_never_means_everything[kind] if {
	some kind, [request, name] in bound
	faults(t.without_argument(request, name)) == {[kind, name]}
	every blank in [null, "", [], {}, [null], [[]]] {
		faults(t.with_argument(request, name, blank)) == {[kind, name]}
	}
}

test_another_value_is_refused[kind] if {
	some kind, [request, name] in object.remove(bound, ["bsn", "given"])
	faults(t.with_argument(request, name, "other")) == {[kind, name]}
}

test_every_value_of_a_list_counts if {
	t.allowed(t.with_argument(t.by_consent, "years", [[2024], [2025, 2024]]))
	faults(t.with_argument(t.by_consent, "years", [[2024], [2025, 2020]])) == {["within_scope", "years"]}
}

test_a_consent_cannot_add_a_value_to_the_catalog if {
	wide := t.put(t.by_consent, "/context/consents/c1/scopes/-", "wages:2020")
	faults(t.with_argument(wide, "years", [2020])) == {["within_scope", "years"]}
}

test_a_claim_may_have_several_values if t.allowed(t.put(t.by_law, "/subject/properties/claims/town", ["0363", "0599"]))

test_a_bsn_must_have_been_recognised if faults(t.with_read(t.by_law, "bsn_arguments", [])) == {["bsn", "bsn"]}

test_another_law_is_no_basis if {
	{"code": "NO_LEGAL_BASIS", "cause": "named_law"} in t.refusal(t.with_argument(t.by_law, "law", "Other Act"))
}

test_only_a_named_argument_may_be_used if {
	t.allowed(t.with_argument(t.by_law, "language", null))
	faults(t.with_argument(t.by_law, "order", null)) == {["unnamed", "order"]}
}
