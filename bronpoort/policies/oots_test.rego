package bronpoort.oots_test

import data.bronpoort.fixtures_test as t
import data.bronpoort.main

facts := {
	"stage": "release", "country": "DE", "procedure": "T1", "level": "substantial", "explicit": true,
	"preview_possible": true, "matched": true, "accepted": true,
	"login": {"level": "substantial", "same_person": true},
}

with_grant := t.put(t.by_law, "/context/evidence", facts)

accepted := t.put(json.remove(with_grant, ["/context/grant"]), "/subject/properties/edge", "oots")

changed(changes) := object.union(accepted, {"context": {"evidence": changes}})

asking(changes) := t.put(changed(object.union({"stage": "ask"}, changes)), "/action/name", "evidence_request")

unseen(changes) := json.remove(changed(object.union({"accepted": false}, changes)), ["/context/evidence/login"])

decide(request, changes) := decision if {
	offered := {"assurance": "substantial", "preview": "required", "countries": {"DE": true}}
	service := object.union({"bsn": "never", "evidence": offered}, changes)
	catalog := object.union(t.catalog, {"services": {"inquiry": service}})
	decision := main.decision with input as request with data.catalog as catalog
}

refusal(request) := decide(request, {}).context.reasons

optional := {"evidence": {"preview": "optional"}}

test_accepted_evidence_leaves_without_the_bsn if decide(accepted, {}).context.obligations.hide_bsn == true

test_the_person_may_see_it if decide(changed({"stage": "preview", "accepted": false}), {}).decision == true

test_no_grant_opens_it if refusal(with_grant) == t.inactive("evidence")

test_the_edge_opens_nothing_else if {
	every request in [t.by_law, t.by_consent, t.token, t.by_login, t.by_own_request] {
		t.refusal(t.put(request, "/subject/properties/edge", "oots")) == t.inactive("evidence")
	}
}

test_country_and_procedure if {
	refusal(changed({"country": "FR"})) == t.inactive("country")
	decide(accepted, {"evidence": {"procedures": {"T1": true}}}).decision == true
	decide(accepted, {"evidence": {"procedures": {"T2": true}}}).context.reasons == t.inactive("procedure")
}

test_a_request_is_judged_before_anyone_is_looked_up if {
	decide(asking({"matched": false}), {}).context.obligations.preview == true
	refusal(asking({"explicit": false})) == {{"code": "NO_LEGAL_BASIS", "cause": "explicit_request"}}
	refusal(asking({"level": "low"})) == {{"code": "LEVEL_TOO_LOW", "cause": "requester"}}
	decide(asking({}), {"law": "Repealed"}).context.reasons == {{"code": "NO_LEGAL_BASIS", "cause": "law"}}
}

test_no_match_reads_as_another_login if {
	every change in [{"matched": false}, {"login": {"same_person": false}}] {
		refusal(changed(change)) == {{"code": "PERSON_NOT_VERIFIED"}}
		refusal(changed(object.union(change, {"login": {"level": "low"}}))) == {{"code": "LEVEL_TOO_LOW"}}
	}
}

test_a_preview_is_skipped_only_if_both_sides_allow_it if {
	decide(unseen({"preview_possible": false}), optional).decision == true
	not decide(asking({"preview_possible": false}), optional).context.obligations.preview
	decide(unseen({}), optional).context.reasons == {{"code": "PREVIEW_REQUIRED"}}
	refusal(unseen({"preview_possible": false})) == {{"code": "PREVIEW_REQUIRED"}}
}
