# Delegation, sector grants, consents that list their fields, and asking for consent.
base: delegated
cases:
  - description: an approved integrator, whose answer must be encrypted
    allow: {identify: [c1], hide_bsn: true, encrypt: true}
  - description: an integrator's token is in its own name
    change: {action/name: token, action/properties/client_id: "00000009000000000007"}
    allow: {identify: [], hide_bsn: true, encrypt: true}
  - description: and not in the dienstverlener's
    change: {action/name: token, action/properties/client_id: "00000009000000000001"}
    refuse: [GRANT_INACTIVE client_id]
  - description: an integrator with a grant but without the catalog's approval
    change: {party/integrator: "00000009000000000008", grant/peer: "00000009000000000008"}
    refuse: [GRANT_INACTIVE integrator]
  - description: an integrator on another integrator's grant
    change: {grant/peer: "00000009000000000008"}
    refuse: [GRANT_INACTIVE grant]
  - description: an integrator on a grant for another dienstverlener
    change: {grant/delegator: "00000009000000000003"}
    refuse: [GRANT_INACTIVE grant]
  - description: an integrator on the dienstverlener's own grant
    change: {grant/delegator: !absent , grant/peer: "00000009000000000001"}
    refuse: [GRANT_INACTIVE grant]
  - description: an integrator that uses a delegated grant for itself
    change: {party/integrator: !absent , subject/id: "00000009000000000007"}
    refuse: [GRANT_INACTIVE grant]
  - description: an integrator for a party that is no provider
    change: {party/sectors: []}
    refuse: [GRANT_INACTIVE provider]
  - description: a consent that was given to the integrator itself
    change: {consent/party: "00000009000000000007"}
    refuse: [CONSENT_NOT_FOUND]

  - description: a member of the sector, with any key
    base: sector
    change: {party/public_key_thumbprint: other}
    allow: {identify: [c1], hide_bsn: true}
  - description: a provider outside the grant's sector
    base: sector
    change: {grant/sector: notarissen}
    refuse: [GRANT_INACTIVE grant]
  - description: a sector that has a grant but is not in the catalog
    base: sector
    change: {grant/sector: notarissen, party/sectors: [notarissen]}
    refuse: [GRANT_INACTIVE provider]
  - description: an integrator on a sector's grant
    base: sector
    change: {party/integrator: "00000009000000000007"}
    refuse: [GRANT_INACTIVE grant]

  - description: a field that the person agreed to, and its object's type
    base: ticked
    change: {read/fields: [inkomen.loon, inkomen.__typename]}
    allow: yes
  - description: a field that the person left out
    base: ticked
    change: {read/fields: [inkomen.loon, inkomen.grondslag.code]}
    refuse: [FIELD_NOT_PERMITTED consent inkomen.grondslag.code]
  - description: the presence of an object that the person left out
    base: ticked
    change: {read/fields: [inkomen.grondslag.__typename]}
    refuse: [FIELD_NOT_PERMITTED consent inkomen.grondslag.__typename]
  - description: a field that was agreed to for one of two years is refused for both
    base: ticked
    change: {"consent/fields/loon:2025": []}
    refuse: [FIELD_NOT_PERMITTED consent inkomen.loon]
  - description: a listed field that the catalog does not have
    base: ticked
    change: {"consent/fields/loon:2024": [inkomen.geheim], "consent/fields/loon:2025": [inkomen.geheim], read/fields: [inkomen.geheim]}
    refuse: [FIELD_NOT_PERMITTED catalog inkomen.geheim]
  - description: null is not "all fields"
    base: ticked
    change: {consent/fields: null}
    refuse: [FIELD_NOT_PERMITTED consent inkomen.loon]

  - description: a provider asks for consent, which needs no grant
    base: asking
    allow: {identify: [], hide_bsn: true}
  - description: asking for a scope outside the catalog
    base: asking
    change: {action/properties/scopes: ["loon:2024", "loon:2023"]}
    refuse: [SCOPE_NOT_PERMITTED]
  - description: asking for nothing
    base: asking
    change: {action/properties/scopes: []}
    refuse: [SCOPE_NOT_PERMITTED]
  - description: asking for a service that rests on a law
    base: asking
    change: {action/properties/service: onderzoek, action/properties/scopes: [adres]}
    refuse: [SCOPE_NOT_PERMITTED]
  - description: asking without being a provider
    base: asking
    change: {party/sectors: []}
    refuse: [GRANT_INACTIVE provider]
  - description: asking too often
    base: asking
    change: {context/usage: 11}
    refuse: [RATE_LIMITED]
