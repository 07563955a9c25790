service: telling
name: Telling
purpose: Inwoners tellen
processing_activity: urn:test:telling
basis: {law: Proefwet art. 1}
providers: {sector: gemeenten}
scopes:
  "aantal:{jaar}":
    source: register
    query: aantal
    parameters: {jaar: [2024, 2025]}
    arguments: {jaar: {within: jaar}, bsn: free}
    fields:
      .: {purpose: Proef}
