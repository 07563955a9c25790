# A person asks for their own data, for their wallet. basis.rego judges the approval that they gave.
package bronpoort.own_request

import data.bronpoort.approval
import data.bronpoort.request

applies if request.service.basis == "own_request"

at_edge if {
	applies
	approval.through("wallet")
}

# A provider is registered by its OIN. Membership of a sector does not make one.
admits if {
	at_edge
	request.service.oins[request.caller] == true
}

reasons contains {"code": "GRANT_INACTIVE", "cause": "provider"} if {
	at_edge
	not admits
}
