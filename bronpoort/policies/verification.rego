# A QTSP has a value checked against the source (eIDAS, Article 45e). basis.rego judges its approval.
package bronpoort.verification

import data.bronpoort.approval
import data.bronpoort.request

applies if request.service.basis == "verification"

# A yes or no about a BSN would give the BSN away.
at_edge if {
	applies
	request.service.bsn == "never"
	approval.through("verification")
}

admits if {
	at_edge
	input.subject.properties.listed == true
}

# Each answer tells the party something, so with enough of them it could find the value.
holds if {
	admits
	is_number(input.context.attempt)
	input.context.attempt >= 1
	input.context.attempt <= request.service.attempts
}

reasons contains {"code": "GRANT_INACTIVE", "cause": "trusted_list"} if {
	at_edge
	not admits
}
