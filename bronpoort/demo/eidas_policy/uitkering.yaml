# The BSN is required: it is the only set of identifiers.
service: uitkering
name: {nl: Uitkering aanvragen, en: Applying for a benefit}
purpose: {nl: Uw aanvraag voor een uitkering behandelen, en: Handling your application for a benefit}
processing_activity: https://register.example/verwerkingen/uitkering
basis: {law: Wet BRP art. 3.5}
providers: {sector: gemeenten}
bsn: allowed
etd:
  uuid: 99990000-0000-4000-8000-000000000400
  identifiers: [[BSN]]
  mandates: never
  instances:
    - id: urn:etoegang:DV:00000099000000000003:services:4
      uuid: 99990000-0000-4000-8000-000000000401
      organisation: Fictieve gemeente
      classifiers: eIDAS-inbound
scopes:
  inloggen:
    source: login
    query: login
    arguments: {id: login}
    fields:
      belanghebbende.versleuteldBsn:
        label: BSN
        purpose: {nl: Uw dossier vinden, en: Finding your file}
