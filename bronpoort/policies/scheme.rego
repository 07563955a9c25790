# Who may use the scheme authority's services. These rules come on top of the catalog, so no
# service can switch them off, and the source does not run unless the decision says that they held.
package bronpoort.scheme

import data.bronpoort.request

applies if {
	data.catalog.scheme.source == request.source
	input.action.name == "query"
}

holds if {
	not applies
} else if {
	every read in request.reads {
		every need in needs(read) {
			met(need, read)
		}
	}
}

operations := {
	"geefPolymorfPseudoniem": {"authentication_service"},
	"geefEncryptedPseudoniem": {"authentication_service"},
	"geefSleutelMateriaal": {"own_keys"},
	"registreerNaamgenoot": {"registration_desk"},
	"geefSectorVerzoek": {"authentication_service", "sector_id"},
	"ontkoppelSectorId": {"authentication_service"},
	"koppelSectorId": {"sector_id", "sector_member"},
	"geefSectorId": {"sector_id", "sector_member"},
}

# Nothing meets "scheme_operation", so a root field that is not known here is refused.
needs(read) := (operations[read.query] | for_eidas(read)) | for_identity(read) if {
	request.service.basis == "law"
	operations[read.query]
} else := {"scheme_operation"}

for_eidas(read) := {"berichtenservice" |
	some name in ["uniquenessId", "versleuteldBsn"]
	name in object.keys(read.calls[0].arguments)
}

for_identity(read) := {need |
	some field, need in {
		"geefEncryptedPseudoniem.identiteit": "recipient_bsn_list",
		"geefSleutelMateriaal.identiteitSleutel": "caller_bsn_list",
	}
	field in read.fields
}

met("authentication_service", _) if data.catalog.scheme.authentication_services[request.caller] == true

met("berichtenservice", _) if data.catalog.scheme.berichtenservices[request.caller] == true

met("registration_desk", _) if data.catalog.scheme.registration_desks[request.caller] == true

met("own_keys", _) if request.direct

met("caller_bsn_list", _) if data.catalog.scheme.bsn_list[request.caller] == true

met("recipient_bsn_list", read) if data.catalog.scheme.bsn_list[read.calls[0].arguments.ontvanger] == true

met("sector_id", read) if data.catalog.scheme.sector_ids[read.calls[0].arguments.sector] == true

met("sector_member", read) if {
	is_array(input.subject.properties.sectors)
	read.calls[0].arguments.sector in input.subject.properties.sectors
}

reasons contains {"code": "POLICY_DENIED", "cause": need, "field": read.query} if {
	applies
	some read in request.reads
	some need in needs(read)
	not met(need, read)
}
