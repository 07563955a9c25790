package bronpoort.scheme_test

import data.bronpoort.fixtures_test as t
import data.bronpoort.main

everything := {
	"source": "source",
	"authentication_services": {"us": true},
	"berichtenservices": {"us": true},
	"registration_desks": {"us": true},
	"bsn_list": {"us": true, "them": true},
	"sector_ids": {"sector": true, "other": true},
}

# The catalog allows exactly what is asked, so only the scheme's rules can refuse.
decide(lists, query, field, arguments) := decision if {
	path := concat(".", [query, field])
	scope := {"names": {"s": []}, "fields": {path: true}, "arguments": {query: {name: {"kind": "free"} | some name, _ in arguments}}}
	read := object.union(t.income_read, {"query": query, "fields": [path], "calls": [{"field": query, "arguments": arguments}], "consent_ids": []})
	catalog := object.union(t.catalog, {"scheme": lists, "services": {"inquiry": {"sources": {"source": {query: [scope]}}}}})
	decision := main.decision with input as t.query("inquiry", [read]) with data.catalog as catalog
}

causes(decision) := {reason.cause | some reason in decision.context.reasons}

test_each_list_is_needed[[query, list]] if {
	some [query, field, arguments, list, cause] in [
		["geefPolymorfPseudoniem", "ppPs", {}, "authentication_services", "authentication_service"],
		["geefPolymorfPseudoniem", "ppEu", {"uniquenessId": "x"}, "berichtenservices", "berichtenservice"],
		["geefEncryptedPseudoniem", "pseudoniem", {}, "authentication_services", "authentication_service"],
		["geefEncryptedPseudoniem", "identiteit", {"ontvanger": "them"}, "bsn_list", "recipient_bsn_list"],
		["geefSleutelMateriaal", "identiteitSleutel", {}, "bsn_list", "caller_bsn_list"],
		["registreerNaamgenoot", "volgnummer", {}, "registration_desks", "registration_desk"],
		["geefSectorVerzoek", "verzoek", {"sector": "other"}, "sector_ids", "sector_id"],
		["ontkoppelSectorId", "ontkoppeld", {}, "authentication_services", "authentication_service"],
		["koppelSectorId", "gekoppeld", {"sector": "sector"}, "sector_ids", "sector_id"],
	]
	decide(everything, query, field, arguments).context.obligations.scheme == true
	causes(decide(object.remove(everything, [list]), query, field, arguments)) == {cause}
}

test_a_number_is_for_the_sector_alone if {
	causes(decide(everything, "geefSectorId", "nummer", {"sector": "other"})) == {"sector_member"}
}

test_an_unknown_root_field_is_refused if causes(decide(everything, "other", "x", {})) == {"scheme_operation"}

test_another_source_is_neither_judged_nor_vouched_for if {
	decide({"source": "elsewhere"}, "geefPolymorfPseudoniem", "ppPs", {}).context.obligations.identify == set()
}
