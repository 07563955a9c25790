base: evidence
cases:
  - description: accepted by the person
    allow: {identify: [], hide_bsn: true}
  - description: shown to the person
    change: {evidence/stage: preview, evidence/accepted: false}
    allow: true
  - description: seen, and not accepted
    change: {evidence/accepted: false}
    refuse: [PREVIEW_REQUIRED]
  - description: no preview on either side
    change: {evidence/accepted: false, evidence/login: !absent , evidence/preview_possible: false}
    allow: true
  - description: no preview, and no certain match
    change: {evidence/accepted: false, evidence/login: !absent , evidence/preview_possible: false, evidence/matched: false}
    refuse: [PERSON_NOT_VERIFIED]
  - description: a preview without a login, where none is needed for a release
    change: {evidence/stage: preview, evidence/login: !absent , evidence/preview_possible: false}
    refuse: [PERSON_NOT_VERIFIED]
  - description: accepted by someone else
    change: {evidence/login/same_person: false}
    refuse: [PERSON_NOT_VERIFIED]
  - description: accepted at too low a level
    change: {evidence/login/level: low}
    refuse: [LEVEL_TOO_LOW]
  - description: too low a level abroad
    change: {evidence/level: low}
    refuse: [LEVEL_TOO_LOW requester]
  - description: no explicit request
    change: {evidence/explicit: false}
    refuse: [NO_LEGAL_BASIS explicit_request]
  - description: a member state that the service leaves out
    change: {evidence/country: BE}
    refuse: [GRANT_INACTIVE country]
  - description: another procedure
    change: {evidence/procedure: V1}
    refuse: [GRANT_INACTIVE procedure]
  - description: data at the stage of asking
    change: {evidence/stage: ask}
    refuse: [PERSON_NOT_VERIFIED]
  - description: the BSN in the answer
    change: {read/fields: [adres.straat], read/bsn_fields: [adres.straat]}
    refuse: [FIELD_NOT_PERMITTED bsn adres.straat]
  - description: a field outside the catalog
    change: {read/fields: [adres.geheim]}
    refuse: [FIELD_NOT_PERMITTED catalog adres.geheim]
  - description: a read that names nobody
    change: {read/bsn_arguments: []}
    refuse: [PERSON_NOT_VERIFIED]
  - description: through an integrator
    change: {party/integrator: "00000009000000000007"}
    refuse: [GRANT_INACTIVE evidence]
  - description: through another edge
    change: {party/edge: wallet}
    refuse: [GRANT_INACTIVE evidence]
  - description: a token, with a grant
    base: token
    change: {action/properties/service: bewijs, grant/service: bewijs, grant/source: register, resource/id: register, party/sectors: [oots]}
    refuse: [GRANT_INACTIVE evidence]
  - description: the bridge with a grant for another service
    base: address
    change: {party/edge: oots}
    refuse: [GRANT_INACTIVE evidence]
  - description: the bridge asks for consent
    base: asking
    change: {party/edge: oots}
    refuse: [GRANT_INACTIVE provider]
  - description: asking
    base: evidence_request
    allow: true
  - description: asking too often
    base: evidence_request
    change: {context/usage: 11}
    refuse: [RATE_LIMITED]
  - description: asking is no release
    base: evidence_request
    change: {evidence/stage: release}
    refuse: [PREVIEW_REQUIRED]
