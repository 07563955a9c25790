service: controle
name: Controle
purpose: Een opgegeven loon controleren
processing_activity: urn:test:controle
basis: verification
providers: {sector: banken}
verification:
  attempts: 3
  attributes:
    "urn:test:loon":
      query: 'query ($consent: UUID!) { inkomen(input: {consentId: $consent, jaren: [2024]}) { loon } }'
scopes:
  "loon:{jaar}":
    source: fiscus
    query: inkomen
    parameters: {jaar: [2024, 2025]}
    arguments: {input.consentId: consent, input.jaren: {within: jaar}}
    fields:
      loon: {purpose: Proef}
      vermogen: {purpose: Proef}
