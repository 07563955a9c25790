# Is there a consent, an approval or a law for this root field, and for this service's purpose?
package bronpoort.basis

import data.bronpoort.login
import data.bronpoort.oots
import data.bronpoort.own_request
import data.bronpoort.request
import data.bronpoort.verification

holds(read) if {
	login.is_read(read)
	login.holds(read)
}

holds(read) if {
	not login.is_read(read)
	up_to_the_person
	read.bsn_arguments == []
	consent := own_consent(read)
	for_this_purpose(consent)
	consent.status == "active"
	running(consent)
}

holds(read) if {
	not login.is_read(read)
	request.service.basis == "law"
	data.catalog.laws[request.service.law] == true
	read.consent_ids == []
	as_the_law_asks(read)
}

as_the_law_asks(read) if {
	not request.service.evidence
} else if {
	oots.holds(read)
}

up_to_the_person if {
	request.service.basis == "consent"
} else if {
	own_request.admits
} else if {
	verification.holds
}

# Another party's consent is undefined here, exactly like one that does not exist. So is an
# approval where a consent is needed, and the other way round.
own_consent(read) := consent if {
	count(read.consent_ids) == 1
	is_object(input.context.consents)
	consent := input.context.consents[read.consent_ids[0]]
	consent.party == request.caller
	object.get(consent, "basis", "consent") == request.service.basis
	is_array(consent.scopes)
}

# Doelbinding: a service has one purpose, so a consent counts under its own service alone.
for_this_purpose(consent) if consent.service == request.service_name

# The catalog is the ceiling on a consent's length too.
running(consent) if {
	is_number(consent.given_at)
	is_number(consent.expires_at)
	request.now < consent.expires_at
	request.now - consent.given_at < request.service.consent_seconds
}

# The catalog's scopes for this root field. A consent can narrow them, never add to them.
ceiling(read) := request.service.sources[request.source][read.query]

# Each scope that the basis covers, with the values of its parameter that are covered.
scopes(read) := [{"index": index, "scope": scope, "names": names, "values": values} |
	some index, scope in ceiling(read)
	names := covered(read, scope.names)
	count(names) > 0
	values := {value | some name in names; some value in scope.names[name]}
]

covered(read, names) := object.keys(names) if {
	request.service.basis == "law"
} else := object.keys(names) if {
	login.is_read(read)
} else := {name | some name in input.context.consents[read.consent_ids[0]].scopes; names[name]}

# A consent that lists its fields covers no others: not those that the person left out, and not
# those that the catalog gained since.
agreed(read, held, listed) := login.agreed(read, listed) if {
	login.is_read(read)
} else := within if {
	request.service.basis != "law"
	consent := input.context.consents[read.consent_ids[0]]
	"fields" in object.keys(consent)
	left_out := {field |
		some name in held.names
		paths := {path | is_array(consent.fields[name]); some path in consent.fields[name]; is_string(path)}
		some field in listed
		not paths[field]
		not names_its_type(paths, field)
	}
	within := without(listed, left_out)
} else := listed

# Mostly there is nothing to take out, and a set difference would copy the set all the same.
without(fields, barred) := fields if {
	count(barred) == 0
} else := fields - barred

names_its_type(paths, field) if {
	endswith(field, ".__typename")
	some path in paths
	startswith(path, trim_suffix(field, "__typename"))
}

reasons contains fault(read) if {
	some read in request.reads
	ceiling(read)
	not holds(read)
}

fault(read) := login.fault(read) if {
	login.is_read(read)
} else := oots.fault if {
	request.service.evidence
} else := {"code": "NO_LEGAL_BASIS", "cause": "law"} if {
	request.service.basis == "law"
} else := {"code": "ARGUMENT_NOT_PERMITTED", "cause": "one_consent", "field": read.query} if {
	not names_one_consent(read)
} else := {"code": "CONSENT_NOT_FOUND"} if {
	not own_consent(read)
} else := {"code": "PURPOSE_MISMATCH"} if {
	consent := own_consent(read)
	not for_this_purpose(consent)
} else := {"code": "ATTEMPTS_USED"} if {
	verification.applies
	own_consent(read).status == "active"
	running(own_consent(read))
} else := {"code": "CONSENT_EXPIRED"} if {
	own_consent(read).status == "active"
} else := {"code": "CONSENT_REVOKED"}

names_one_consent(read) if {
	count(read.consent_ids) == 1
	read.bsn_arguments == []
}
