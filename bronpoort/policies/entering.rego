# May an edge start a login for this dienstverlener, and which of the fields may it ask the person for?
package bronpoort.entering

import data.bronpoort.grant
import data.bronpoort.login
import data.bronpoort.rate
import data.bronpoort.request

holds if {
	grant.by_edge
	grant.holds
	well_formed
	rate.holds
	login.lawful
	count(lacking) == 0
}

well_formed if {
	request.texts(input.action.properties.required)
	request.texts(input.action.properties.optional)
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

reasons := {{"code": "GRANT_INACTIVE", "cause": "edge"}} if {
	not grant.by_edge
} else := grant.reasons if {
	not grant.holds
} else := {{"code": "MALFORMED_REQUEST"}} if {
	not well_formed
} else := rate.reasons if {
	not rate.holds
} else := {{"code": "NO_LEGAL_BASIS", "cause": "law"}} if {
	not login.lawful
} else := {{"code": "FIELD_NOT_PERMITTED", "cause": "catalog", "field": field} | some field in lacking}
