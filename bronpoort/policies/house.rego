# An installation's own rules, in the package `house`. They are only ever asked for objections,
# so they can narrow what the rest of the policy allows and never widen it.
package bronpoort.house

holds if count(objections) == 0

default objections := set()

objections := data.house.deny if {
	is_set(data.house.deny)
} else := {"A house rule refuses this request."} if {
	data.house.deny != false
}

reasons contains {"code": "POLICY_DENIED", "message": message(objection)} if some objection in objections

message(objection) := objection if {
	is_string(objection)
} else := "A house rule refuses this request."
