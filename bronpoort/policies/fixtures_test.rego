# A small catalog, requests that it allows, and ways to change them.
package bronpoort.fixtures_test

import data.bronpoort.main

wages := {
	"names": {"wages:2024": [2024], "wages:2025": [2025]},
	"fields": {"income.wages": true, "income.bsn": true, "income.jobs.employer": true, "income.jobsTotal": true, "income.jobs.__typename": true},
	"arguments": {
		"income": {"consent": {"kind": "consent"}, "years": {"kind": "within_scope"}},
		"income.jobs": {"jobs(kind)": {"kind": "within_list", "values": ["steady"]}},
	},
}

wealth := {
	"names": {"wealth:2023": [2023], "wealth:2025": [2025]},
	"fields": {"income.wealth": true},
	"arguments": {"income": {"consent": {"kind": "consent"}, "years": {"kind": "within_scope"}}},
}

address := {
	"names": {"address": []},
	"fields": {"address.street": true},
	"arguments": {"address": {
		"bsn": {"kind": "bsn"},
		"oin": {"kind": "oin"},
		"law": {"kind": "legal_basis"},
		"town": {"kind": "claim", "name": "town"},
		"why": {"kind": "given"},
		"language": {"kind": "free"},
	}},
}

login_scope := {
	"names": {"login": []}, "login": true,
	"fields": {
		"login.niveau": true, "login.organisatie.naam": true,
		"login.persoon.achternaam": true, "login.persoon.email": true, "login.persoon.__typename": true,
	},
	"arguments": {"login": {"id": {"kind": "login"}}},
}

service := {"sectors": ["sector"], "oins": {"listed": true}, "consent_seconds": 500, "requests_per_hour": 10}

catalog := {"version": 1, "revision": "r1", "laws": {"Act": true}, "services": {
	"loan": object.union(service, {
		"basis": "consent", "integrators": {"relay": true}, "law": "", "bsn": "never",
		"sources": {"source": {"income": [wages, wealth]}},
	}),
	"inquiry": object.union(service, {
		"basis": "law", "law": "Act", "bsn": "allowed",
		"sources": {"source": {"address": [address]}},
	}),
	"statement": object.union(service, {
		"basis": "own_request", "oins": {"us": true}, "law": "", "bsn": "allowed", "integrators": {"relay": true},
		"sources": {"source": {"income": [wages]}},
	}),
	"check": object.union(service, {
		"basis": "verification", "attempts": 3, "law": "", "bsn": "never",
		"sources": {"source": {"income": [wages]}},
	}),
	"desk": object.union(service, {
		"basis": "consent", "integrators": {"relay": true}, "law": "", "bsn": "never",
		"login": {"source": "source", "level": "loa3", "mandates": true, "edges": {"etd": true}},
		"sources": {"source": {"login": [login_scope]}},
	}),
}}

income_read := {
	"query": "income", "fields": ["income.wages"],
	"calls": [{"field": "income", "arguments": {"consent": "c1", "years": [2024]}}],
	"consent_ids": ["c1"], "bsn_arguments": [], "bsn_fields": [],
}

address_read := {
	"query": "address", "fields": ["address.street"],
	"calls": [{"field": "address", "arguments": {"bsn": "*", "oin": "us", "law": "Act", "town": "0599", "why": "x"}}],
	"consent_ids": [], "bsn_arguments": ["bsn"], "bsn_fields": [],
}

login_read := {
	"query": "login", "fields": ["login.niveau"],
	"calls": [{"field": "login", "arguments": {"id": "l1"}}],
	"consent_ids": [], "bsn_arguments": [], "bsn_fields": [],
}

login := {
	"party": "us", "service": "desk", "status": "active", "level": "loa3", "expires_at": 1001,
	"fields": ["login.persoon.achternaam"], "user": 0, "concerned": 0, "mandates": [],
}

query(name, reads) := {
	"subject": {"id": "us", "properties": {"sectors": ["sector"], "claims": {"town": "0599"}, "public_key_thumbprint": "key"}},
	"action": {"name": "query", "properties": {"service": name}},
	"resource": {"id": "source", "properties": {"reads": reads}},
	"context": {
		"now": 1000, "usage": 1,
		"grant": {
			"status": "active", "peer": "us", "source": "source", "service": name,
			"public_key_thumbprint": "key", "not_before": 1000, "not_after": 1001,
		},
		"consents": {"c1": {
			"party": "us", "service": "loan", "status": "active", "given_at": 501, "expires_at": 1001,
			"scopes": ["wages:2024", "wages:2025", "wealth:2023", "wealth:2025"],
		}},
	},
}

by_consent := query("loan", [income_read])

by_law := query("inquiry", [address_read])

by_login := put(query("desk", [login_read]), "/context/logins", {"l1": login})

approved(name, basis, facts) := object.union(json.remove(query(name, [income_read]), ["/context/grant"]), {
	"subject": {"properties": facts},
	"context": {"attempt": 3, "consents": {"c1": {"service": name, "basis": basis}}},
})

by_own_request := approved("statement", "own_request", {"edge": "wallet"})

by_verification := approved("check", "verification", {"edge": "verification", "listed": true})

inactive(cause) := {{"code": "GRANT_INACTIVE", "cause": cause}}

token := object.union(by_consent, {"action": {"name": "token", "properties": {"client_id": "us"}}})

put(request, path, value) := json.patch(request, [{"op": "add", "path": path, "value": value}])

with_read(request, member, value) := put(request, ["resource", "properties", "reads", 0, member], value)

with_login(member, value) := put(by_login, ["context", "logins", "l1", member], value)

with_argument(request, name, value) := put(request, argument_path(name), value)

without_argument(request, name) := json.patch(request, [{"op": "remove", "path": argument_path(name)}])

argument_path(name) := ["resource", "properties", "reads", 0, "calls", 0, "arguments", name]

decide(request) := decision if {
	decision := main.decision with input as request with data.catalog as catalog
}

# With these changes to the service that has logins.
decide_login(request, changes) := decision if {
	changed := object.union(catalog, {"services": {"desk": changes}})
	decision := main.decision with input as request with data.catalog as changed
}

allowed(request) if decide(request).decision == true

# Undefined for a request that is allowed.
refusal(request) := decide(request).context.reasons
