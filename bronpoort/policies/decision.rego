# The one entry point: an AuthZEN evaluation request in, its response out.
package bronpoort.main

import data.bronpoort.approval
import data.bronpoort.asking
import data.bronpoort.basis
import data.bronpoort.entering
import data.bronpoort.fields
import data.bronpoort.grant
import data.bronpoort.house
import data.bronpoort.koppelpunt
import data.bronpoort.login
import data.bronpoort.oots
import data.bronpoort.rate
import data.bronpoort.request
import data.bronpoort.scheme

# Undefined without a catalog of a known version, which the PEP takes as "no decision".
revision := data.catalog.revision if data.catalog.version == 1

decision := {"decision": true, "context": {"revision": revision, "obligations": obligations}} if {
	allow
	scheme.holds
	koppelpunt.holds
	house.holds
} else := {"decision": false, "context": {"revision": revision, "reasons": reasons}}

allow if {
	input.action.name == "token"
	input.action.properties.client_id == request.connecting
	grant.holds
}

allow if {
	input.action.name == "query"
	grant.holds
	rate.holds
	is_array(request.reads)
	every index, read in request.reads {
		basis.holds(read)
		fields.hold(index)
	}
}

allow if {
	input.action.name == "consent_request"
	asking.holds
}

allow if {
	input.action.name == "login_request"
	entering.holds
}

allow if {
	input.action.name == "approval_request"
	approval.admits
	grant.holds
	rate.holds
}

allow if {
	oots.may_ask
	grant.holds
	rate.holds
}

obligations := object.union(object.union(duties, flags), {"permitted": entering.permitted}) if {
	input.action.name == "login_request"
} else := duties if {
	count(flags) == 0
} else := object.union(duties, flags)

# An integrator only relays: it must not be able to read the answer.
flags["encrypt"] if not request.direct

flags["scheme"] if scheme.applies

flags["scheme"] if koppelpunt.applies

flags["preview"] if {
	input.action.name == "evidence_request"
	not oots.without_preview
}

flags["login"] if {
	input.action.name == "query"
	login.applies
}

# The PEP may turn these consents into a person and no others, and must keep that person's BSN
# out of the answer of a service without the right to it.
duties := {
	"identify": {id | input.action.name == "query"; some read in request.reads; some id in read.consent_ids},
	"hide_bsn": request.service.bsn != "allowed",
}

# Reasons only explain a refusal; they never decide one. A caller without a grant learns no more.
reasons := (scheme.reasons | koppelpunt.reasons) | house.reasons if {
	allow
} else := asking.reasons if {
	input.action.name == "consent_request"
} else := entering.reasons if {
	input.action.name == "login_request"
} else := approval.reasons if {
	input.action.name == "approval_request"
	not approval.admits
} else := grant.reasons if {
	not grant.holds
} else := {{"code": "GRANT_INACTIVE", "cause": "client_id"}} if {
	input.action.name == "token"
} else := {{"code": "MALFORMED_REQUEST"}} if {
	not well_formed
} else := rate.reasons if {
	not rate.holds
} else := {oots.fault} if {
	input.action.name == "evidence_request"
} else := basis.reasons | fields.reasons

well_formed if {
	input.action.name == "query"
	is_array(request.reads)
}

well_formed if input.action.name == "approval_request"

well_formed if {
	input.action.name == "evidence_request"
	oots.at_edge
}
