package bronpoort.verification_test

import data.bronpoort.fixtures_test as t
import data.bronpoort.main

test_the_last_attempt_is_allowed if t.decide(t.by_verification).context.obligations.hide_bsn == true

test_no_attempt_outside_the_count if {
	every attempt in [4, 0, "1", null] {
		t.refusal(t.put(t.by_verification, "/context/attempt", attempt)) == {{"code": "ATTEMPTS_USED"}}
	}
}

test_the_party_is_on_the_list_now if {
	t.refusal(t.put(t.by_verification, "/subject/properties/listed", false)) == t.inactive("trusted_list")
}

test_the_list_alone_makes_no_provider if {
	t.refusal(t.put(t.by_verification, "/subject/properties/sectors", [])) == t.inactive("provider")
}

test_no_catalog_gives_it_the_bsn if {
	catalog := object.union(t.catalog, {"services": {"check": {"bsn": "allowed"}}})
	main.decision.decision == false with input as t.by_verification with data.catalog as catalog
}
