# Do the arguments under one root field keep to the bindings of one scope?
package bronpoort.arguments

import data.bronpoort.login
import data.bronpoort.request

# Each distinct use of a field, with the values of those arguments that have any.
uses(read) := [{"field": call.field, "arguments": call.arguments, "values": values} |
	some call in {each | some each in read.calls}
	values := {name: leaves(given) | some name, given in call.arguments}
]

# Absent, null or an empty list never means "everything", at any depth of a list of lists.
# Not a set, because a caller can choose values that all have one hash.
leaves(given) := [given] if {
	is_string(given)
	given != ""
} else := given if {
	is_array(given)
	count(given) > 0
	count([value | some value in given; is_number(value)]) == count(given)
} else := values if {
	nodes := [node | walk(given, [_, node])]
	count([node | some node in nodes; node in [null, "", [], {}]]) == 0
	values := [node | some node in nodes; not is_array(node)]
}

# An argument is a fault unless the scope names it, and a binding unless it is shown to hold.
faults(read, used, held) := unnamed | unsatisfied if {
	bindings := held.scope.arguments
	unnamed := {{"field": use.field, "argument": name, "cause": "unnamed"} |
		some use in used
		some name, _ in use.arguments
		not bindings[use.field][name]
	}
	unsatisfied := {{"field": use.field, "argument": name, "cause": binding.kind} |
		some use in used
		some name, binding in bindings[use.field]
		not satisfied(read, held, name, binding, use)
	}
}

satisfied(read, held, name, binding, use) if {
	accepted := allowed(read, held, name, binding)
	values := use.values[name]
	count([value | some value in values; accepted[value] == value]) == count(values)
} else if {
	binding.kind == "bsn"
	use.values[name]
	name in read.bsn_arguments
} else if {
	binding.kind == "given"
	use.values[name]
} else if {
	binding.kind == "free"
}

allowed(read, held, name, binding) := {id | some id in read.consent_ids} if {
	binding.kind == "consent"
} else := {read.calls[0].arguments.id} if {
	binding.kind == "login"
	login.is_read(read)
} else := held.values if {
	binding.kind == "within_scope"
} else := catalog_lists[[read.query, held.index, name]] if {
	binding.kind == "within_list"
} else := {request.caller} if {
	binding.kind == "oin"
} else := {request.service.law} if {
	binding.kind == "legal_basis"
	request.service.basis == "law"
} else := members(input.subject.properties.claims[binding.name]) if {
	binding.kind == "claim"
}

members(claim) := {value | some value in claim} if {
	is_array(claim)
} else := {claim}

# As sets, made once for a request: searching a long list for each of many values takes seconds.
catalog_lists := {[query, index, name]: values |
	some query in {read.query | some read in request.reads}
	some index, scope in request.service.sources[request.source][query]
	some bindings in scope.arguments
	some name, binding in bindings
	binding.kind == "within_list"
	values := {value | some value in binding.values}
}
