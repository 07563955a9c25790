package bronpoort.mandate_test

import data.bronpoort.fixtures_test as t

link(giver, holder, held_by) := {
	"giver": giver, "holder": holder, "held_by": held_by, "status": "accepted", "services": ["desk"],
	"not_before": 1000, "not_after": 1001, "for_branch": false, "may_pass_on": false,
}

# Party 1 mandates office 2, which mandates the user.
chain := [link(1, 2, "organisation"), link(2, 0, "person")]

acting(links) := t.put(t.with_login("concerned", 1), "/context/logins/l1/mandates", links)

invalid(request) if t.refusal(request) == {{"code": "MANDATE_INVALID"}}

of_length(length) := [link(giver, (giver + 1) % (length + 1), "organisation") | some giver in numbers.range(1, length)]

test_one_bad_link_breaks_the_chain[[name, index]] if {
	some name, [member, value] in {
		"not accepted yet": ["status", "offered"],
		"withdrawn": ["status", "withdrawn"],
		"not begun": ["not_before", 1001],
		"ended": ["not_after", 1000],
		"a start that is no time": ["not_before", null],
		"an end in text": ["not_after", "never"],
		"other services": ["services", ["loan"]],
		"no services": ["services", []],
		"services as an object": ["services", {"desk": "desk"}],
		"services as null": ["services", null],
		"given by another": ["giver", 7],
		"held by another": ["holder", 7],
		"held by nobody": ["holder", null],
	}
	some index, _ in chain
	invalid(acting(t.put(chain, [index, member], value)))
}

test_a_chain_is_whole_and_in_order if {
	every links in [[], [chain[0]], [chain[1]], array.reverse(chain), null, {"0": chain[0]}, [true]] {
		invalid(acting(links))
	}
}

test_two_unknown_parties_are_not_the_same if {
	invalid(acting([link(1, null, "organisation"), link(null, 0, "person")]))
	invalid(t.put(t.with_login("user", null), "/context/logins/l1/concerned", null))
}

test_a_person_passes_on_only_if_the_giver_said_so if {
	through_person := t.put(chain, [0, "held_by"], "person")
	invalid(acting(through_person))
	t.allowed(acting(t.put(through_person, [0, "may_pass_on"], true)))
}

test_a_chain_has_at_most_five_links if {
	t.allowed(acting(of_length(5)))
	invalid(acting(of_length(6)))
}

test_a_service_can_refuse_all_mandates if {
	never := {"login": {"mandates": false}}
	t.decide_login(acting(chain), never).context.reasons == {{"code": "MANDATE_INVALID"}}
	t.decide_login(t.by_login, never).decision == true
}

test_a_branch_counts_only_for_a_service_that_may_be_told if {
	limited := acting(t.put(chain, [0, "for_branch"], true))
	invalid(limited)
	invalid(acting([object.remove(chain[0], ["for_branch"]), chain[1]]))
	told := object.union(t.login_scope, {"fields": {"login.belanghebbende.vestigingsnummer": true}})
	t.decide_login(limited, {"sources": {"source": {"login": [told]}}}).decision == true
}

test_a_sound_chain_holds if {
	t.allowed(acting(chain))
	t.allowed(acting(t.put(chain, [0, "services"], "all")))
	t.allowed(acting([link(1, 0, "person")]))
}
