# Without a query, a scenario uses the evidence type's own.
scenarios:
  - name: the person accepts the proof of income
    service: inkomensbewijs
    expect: allowed

  - name: no grant opens the proof of income
    service: inkomensbewijs
    edge: fsc
    expect: GRANT_INACTIVE

  - name: a requester outside the EEA
    service: inkomensbewijs
    evidence: {country: CH}
    expect: GRANT_INACTIVE

  - name: the person did not ask for the exchange
    service: inkomensbewijs
    evidence: {explicit: false}
    expect: NO_LEGAL_BASIS

  - name: a login abroad at the lowest level
    service: inkomensbewijs
    evidence: {level: low}
    expect: LEVEL_TOO_LOW

  - name: someone else opens the preview
    service: inkomensbewijs
    evidence: {stage: preview, login: other}
    expect: PERSON_NOT_VERIFIED

  - name: the requester cannot waive the preview
    service: inkomensbewijs
    evidence: {preview_possible: false, login: none}
    expect: PREVIEW_REQUIRED
