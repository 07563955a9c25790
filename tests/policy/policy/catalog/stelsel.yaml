# As lax as a catalog can be, so that only the scheme's own rules refuse.
service: stelsel
name: Stelsel
purpose: Pseudoniemen
processing_activity: urn:test:stelsel
basis: {law: Proefwet art. 1}
providers: {sector: gemeenten}
integrators: "00000009000000000007"
bsn: allowed
scopes:
  activeren:
    source: stelsel
    query: geefPolymorfPseudoniem
    arguments: {uniquenessId: free, versleuteldBsn: free}
    fields: {ppPs: {purpose: Proef}}
  omzetten:
    source: stelsel
    query: geefEncryptedPseudoniem
    arguments: {ontvanger: free}
    fields: {pseudoniem: {purpose: Proef}, identiteit: {purpose: Proef}}
  sleutels:
    source: stelsel
    query: geefSleutelMateriaal
    arguments: {sleutelsetVersie: free}
    fields: {pseudoniemSleutel: {purpose: Proef}, identiteitSleutel: {purpose: Proef}}
  naamgenoot:
    source: stelsel
    query: registreerNaamgenoot
    fields: {volgnummer: {purpose: Proef}}
  verzoek:
    source: stelsel
    query: geefSectorVerzoek
    arguments: {sector: free}
    fields: {verzoek: {purpose: Proef}}
  koppelen:
    source: stelsel
    query: koppelSectorId
    arguments: {sector: free}
    fields: {gekoppeld: {purpose: Proef}}
  opvragen:
    source: stelsel
    query: geefSectorId
    arguments: {sector: free}
    fields: {nummer: {purpose: Proef}}
  ontkoppelen:
    source: stelsel
    query: ontkoppelSectorId
    arguments: {sector: free}
    fields: {ontkoppeld: {purpose: Proef}}
  anders:
    source: stelsel
    query: anders
    fields: {iets: {purpose: Proef}}
