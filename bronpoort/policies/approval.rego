# What the services that rest on a person's approval or request share. Each has one edge, and no grant opens it.
package bronpoort.approval

import data.bronpoort.oots
import data.bronpoort.own_request
import data.bronpoort.request
import data.bronpoort.verification

applies if request.service.basis in {"own_request", "verification"}

applies if request.service.evidence

applies if request.edge in {"wallet", "verification", "oots"}

through(edge) if {
	request.edge == edge
	request.caller
	request.direct
	input.action.name in {"query", "approval_request"}
	request.service.sources[request.source]
}

admits if own_request.admits

admits if verification.admits

admits if oots.admits

reasons := oots.route_reasons if {
	count(oots.route_reasons) > 0
} else := own_request.reasons | verification.reasons if {
	count(own_request.reasons | verification.reasons) > 0
} else := {{"code": "GRANT_INACTIVE", "cause": "approval"}}
