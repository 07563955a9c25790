# The parts of the AuthZEN request that every concern reads. A part of the wrong type is
# undefined, and every check is a positive rule, so it can only lead to a refusal.
package bronpoort.request

caller := input.subject.id if is_string(input.subject.id)

# Under delegation the caller is the dienstverlener, and this is the party that connects.
integrator := input.subject.properties.integrator if is_string(input.subject.properties.integrator)

direct if {
	members := object.keys(input.subject.properties)
	not members.integrator
}

# Set when an edge asks for a dienstverlener whose signed message it has verified.
edge := input.subject.properties.edge if is_string(input.subject.properties.edge)

connecting := caller if {
	direct
} else := integrator

source := input.resource.id if is_string(input.resource.id)

service_name := input.action.properties.service if is_string(input.action.properties.service)

service := data.catalog.services[service_name]

now := input.context.now if is_number(input.context.now)

reads := input.resource.properties.reads if {
	is_array(input.resource.properties.reads)
	every read in input.resource.properties.reads {
		is_string(read.query)
		texts(read.fields)
		count(read.fields) > 0
		texts(read.bsn_fields)
		texts(read.bsn_arguments)
		texts(read.consent_ids)
		is_array(read.calls)

		# Without the root field's own call, its bindings would go unchecked.
		read.calls[0].field == read.query
		every call in read.calls {
			is_string(call.field)
			is_object(call.arguments)
		}
	}
}

texts(values) if {
	is_array(values)
	every value in values {
		is_string(value)
	}
}
