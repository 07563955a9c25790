service: studieverklaring
name: {nl: Studieverklaring <b>, en: Study statement}
purpose: Uw opleiding aantonen
processing_activity: https://register.example/verwerkingen/studieverklaring
basis: own_request
providers: {oin: "00000099000000000100"}
credential:
  vct: https://register.example/attestaties/studie
  doctype: example.register.studie.1
  valid_days: 30
  query: |
    query ($consent: UUID!) {
      diplomas(input: {consentId: $consent}) { titel: opleiding behaaldOp }
      schuld: studieschuld(input: {consentId: $consent}) { hoofdsom }
    }
scopes:
  "duo:diplomas":
    source: duo
    query: diplomas
    arguments: {input.consentId: consent}
    fields:
      opleiding: {required: true, label: {nl: Opleiding, en: Course}, purpose: Aantonen}
      behaaldOp: {purpose: Aantonen}
      instelling: {purpose: Staat niet in de query}
  "duo:schuld":
    source: duo
    query: studieschuld
    arguments: {input.consentId: consent}
    fields:
      hoofdsom: {purpose: Aantonen}
