# May this organisation use this service at this source? Asked for a token and on every query.
package bronpoort.grant

import data.bronpoort.request

holds if {
	active
	provider
}

active if {
	grant := input.context.grant
	grant.status == "active"
	grant.peer == request.caller
	grant.source == request.source
	grant.service == request.service_name
	is_string(grant.public_key_thumbprint)
	grant.public_key_thumbprint == input.subject.properties.public_key_thumbprint
	is_number(grant.not_before)
	is_number(grant.not_after)
	grant.not_before <= request.now
	request.now < grant.not_after
}

provider if request.service.oins[request.caller] == true

provider if {
	is_array(input.subject.properties.sectors)
	some sector in request.service.sectors
	sector in input.subject.properties.sectors
}

reasons contains {"code": "GRANT_INACTIVE", "cause": "grant"} if not active

reasons contains {"code": "GRANT_INACTIVE", "cause": "provider"} if {
	active
	not provider
}
