package bronpoort.fields_test

import data.bronpoort.fixtures_test as t

field_refused(cause, field) := {{"code": "FIELD_NOT_PERMITTED", "cause": cause, "field": field}}

test_a_field_outside_the_catalog_is_named if {
	t.refusal(t.with_read(t.by_consent, "fields", ["income.wages", "income.x"])) == field_refused("catalog", "income.x")
}

test_a_consent_narrows_the_catalog if {
	narrow := t.put(t.by_consent, "/context/consents/c1/scopes", ["wealth:2025"])
	t.refusal(narrow) == field_refused("consent", "income.wages")
}

test_a_listed_bsn_still_needs_the_right if {
	request := t.with_read(t.with_read(t.by_consent, "fields", ["income.bsn"]), "bsn_fields", ["income.bsn"])
	t.refusal(request) == field_refused("bsn", "income.bsn")
}

test_scopes_do_not_combine if {
	both := t.with_read(t.by_consent, "fields", ["income.wages", "income.wealth"])
	t.allowed(t.with_argument(both, "years", [2025]))
	every years in [[2023], [2024], [2023, 2024]] {
		{reason.cause | some reason in t.refusal(t.with_argument(both, "years", years))} == {"within_scope"}
	}
}

with_jobs(kind, field) := t.with_read(request, "fields", [field]) if {
	call := {"field": "income.jobs", "arguments": {"jobs(kind)": kind}}
	request := t.put(t.by_consent, "/resource/properties/reads/0/calls/-", call)
}

test_a_nested_argument_guards_the_fields_below_it if {
	t.allowed(with_jobs("steady", "income.jobs.employer"))
	t.allowed(with_jobs("odd", "income.jobsTotal"))
	t.refusal(with_jobs("odd", "income.jobs.employer")) == {{
		"code": "ARGUMENT_NOT_PERMITTED", "cause": "within_list",
		"field": "income.jobs", "argument": "jobs(kind)",
	}}
}
