service: beheer
name: Beheer
purpose: Een lopende lening herzien
processing_activity: urn:test:beheer
basis: consent
providers: {sector: banken}
bsn: allowed
scopes:
  "loon:{jaar}":
    source: fiscus
    query: inkomen
    parameters: {jaar: [2024, 2025]}
    arguments: {input.consentId: consent, input.jaren: {within: jaar}}
    fields:
      loon: {purpose: Proef}
      bsn: {purpose: Proef}
