service: onderzoek
name: Onderzoek
purpose: Een adres nagaan
processing_activity: urn:test:onderzoek
basis: {law: Proefwet art. 1}
providers: {sector: gemeenten}
bsn: allowed
scopes:
  adres:
    source: register
    query: adres
    parameters: {geheim: "false"}
    arguments:
      bsn: bsn
      oin: oin
      wet: legal_basis
      gemeente: {claim: gemeentecode}
      geheim: {within: geheim}
      reden: given
      taal: free
    fields:
      straat: {purpose: Proef}
      bsn: {purpose: Proef}
