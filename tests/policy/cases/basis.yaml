# Consent, law and doelbinding. It is now 1800000000, and a consent lasts a day at most.
base: income
cases:
  - description: an own, running consent
    allow: {identify: [c1], hide_bsn: true}
  - description: no such consent
    change: {consent: !absent }
    refuse: [CONSENT_NOT_FOUND]
  - description: another party's consent
    change: {consent/party: "00000009000000000002"}
    refuse: [CONSENT_NOT_FOUND]
  - description: another party's revoked consent
    change: {consent/party: "00000009000000000002", consent/status: revoked}
    refuse: [CONSENT_NOT_FOUND]
  - description: another party's expired consent
    change: {consent/party: "00000009000000000002", consent/expires_at: 0}
    refuse: [CONSENT_NOT_FOUND]
  - description: another party's consent for another purpose
    change: {consent/party: "00000009000000000002", consent/service: beheer}
    refuse: [CONSENT_NOT_FOUND]
  - description: another party's consent shows nothing of its scopes
    change: {consent/party: "00000009000000000002", consent/scopes: []}
    refuse: [CONSENT_NOT_FOUND]
  - description: an own consent, but not the one named
    change: {read/consent_ids: [c2], arguments/input.consentId: c2}
    refuse: [CONSENT_NOT_FOUND]
  - description: a revoked consent
    change: {consent/status: revoked}
    refuse: [CONSENT_REVOKED]
  - description: a status that is not known
    change: {consent/status: paused}
    refuse: [CONSENT_REVOKED]
  - description: revoked and expired
    change: {consent/status: revoked, consent/expires_at: 0}
    refuse: [CONSENT_REVOKED]
  - description: a consent's last second
    change: {consent/expires_at: 1800000001}
    allow: true
  - description: a second after it
    change: {consent/expires_at: 1800000000}
    refuse: [CONSENT_EXPIRED]
  - description: an expiry in text
    change: {consent/expires_at: never}
    refuse: [CONSENT_EXPIRED]
  - description: no expiry
    change: {consent/expires_at: !absent }
    refuse: [CONSENT_EXPIRED]
  - description: the last second that the catalog allows
    change: {consent/given_at: 1799913601}
    allow: true
  - description: longer than the catalog allows
    change: {consent/given_at: 1799913600}
    refuse: [CONSENT_EXPIRED]
  - description: scopes in an object
    change: {consent/scopes: {a: "loon:2024"}}
    refuse: [CONSENT_NOT_FOUND]
  - description: no consent named
    change: {read/consent_ids: []}
    refuse: [ARGUMENT_NOT_PERMITTED one_consent inkomen]
  - description: two consents under one root field
    change: {read/consent_ids: [c1, c2]}
    refuse: [ARGUMENT_NOT_PERMITTED one_consent inkomen]
  - description: a BSN beside the consent
    base: review
    change: {read/bsn_arguments: [partner]}
    refuse: [ARGUMENT_NOT_PERMITTED one_consent inkomen]
  - description: a consent given for another purpose
    change: {consent/service: beheer}
    refuse: [PURPOSE_MISMATCH]
  - description: a consent used under another service with the same scope
    base: review
    change: {consent/service: lening}
    refuse: [PURPOSE_MISMATCH]
  - description: that service's own consent
    base: review
    allow: {identify: [c1], hide_bsn: false}
  - description: a law, with the right to a BSN
    base: address
    allow: {identify: [], hide_bsn: false}
  - description: a law, without that right
    base: count
    allow: {identify: [], hide_bsn: true}
  - description: a law that the vocabulary lacks
    base: count
    change: {action/properties/service: wetteloos, grant/service: wetteloos}
    refuse: [NO_LEGAL_BASIS law]
  - description: a law opens nobody's consent
    base: count
    change: {read/consent_ids: [c1]}
    refuse: [NO_LEGAL_BASIS law]
