# Logins, mandates and edges. The service needs level 3, and the person agreed to their surname.
base: login
cases:
  - description: another party's login, whatever else is wrong with it
    change: {login/party: "00000009000000000002", login/status: revoked, login/level: loa1}
    refuse: [LOGIN_NOT_FOUND]
  - description: no such login
    change: {login: !absent }
    refuse: [LOGIN_NOT_FOUND]
  - description: a consent smuggled in beside a login
    change: {read/consent_ids: [c1]}
    refuse: [LOGIN_NOT_FOUND]
  - description: a login for another service
    change: {login/service: lening}
    refuse: [PURPOSE_MISMATCH login]
  - description: a login that ends this second
    change: {login/expires_at: 1800000000}
    refuse: [LOGIN_EXPIRED]
  - description: a withdrawn standing consent
    change: {login/status: revoked}
    refuse: [CONSENT_REVOKED]
  - description: one level short
    change: {login/level: loa2plus}
    refuse: [LEVEL_TOO_LOW]
  - description: an attribute that was not agreed to
    change: {read/fields/0: login.persoon.email}
    refuse: [FIELD_NOT_PERMITTED consent login.persoon.email]
  - description: a second call with another id
    change: {read/calls/1: {field: login, arguments: {id: l2}}}
    refuse: [ARGUMENT_NOT_PERMITTED login login id]
  - description: for another, without a mandate
    change: {login/concerned: 1}
    refuse: [MANDATE_INVALID]
  - description: a withdrawn link
    base: mandated
    change: {login/mandates/1/status: withdrawn}
    refuse: [MANDATE_INVALID]
  - description: a branch that the service cannot be told of
    base: mandated
    change: {login/mandates/0/for_branch: true}
    refuse: [MANDATE_INVALID]
  - description: an edge that the catalog does not name
    base: entering
    change: {party/edge: other}
    refuse: [GRANT_INACTIVE edge]
  - description: an edge that asks for more than logins
    base: income
    change: {party/edge: etd, grant: !absent }
    refuse: [GRANT_INACTIVE edge]
  - description: a required field outside the catalog
    base: entering
    change: {action/properties/required: [login.persoon.geslacht]}
    refuse: [FIELD_NOT_PERMITTED catalog login.persoon.geslacht]
  - description: an own, running login
    allow: {identify: [], hide_bsn: true}
  - description: a chain through an office, asked by an edge
    base: mandated
    allow: {identify: [], hide_bsn: true}
  - description: a dienstbemiddelaar gets it encrypted
    base: mandated
    change: {party/integrator: "00000009000000000007"}
    allow: {identify: [], hide_bsn: true, encrypt: true}
  - description: an optional field outside the catalog
    base: entering
    allow: true
