service: verklaring
name: Verklaring
purpose: Het eigen loon aantonen
processing_activity: urn:test:verklaring
basis: own_request
providers: {oin: "00000009000000000001"}
bsn: allowed
credential:
  vct: urn:test:loon
  query: 'query ($consent: UUID!) { inkomen(input: {consentId: $consent, jaren: [2024]}) { loon } }'
scopes:
  "loon:{jaar}":
    source: fiscus
    query: inkomen
    parameters: {jaar: [2024, 2025]}
    arguments: {input.consentId: consent, input.jaren: {within: jaar}}
    fields:
      loon: {purpose: Proef}
      bsn: {purpose: Proef}
