# The rate, several root fields, and requests that the PEP never makes.
base: several
cases:
  - description: the last request of the hour
    change: {context/usage: 10}
    allow: true
  - description: one more
    change: {context/usage: 11}
    refuse: [RATE_LIMITED]
  - description: no count
    change: {context/usage: !absent }
    refuse: [RATE_LIMITED]
  - description: a count of null
    change: {context/usage: null}
    refuse: [RATE_LIMITED]
  - description: past the rate a caller learns nothing more
    change: {context/usage: 11, consent: !absent }
    refuse: [RATE_LIMITED]
  - description: two root fields on one consent
    allow: {identify: [c1], hide_bsn: true}
  - description: each on its own consent
    change:
      context/consents/c2:
        {party: "00000009000000000001", service: lening, scopes: [schuld], status: active, given_at: 1800000000, expires_at: 1800000001}
      reads/1/consent_ids: [c2]
      reads/1/calls/0/arguments/consentId: c2
    allow: {identify: [c1, c2], hide_bsn: true}
  - description: the second on another party's
    change:
      context/consents/c2:
        {party: "00000009000000000002", service: lening, scopes: [schuld], status: active, given_at: 1800000000, expires_at: 1800000001}
      reads/1/consent_ids: [c2]
      reads/1/calls/0/arguments/consentId: c2
    refuse: [CONSENT_NOT_FOUND]
  - description: one consent's scopes do not count for the other
    change:
      context/consents/c2:
        {party: "00000009000000000001", service: lening, scopes: [schuld], status: active, given_at: 1800000000, expires_at: 1800000001}
      reads/1/consent_ids: [c2]
      reads/1/calls/0/arguments/consentId: c2
      consent/scopes: [schuld]
      context/consents/c2/scopes: ["loon:2024"]
    refuse:
      - FIELD_NOT_PERMITTED consent inkomen.loon
      - FIELD_NOT_PERMITTED consent heeftSchuld
  - description: an own consent from another root field as the argument
    change:
      context/consents/c2:
        {party: "00000009000000000001", service: lening, scopes: [schuld], status: active, given_at: 1800000000, expires_at: 1800000001}
      reads/1/consent_ids: [c2]
      reads/1/calls/0/arguments/consentId: c2
      arguments/input.consentId: c2
    refuse: [ARGUMENT_NOT_PERMITTED consent inkomen input.consentId]
  - description: a fault in the first refuses both
    change: {arguments/input.jaren: [2020]}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: a fault in the last refuses both
    change: {consent/scopes: ["loon:2024"]}
    refuse: [FIELD_NOT_PERMITTED consent heeftSchuld]
  - description: the same root field twice, once with a wrong year
    change:
      reads/1/query: inkomen
      reads/1/fields: [inkomen.loon]
      reads/1/calls: [{field: inkomen, arguments: {input.consentId: c1, input.jaren: [2023]}}]
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: introspection alone
    change: {reads: []}
    allow: {identify: [], hide_bsn: true}
  - description: introspection counts towards the rate
    change: {reads: [], context/usage: 11}
    refuse: [RATE_LIMITED]
  - description: an action that is not known
    change: {action/name: delete}
    refuse: [MALFORMED_REQUEST]
  - description: no reads
    change: {reads: !absent }
    refuse: [MALFORMED_REQUEST]
  - description: reads in an object
    change: {reads: {}}
    refuse: [MALFORMED_REQUEST]
  - description: a read without fields
    change: {read/fields: []}
    refuse: [MALFORMED_REQUEST]
  - description: a read without its own call
    change: {read/calls: []}
    refuse: [MALFORMED_REQUEST]
  - description: arguments in a list
    change: {arguments: []}
    refuse: [MALFORMED_REQUEST]
  - description: no word on BSN fields
    change: {read/bsn_fields: !absent }
    refuse: [MALFORMED_REQUEST]
