package bronpoort.house_test

import data.bronpoort.house

test_without_house_rules_nothing_is_refused if house.holds

test_an_empty_set_refuses_nothing if {
	house.holds with data.house.deny as set()
	house.holds with data.house.deny as false
}

test_an_objection_refuses_in_its_own_words if {
	not house.holds with data.house.deny as {"Closed."}
	house.reasons == {{"code": "POLICY_DENIED", "message": "Closed."}} with data.house.deny as {"Closed."}
}

test_a_rule_of_another_shape_still_refuses if {
	not house.holds with data.house.deny as true
	count(house.reasons) == 1 with data.house.deny as {{"why": 1}}
}
