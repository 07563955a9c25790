service: loket
name: Loket
purpose: Iemand laten inloggen
processing_activity: urn:test:loket
basis: consent
providers: {sector: gemeenten}
integrators: "00000009000000000007"
etd:
  uuid: 00000000-0000-4000-8000-000000000001
  instances: {id: "urn:etoegang:DV:00000009000000000001:services:1", uuid: 00000000-0000-4000-8000-000000000002}
scopes:
  inlog:
    source: inlog
    query: login
    arguments: {id: login}
    fields:
      gebruiker.specifiekPseudoniem: {purpose: Proef}
      persoon.achternaam: {purpose: Proef}
      persoon.email: {purpose: Proef}
