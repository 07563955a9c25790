# Who may have a foreign identity turned into a BSN. As with the scheme, no service can switch these
# rules off, and the source does not run unless the decision says that they held.
package bronpoort.koppelpunt

import data.bronpoort.request

query := "valideerPersoonsgegevens"

applies if {
	input.action.name == "query"
	some read in input.resource.properties.reads
	read.query == query
}

# The edge takes signed messages from the berichtenservice alone, and asks nothing else.
at_edge if {
	request.edge == "koppelpunt"
	input.action.name == "query"
	request.service.sources[request.source][query]
	every read in request.reads {
		read.query == query
	}
}

holds if {
	not applies
} else if {
	at_edge
	request.direct
	request.service.oins[request.caller] == true
	request.service.basis == "law"
	request.service.bsn == "allowed"
}

reasons contains {"code": "POLICY_DENIED", "cause": "koppelpunt", "field": query} if not holds
