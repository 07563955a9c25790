package bronpoort.login_test

import data.bronpoort.fixtures_test as t

attribute := "login.persoon.achternaam"

asking(fields) := t.with_read(t.by_login, "fields", fields)

codes(request) := {reason.code | some reason in t.refusal(request)}

test_another_partys_login_is_like_none if {
	theirs := t.with_login("party", "them")
	every request in [theirs, t.put(theirs, "/context/logins/l1/expires_at", 0), t.with_argument(t.by_login, "id", "l2")] {
		t.refusal(request) == {{"code": "LOGIN_NOT_FOUND"}}
	}
}

test_an_id_that_is_no_text_names_no_login if {
	every id in [null, ["l1"], {"l1": true}, 0] {
		codes(t.with_argument(t.by_login, "id", id)) == {"LOGIN_NOT_FOUND"}
	}
	codes(t.without_argument(t.by_login, "id")) == {"LOGIN_NOT_FOUND"}
}

test_logins_of_the_wrong_shape_are_none if {
	every logins in [null, [t.login], "l1", {"l1": true}] {
		codes(t.put(t.by_login, "/context/logins", logins)) == {"LOGIN_NOT_FOUND"}
	}
}

test_a_login_that_does_not_count[name] if {
	some name, [member, value, code] in {
		"another service": ["service", "loan", "PURPOSE_MISMATCH"],
		"expired": ["expires_at", 1000, "LOGIN_EXPIRED"],
		"an expiry in text": ["expires_at", "never", "LOGIN_EXPIRED"],
		"its consent withdrawn": ["status", "revoked", "CONSENT_REVOKED"],
		"one level short": ["level", "loa2plus", "LEVEL_TOO_LOW"],
		"an unknown level": ["level", "loa5", "LEVEL_TOO_LOW"],
		"for another without a mandate": ["concerned", 1, "MANDATE_INVALID"],
	}
	codes(t.with_login(member, value)) == {code}
}

test_no_fact_can_be_left_out_or_null[member] if {
	some member, _ in object.remove(t.login, ["fields"])
	t.refusal(json.remove(t.by_login, [["context", "logins", "l1", member]]))
	t.refusal(t.with_login(member, null))
}

test_a_login_vouches_for_nobody_else if {
	codes(t.with_read(t.by_login, "consent_ids", ["c1"])) == {"LOGIN_NOT_FOUND"}
	"LOGIN_NOT_FOUND" in codes(t.with_read(t.by_login, "bsn_arguments", ["id"]))
}

test_a_second_call_cannot_name_another_login if {
	second := t.put(t.by_login, "/resource/properties/reads/0/calls/-", {"field": "login", "arguments": {"id": "l2"}})
	t.refusal(second) == {{"code": "ARGUMENT_NOT_PERMITTED", "cause": "login", "field": "login", "argument": "id"}}
}

test_an_attribute_takes_a_yes_of_its_own if {
	every field in ["login.persoon.email", "login.organisatie.naam"] {
		t.refusal(asking([attribute, field])) == {{"code": "FIELD_NOT_PERMITTED", "cause": "consent", "field": field}}
	}
	every fields in [[], null, attribute, {attribute: attribute}, [attribute, 1]] {
		codes(t.put(asking([attribute]), "/context/logins/l1/fields", fields)) == {"FIELD_NOT_PERMITTED"}
	}
}

test_a_yes_adds_nothing_to_the_catalog if {
	field := "login.persoon.geslacht"
	agreed := t.put(asking([field]), "/context/logins/l1/fields", [field])
	t.refusal(agreed) == {{"code": "FIELD_NOT_PERMITTED", "cause": "catalog", "field": field}}
}

test_a_law_must_be_known_and_replaces_neither_login_nor_yes if {
	by_law := {"basis": "law", "law": "Act"}
	t.decide_login(t.by_login, by_law).decision == true
	t.decide_login(asking(["login.persoon.email"]), by_law).decision == false
	t.decide_login(t.with_login("party", "them"), by_law).context.reasons == {{"code": "LOGIN_NOT_FOUND"}}
	t.decide_login(t.by_login, {"basis": "law", "law": "Other"}).context.reasons == {{"code": "NO_LEGAL_BASIS", "cause": "law"}}
}

test_a_consent_cannot_be_asked_for_a_logins_scope if {
	request := object.union(t.by_login, {"action": {"name": "consent_request", "properties": {"scopes": ["login"]}}})
	codes(request) == {"SCOPE_NOT_PERMITTED"}
}

test_an_allow_says_that_the_login_was_judged if {
	t.decide(t.by_login).context.obligations == {"identify": set(), "hide_bsn": true, "login": true}
	t.allowed(asking([attribute, "login.persoon.__typename"]))
	t.allowed(t.with_login("level", "loa4"))
}
