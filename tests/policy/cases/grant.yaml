# The grant, and token issuance. It is now 1800000000.
base: income
cases:
  - description: a token for a provider with a grant
    base: token
    allow: {identify: [], hide_bsn: true}
  - description: a token in another party's name
    base: token
    change: {action/properties/client_id: "00000009000000000002"}
    refuse: [GRANT_INACTIVE client_id]
  - description: a token without a client id
    base: token
    change: {action/properties/client_id: !absent }
    refuse: [GRANT_INACTIVE client_id]
  - description: a token without a grant
    base: token
    change: {grant: !absent }
    refuse: [GRANT_INACTIVE grant]
  - description: a token on a revoked grant
    base: token
    change: {grant/status: revoked}
    refuse: [GRANT_INACTIVE grant]
  - description: a token for a party in another sector
    base: token
    change: {party/sectors: [gemeenten]}
    refuse: [GRANT_INACTIVE provider]
  - description: a token identifies nobody, whatever comes with it
    base: token
    change:
      resource/properties:
        reads: [{query: q, fields: [q], calls: [{field: q, arguments: {}}], consent_ids: [c1], bsn_fields: [], bsn_arguments: []}]
    allow: {identify: [], hide_bsn: true}
  - description: no grant
    change: {grant: !absent }
    refuse: [GRANT_INACTIVE grant]
  - description: a revoked grant
    change: {grant/status: revoked}
    refuse: [GRANT_INACTIVE grant]
  - description: another party's grant
    change: {grant/peer: "00000009000000000002"}
    refuse: [GRANT_INACTIVE grant]
  - description: a grant for another source
    change: {grant/source: studie}
    refuse: [GRANT_INACTIVE grant]
  - description: a grant for another service
    change: {grant/service: beheer}
    refuse: [GRANT_INACTIVE grant]
  - description: a grant for another key
    change: {grant/public_key_thumbprint: other}
    refuse: [GRANT_INACTIVE grant]
  - description: no key on either side
    change: {grant/public_key_thumbprint: null, party/public_key_thumbprint: null}
    refuse: [GRANT_INACTIVE grant]
  - description: a grant's first second
    change: {grant/not_before: 1800000000}
    allow: true
  - description: a second before it
    change: {grant/not_before: 1800000001}
    refuse: [GRANT_INACTIVE grant]
  - description: a grant's last second
    change: {grant/not_after: 1800000001}
    allow: true
  - description: a second after it
    change: {grant/not_after: 1800000000}
    refuse: [GRANT_INACTIVE grant]
  - description: an end in text, which sorts after every number
    change: {grant/not_after: never}
    refuse: [GRANT_INACTIVE grant]
  - description: a start of null, which sorts before every number
    change: {grant/not_before: null}
    refuse: [GRANT_INACTIVE grant]
  - description: no clock
    change: {context/now: !absent }
    refuse: [GRANT_INACTIVE grant]
  - description: a party without a sector
    change: {party/sectors: []}
    refuse: [GRANT_INACTIVE provider]
  - description: sectors in an object
    change: {party/sectors: {a: banken}}
    refuse: [GRANT_INACTIVE provider]
  - description: a party listed by its OIN
    change:
      subject/id: "00000009000000000003"
      grant/peer: "00000009000000000003"
      consent/party: "00000009000000000003"
      party/sectors: []
    allow: true
  - description: a service that the catalog lacks
    change: {action/properties/service: weg, grant/service: weg}
    refuse: [GRANT_INACTIVE provider]
  - description: without a grant a caller learns nothing more
    change:
      grant/status: revoked
      consent/status: revoked
      read/fields: [inkomen.geheim]
      context/usage: 11
    refuse: [GRANT_INACTIVE grant]
