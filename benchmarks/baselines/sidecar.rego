# The baseline's policy: it parses the query itself, and checks the fields, the consent and the years.
# It knows one root field with its values in variables, and refuses every other shape.
package sidecar

default allow := false

allow if {
	[operation] := graphql.parse_query(input.query).Operations
	operation.Operation == "query"
	[root] := operation.SelectionSet

	[argument] := root.Arguments
	given := {child.Name: input.variables[child.Value.Raw] |
		some child in argument.Value.Children
		child.Value.Kind == 0 # a variable
	}

	consent := data.consents[given.consentId]
	consent.party == input.party
	consent.status == "active"
	consent.expires_at > time.now_ns() / 1e9

	count(given.belastingjaren) > 0
	every year in given.belastingjaren {
		year in consent.years
	}

	allowed := data.fields[consent.service][root.Name]
	every field in root.SelectionSet {
		field.Alias # A fragment has none.
		members := allowed[field.Name]
		every member in object.get(field, "SelectionSet", []) {
			member.Alias
			members[member.Name]
		}
	}
}
