# Evidence for another member state (Regulation 2018/1724, Article 14). It has one edge, no grant opens
# it, and that edge opens nothing else.
package bronpoort.oots

import data.bronpoort.request

facts := input.context.evidence

offered := request.service.evidence

at_edge if {
	request.edge == "oots"
	request.caller
	request.direct
	input.action.name in {"query", "evidence_request"}
	offered
	request.service.sources[request.source]
}

admits if {
	at_edge
	from_member_state
	for_procedure
}

from_member_state if offered.countries[facts.country] == true

for_procedure if {
	is_string(facts.procedure)
	not offered.procedures
} else if {
	offered.procedures[facts.procedure] == true
}

# Before anyone is looked up.
may_ask if {
	input.action.name == "evidence_request"
	facts.stage == "ask"
	asked_well
}

# One root field that names no person could read anyone's data.
holds(read) if {
	count(read.bsn_arguments) > 0
	asked_well
	facts.matched == true
	at_its_stage
}

asked_well if {
	admits
	lawful
	facts.explicit == true
	high_enough(facts.level)
}

lawful if {
	request.service.basis == "law"
	data.catalog.laws[request.service.law] == true
}

ranks := {"low": 1, "substantial": 2, "high": 3}

high_enough(level) if ranks[level] >= ranks[offered.assurance]

at_its_stage if {
	facts.stage == "preview"
	by_the_person
} else if {
	facts.stage == "release"
	facts.accepted == true
	by_the_person
} else if {
	facts.stage == "release"
	without_preview
}

by_the_person if {
	facts.login.same_person == true
	high_enough(facts.login.level)
}

without_preview if {
	offered.preview == "optional"
	facts.preview_possible == false
}

route_reasons contains {"code": "GRANT_INACTIVE", "cause": "evidence"} if {
	offered
	not at_edge
}

route_reasons contains {"code": "GRANT_INACTIVE", "cause": "evidence"} if {
	request.edge == "oots"
	not offered
}

route_reasons contains {"code": "GRANT_INACTIVE", "cause": "country"} if {
	at_edge
	not from_member_state
}

route_reasons contains {"code": "GRANT_INACTIVE", "cause": "procedure"} if {
	at_edge
	not for_procedure
}

# The login's level comes before the match, and no match reads as another person's login, so that a
# refusal tells nobody who is in the register.
fault := {"code": "NO_LEGAL_BASIS", "cause": "law"} if {
	not lawful
} else := {"code": "NO_LEGAL_BASIS", "cause": "explicit_request"} if {
	not facts.explicit == true
} else := {"code": "LEVEL_TOO_LOW", "cause": "requester"} if {
	not stated_level_holds
} else := {"code": "LEVEL_TOO_LOW"} if {
	level := facts.login.level
	not high_enough(level)
} else := {"code": "PREVIEW_REQUIRED"} if {
	not facts.stage == "preview"
	not facts.accepted == true
	not at_its_stage
} else := {"code": "PERSON_NOT_VERIFIED"}

stated_level_holds if high_enough(facts.level)
