base: verification
cases:
  - description: a credential, which may hold the BSN
    base: own_request
    change: {read/fields: [inkomen.bsn], read/bsn_fields: [inkomen.bsn]}
    allow: {identify: [c1], hide_bsn: false}
  - description: a provider that is not registered
    base: own_request
    change: {subject/id: "00000009000000000002", consent/party: "00000009000000000002"}
    refuse: [GRANT_INACTIVE provider]
  - description: a credential by BSN
    base: own_request
    change: {read/bsn_arguments: [input.bsn]}
    refuse: [ARGUMENT_NOT_PERMITTED one_consent inkomen]
  - description: an approval for another credential
    base: own_request
    change: {consent/service: andere}
    refuse: [PURPOSE_MISMATCH]
  - description: a credential over FSC, with a grant
    base: income
    change: {action/properties/service: verklaring, grant/service: verklaring, consent/service: verklaring, consent/basis: own_request}
    refuse: [GRANT_INACTIVE approval]
  - description: a token for a verification
    base: token
    change: {action/properties/service: controle, grant/service: controle}
    refuse: [GRANT_INACTIVE approval]
  - description: a consent request for a verification
    base: asking
    change: {action/properties/service: controle, action/properties/scopes: ["loon:2024"]}
    refuse: [SCOPE_NOT_PERMITTED]
  - description: the last attempt
    allow: {identify: [c1], hide_bsn: true}
  - description: one attempt more
    change: {context/attempt: 4}
    refuse: [ATTEMPTS_USED]
  - description: an attempt that nobody counted
    change: {context/attempt: !absent }
    refuse: [ATTEMPTS_USED]
  - description: a party that has left the list
    change: {party/listed: !absent }
    refuse: [GRANT_INACTIVE trusted_list]
  - description: another party's approval
    change: {consent/party: NTRNL-99999999}
    refuse: [CONSENT_NOT_FOUND]
  - description: a withdrawn approval
    change: {consent/status: revoked}
    refuse: [CONSENT_REVOKED]
  - description: an expired approval
    change: {consent/expires_at: 0}
    refuse: [CONSENT_EXPIRED]
  - description: a field that the person unticked
    change: {consent/fields: {"loon:2024": [inkomen.vermogen], "loon:2025": [inkomen.vermogen]}}
    refuse: [FIELD_NOT_PERMITTED consent inkomen.loon]
  - description: a consent from before the service changed its basis
    change: {consent/basis: !absent }
    refuse: [CONSENT_NOT_FOUND]
  - description: the other edge
    change: {party/edge: wallet}
    refuse: [GRANT_INACTIVE approval]
  - description: an integrator
    change: {party/integrator: "00000009000000000007"}
    refuse: [GRANT_INACTIVE approval]
  - description: an ordinary service at this edge, even with a grant
    base: income
    change: {party/edge: verification, party/listed: true}
    refuse: [GRANT_INACTIVE approval]
  - description: an approval where a consent is needed
    base: income
    change: {consent/basis: verification}
    refuse: [CONSENT_NOT_FOUND]
  - description: asking for an approval
    base: approving
    allow: {identify: [], hide_bsn: true}
  - description: asking from outside the service's sector
    base: approving
    change: {party/sectors: []}
    refuse: [GRANT_INACTIVE provider]
  - description: asking too often
    base: approving
    change: {context/usage: 1001}
    refuse: [RATE_LIMITED]
