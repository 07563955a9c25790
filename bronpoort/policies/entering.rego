# May an edge start a login for this dienstverlener, and which of the fields may it ask the person for?
package bronpoort.entering

import data.bronpoort.grant
import data.bronpoort.login
import data.bronpoort.rate
import data.bronpoort.request

holds if {
	admitted
	rate.holds
	request.texts(input.action.properties.required)
	request.texts(input.action.properties.optional)
	count(lacking) == 0
}

admitted if {
	request.edge
	grant.holds
	login.applies
	login.lawful
}

allowlist := request.service.sources[request.source].login[0].fields

lacking contains field if {
	some field in input.action.properties.required
	not allowlist[field] == true
}

permitted contains field if {
	some field in array.concat(input.action.properties.required, input.action.properties.optional)
	allowlist[field] == true
}

reasons := grant.reasons if {
	not grant.holds
} else := {{"code": "NO_LEGAL_BASIS", "cause": "law"}} if {
	not admitted
} else := rate.reasons if {
	not rate.holds
} else := {{"code": "FIELD_NOT_PERMITTED", "cause": "catalog", "field": field} | some field in lacking}
