# Does this login count for this caller and service? The source of logins does not answer unless
# the decision says that these rules were applied.
package bronpoort.login

import data.bronpoort.mandate
import data.bronpoort.request

applies if request.service.login.source == request.source

is_read(read) if {
	applies
	read.query == "login"
}

holds(read) if {
	login := own(read)
	login.service == request.service_name
	login.status == "active"
	running(login)
	high_enough(login)
	mandate.holds(login)
	lawful
}

# Another party's login is undefined here, exactly like one that does not exist.
# A login vouches for no consent or BSN beside it, so a read that names one has none.
own(read) := login if {
	read.consent_ids == []
	read.bsn_arguments == []
	id := read.calls[0].arguments.id
	is_string(id)
	is_object(input.context.logins)
	login := input.context.logins[id]
	login.party == request.caller
}

running(login) if {
	is_number(login.expires_at)
	request.now < login.expires_at
}

ranks := {"loa1": 1, "loa2": 2, "loa2plus": 3, "loa3": 4, "loa4": 5}

high_enough(login) if ranks[login.level] >= ranks[request.service.login.level]

lawful if request.service.basis == "consent"

lawful if {
	request.service.basis == "law"
	data.catalog.laws[request.service.law] == true
}

# Logging in is agreeing to an identifier. An attribute takes a yes of its own, whatever the basis.
agreed(read, listed) := {field | some field in listed; covered(field, ticked)} if {
	login := own(read)
	ticked := {path | request.texts(login.fields); some path in login.fields}
}

covered(field, _) if {
	not startswith(field, "login.persoon.")
	not startswith(field, "login.organisatie.")
}

covered(field, _) if endswith(field, ".__typename")

covered(field, ticked) if ticked[field]

fault(read) := {"code": "LOGIN_NOT_FOUND"} if {
	not own(read)
} else := {"code": "NO_LEGAL_BASIS", "cause": "law"} if {
	not lawful
} else := own_fault(own(read))

own_fault(login) := {"code": "PURPOSE_MISMATCH", "cause": "login"} if {
	not login.service == request.service_name
} else := {"code": "LOGIN_EXPIRED"} if {
	not running(login)
} else := {"code": "CONSENT_REVOKED"} if {
	not login.status == "active"
} else := {"code": "LEVEL_TOO_LOW"} if {
	not high_enough(login)
} else := {"code": "MANDATE_INVALID"}
