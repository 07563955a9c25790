# Is every leaf field released by one scope whose bindings hold on the way to it? The fields of
# one scope never combine with the arguments of another.
package bronpoort.fields

import data.bronpoort.arguments
import data.bronpoort.basis
import data.bronpoort.request

hold(read) if {
	bsn_right(read)
	scopes := judged(read)
	every field in read.fields {
		released(field, scopes)
	}
}

# The scopes that the basis covers, each with the fields whose arguments it does not accept.
judged(read) := [{"held": held, "barred": barred(read, held)} | some held in basis.scopes(read)]

barred(read, held) := [call.field | some call in read.calls; not arguments.hold(read, held, call)]

under(field, parent) if field == parent

under(field, parent) if startswith(field, concat("", [parent, "."]))

bsn_right(_) if request.service.bsn == "allowed"

bsn_right(read) if {
	read.bsn_fields == []
	read.bsn_arguments == []
}

reasons contains {"code": "FIELD_NOT_PERMITTED", "cause": "catalog", "field": field} if {
	some read in request.reads
	some field in read.fields
	not in_catalog(read, field)
}

reasons contains {"code": "FIELD_NOT_PERMITTED", "cause": "consent", "field": field} if {
	some read in request.reads
	basis.holds(read)
	scopes := basis.scopes(read)
	some field in read.fields
	in_catalog(read, field)
	count([held | some held in scopes; held.scope.fields[field]]) == 0
}

reasons contains {"code": "FIELD_NOT_PERMITTED", "cause": "bsn", "field": field} if {
	some read in request.reads
	not bsn_right(read)
	some field in array.concat(read.bsn_fields, read.bsn_arguments)
}

reasons contains {"code": "ARGUMENT_NOT_PERMITTED", "cause": fault.cause, "field": call.field, "argument": fault.argument} if {
	some read in request.reads
	basis.holds(read)
	scopes := judged(read)
	unreleased := [field | some field in read.fields; not released(field, scopes)]
	some scope in scopes
	some call in read.calls
	some fault in arguments.faults(read, scope.held, call)
	some field in unreleased
	scope.held.scope.fields[field]
	under(field, call.field)
}

# A caller who names another law than the service's has no basis for what it asks.
reasons contains {"code": "NO_LEGAL_BASIS", "cause": "named_law"} if {
	some read in request.reads
	basis.holds(read)
	not hold(read)
	some held in basis.scopes(read)
	some call in read.calls
	some fault in arguments.faults(read, held, call)
	fault.cause == "legal_basis"
}

in_catalog(read, field) if {
	some scope in basis.ceiling(read)
	scope.fields[field] == true
}

released(field, scopes) if {
	some scope in scopes
	scope.held.scope.fields[field] == true
	every call_field in scope.barred {
		not under(field, call_field)
	}
}
