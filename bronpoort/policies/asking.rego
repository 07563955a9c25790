# May this organisation ask a citizen for consent to these scopes?
package bronpoort.asking

import data.bronpoort.grant
import data.bronpoort.rate
import data.bronpoort.request

holds if {
	provider
	rate.holds
	within_catalog
}

provider if {
	request.caller
	request.direct
	not request.edge == "oots"
	grant.provider
}

within_catalog if {
	request.service.basis == "consent"
	scopes := input.action.properties.scopes
	request.texts(scopes)
	count(scopes) > 0
	known := {name |
		some queries in request.service.sources
		some listed in queries
		some scope in listed
		not scope.login
		some name, _ in scope.names
	}
	every name in scopes {
		known[name]
	}
}

reasons := {{"code": "GRANT_INACTIVE", "cause": "provider"}} if {
	not provider
} else := rate.reasons if {
	not rate.holds
} else := {{"code": "SCOPE_NOT_PERMITTED"}}
