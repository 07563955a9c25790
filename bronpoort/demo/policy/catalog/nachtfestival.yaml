# An age check: yes or no, without the birth date and without a pseudonym.
service: nachtfestival
name: {nl: Kaartje voor het nachtfestival, en: Ticket for the night festival}
purpose: {nl: Alleen volwassenen toelaten, en: Admitting adults only}
processing_activity: https://register.example/verwerkingen/nachtfestival
basis: consent
providers: {sector: gemeenten}
etd:
  uuid: 99990000-0000-4000-8000-000000000200
  instances:
    - id: urn:etoegang:DV:00000099000000000003:services:2
      uuid: 99990000-0000-4000-8000-000000000201
      organisation: Fictieve gemeente
      classifiers: eIDAS-inbound
scopes:
  inloggen:
    source: login
    query: login
    arguments: {id: login}
    fields:
      persoon.minstens18:
        label: {nl: 18 jaar of ouder, en: Aged 18 or over}
        purpose: {nl: Zien of u naar binnen mag, en: Seeing whether you may enter}
        required: true
