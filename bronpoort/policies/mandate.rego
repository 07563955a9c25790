# May the person who logged in act for the party concerned, in this service?
package bronpoort.mandate

import data.bronpoort.request

holds(login) if {
	is_number(login.user)
	login.user == login.concerned
	login.mandates == []
}

holds(login) if {
	request.service.login.mandates == true
	chain := login.mandates
	is_array(chain)
	count(chain) <= 5
	is_number(login.user)
	is_number(login.concerned)
	chain[0].giver == login.concerned
	chain[count(chain) - 1].holder == login.user
	every index, link in chain {
		in_force(link)
		covers_service(link)
		leads_on(link, array.slice(chain, index + 1, index + 2))
	}
	limit_is_told(chain[0])
}

in_force(link) if {
	link.status == "accepted"
	is_number(link.not_before)
	is_number(link.not_after)
	link.not_before <= request.now
	request.now < link.not_after
}

covers_service(link) if link.services == "all"

covers_service(link) if {
	is_array(link.services)
	request.service_name in link.services
}

leads_on(_, next) if next == []

leads_on(link, next) if {
	is_number(link.holder)
	link.holder == next[0].giver
	passes_on(link)
}

# An organisation can only act through someone.
passes_on(link) if link.held_by == "organisation"

passes_on(link) if link.may_pass_on == true

# A service that is not told of the branch would take the mandate for one over the whole organisation.
limit_is_told(link) if link.for_branch == false

limit_is_told(_) if request.service.sources[request.source].login[0].fields["login.belanghebbende.vestigingsnummer"]
