# May this organisation use this service at this source? Asked for a token and on every query.
package bronpoort.grant

import data.bronpoort.approval
import data.bronpoort.koppelpunt
import data.bronpoort.request

holds if {
	active
	provider
	channel
}

active if {
	not approval.applies
	grant := input.context.grant
	grant.status == "active"
	holder(grant)
	grant.source == request.source
	grant.service == request.service_name
	is_number(grant.not_before)
	is_number(grant.not_after)
	grant.not_before <= request.now
	request.now < grant.not_after
} else if {
	by_edge
} else if {
	koppelpunt.at_edge
} else if {
	approval.admits
}

# An edge has no FSC grant to show. The catalog says for which services it handles logins, and no more.
by_edge if {
	request.caller
	request.service.login.edges[request.edge] == true
	request.service.login.source == request.source
	about_logins
}

about_logins if input.action.name == "login_request"

about_logins if {
	input.action.name == "query"
	every read in request.reads {
		read.query == "login"
	}
}

# A grant is for one party's key, for an integrator's key on one party's behalf, or for a sector.
holder(grant) if {
	request.direct
	kinds(grant) == set()
	for_key(grant, request.caller)
}

holder(grant) if {
	kinds(grant) == {"delegator"}
	grant.delegator == request.caller
	for_key(grant, request.integrator)
}

holder(grant) if {
	request.direct
	kinds(grant) == {"sector"}
	is_string(grant.sector)
	is_array(input.subject.properties.sectors)
	grant.sector in input.subject.properties.sectors
}

kinds(grant) := object.keys(grant) & {"delegator", "sector"}

for_key(grant, peer) if {
	grant.peer == peer
	is_string(grant.public_key_thumbprint)
	grant.public_key_thumbprint == input.subject.properties.public_key_thumbprint
}

channel if request.direct

channel if request.service.integrators[request.integrator] == true

provider if request.service.oins[request.caller] == true

provider if {
	is_array(input.subject.properties.sectors)
	some sector in request.service.sectors
	sector in input.subject.properties.sectors
}

reasons contains {"code": "GRANT_INACTIVE", "cause": "grant"} if {
	not active
	not approval.applies
	not request.edge
}

reasons contains {"code": "GRANT_INACTIVE", "cause": "edge"} if {
	not active
	not approval.applies
	request.edge
}

reasons contains reason if {
	not active
	approval.applies
	some reason in approval.reasons
}

reasons contains {"code": "GRANT_INACTIVE", "cause": "provider"} if {
	active
	not provider
}

reasons contains {"code": "GRANT_INACTIVE", "cause": "integrator"} if {
	active
	provider
	not channel
}
