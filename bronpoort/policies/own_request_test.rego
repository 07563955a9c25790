package bronpoort.own_request_test

import data.bronpoort.fixtures_test as t

test_a_registered_provider_is_allowed if t.allowed(t.by_own_request)

test_a_sector_registers_nobody if {
	t.refusal(t.put(t.by_own_request, "/subject/id", "another")) == t.inactive("provider")
}

test_no_other_edge if {
	t.refusal(t.put(t.by_own_request, "/subject/properties/edge", "verification")) == t.inactive("approval")
}

test_the_approval_is_for_this_very_service if {
	t.refusal(t.put(t.by_own_request, "/context/consents/c1/service", "other")) == {{"code": "PURPOSE_MISMATCH"}}
}

test_the_answer_may_hold_the_bsn if {
	request := t.with_read(t.with_read(t.by_own_request, "fields", ["income.bsn"]), "bsn_fields", ["income.bsn"])
	t.decide(request).context.obligations.hide_bsn == false
}

test_no_bsn_names_the_person if {
	t.refusal(t.with_read(t.by_own_request, "bsn_arguments", ["bsn"])) == {{"code": "ARGUMENT_NOT_PERMITTED", "cause": "one_consent", "field": "income"}}
}
