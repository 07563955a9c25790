# Is every leaf field released by one scope whose bindings hold on the way to it? The fields of
# one scope never combine with the arguments of another.
package bronpoort.fields

import data.bronpoort.arguments
import data.bronpoort.basis
import data.bronpoort.request

hold(index) if {
	bsn_right(request.reads[index])
	count(judged[index].unreleased) == 0
}

# Each read that has a basis, by its position. The verdict and its reasons share this work.
# Never compare these sets, or put them in a set: in WebAssembly that takes quadratic time.
judged := {index: {"scopes": scopes, "unreleased": unreleased} |
	some index, read in request.reads
	basis.holds(read)
	used := arguments.uses(read)
	scopes := [judge(read, used, held) | some held in basis.scopes(read)]
	released := released_by(scopes)
	unreleased := {field | some field in read.fields; not released[field]}
}

released_by(scopes) := scopes[0].released if {
	count(scopes) == 1
} else := {field | some scope in scopes; some field in scope.released}

judge(read, used, held) := {"listed": listed, "faults": faults, "bars": bars, "released": released} if {
	allowlist := held.scope.fields
	listed := basis.agreed(read, held, {field | some field in read.fields; allowlist[field] == true})
	faults := arguments.faults(read, used, held)
	bars := at_or_below(listed, {fault.field | some fault in faults})
	released := basis.without(listed, {bar.leaf | some bar in bars})
}

# Looks each leaf's ancestors up, so that the work is not leaves times parents.
at_or_below(leaves, parents) := [{"leaf": leaf, "parent": parent} |
	some depth in {count(split(path, ".")) | some path in parents}
	some leaf in leaves
	parent := concat(".", array.slice(split(leaf, "."), 0, depth))
	parents[parent]
]

bsn_right(_) if request.service.bsn == "allowed"

bsn_right(read) if {
	read.bsn_fields == []
	barred_arguments(read) == []
}

# For evidence the bridge fills the BSN in, and the requester never sees it.
barred_arguments(read) := [] if {
	request.service.evidence
} else := read.bsn_arguments

reasons contains {"code": "FIELD_NOT_PERMITTED", "cause": "catalog", "field": field} if {
	some read in request.reads
	known := in_catalog(read)
	some field in read.fields
	not known[field]
}

reasons contains {"code": "FIELD_NOT_PERMITTED", "cause": "consent", "field": field} if {
	some index, judgement in judged
	covered := {field | some scope in judgement.scopes; some field in scope.listed}
	some field in (in_catalog(request.reads[index]) - covered)
}

reasons contains {"code": "FIELD_NOT_PERMITTED", "cause": "bsn", "field": field} if {
	some read in request.reads
	not bsn_right(read)
	some field in array.concat(read.bsn_fields, barred_arguments(read))
}

reasons contains object.union(fault, {"code": "ARGUMENT_NOT_PERMITTED"}) if some fault in decisive_faults

# A caller who names another law than the service's has no basis for what it asks.
reasons contains {"code": "NO_LEGAL_BASIS", "cause": "named_law"} if {
	some fault in decisive_faults
	fault.cause == "legal_basis"
}

# Those that kept a field back which no other scope released.
decisive_faults contains fault if {
	some judgement in judged
	some scope in judgement.scopes
	blamed := {bar.parent | some bar in scope.bars; judgement.unreleased[bar.leaf]}
	some fault in scope.faults
	blamed[fault.field]
}

in_catalog(read) := {field |
	some scope in basis.ceiling(read)
	some field in read.fields
	scope.fields[field] == true
}
