# Does one use of a field keep to the bindings of one scope?
package bronpoort.arguments

import data.bronpoort.request

hold(read, held, call) if {
	bound := bindings(held, call)
	every name, _ in call.arguments {
		bound[name]
	}
	every name, binding in bound {
		satisfied(read, held, call, name, binding)
	}
}

bindings(held, call) := object.get(held.scope.arguments, call.field, {})

satisfied(_, _, _, _, binding) if binding.kind == "free"

# Absent, null or an empty list never means "everything".
satisfied(read, held, call, name, binding) if {
	values := listed(call.arguments[name])
	count(values) > 0
	allowed := allowed_values(read, held, name, binding)
	every value in values {
		value != null
		accepted(value, allowed)
	}
}

listed(value) := value if is_array(value)

listed(value) := [value] if not is_array(value)

accepted(value, "any") if value != ""

accepted(value, allowed) if {
	is_array(allowed)
	value in allowed
}

allowed_values(read, held, name, binding) := read.consent_ids if {
	binding.kind == "consent"
} else := held.values if {
	binding.kind == "within_scope"
} else := binding.values if {
	binding.kind == "within_list"
} else := [request.caller] if {
	binding.kind == "oin"
} else := [request.service.law] if {
	binding.kind == "legal_basis"
	request.service.basis == "law"
} else := listed(input.subject.properties.claims[binding.name]) if {
	binding.kind == "claim"
} else := "any" if {
	binding.kind == "bsn"
	name in read.bsn_arguments
} else := "any" if {
	binding.kind == "given"
}

faults(read, held, call) := unnamed | unsatisfied if {
	bound := bindings(held, call)
	unnamed := {{"argument": name, "cause": "unnamed"} | some name, _ in call.arguments; not bound[name]}
	unsatisfied := {{"argument": name, "cause": binding.kind} |
		some name, binding in bound
		not satisfied(read, held, call, name, binding)
	}
}
