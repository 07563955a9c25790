service: parkeervergunning
name: {nl: Parkeervergunning, en: Parking permit}
purpose: {nl: Uw aanvraag voor een parkeervergunning behandelen, en: Handling your application for a parking permit}
processing_activity: https://register.example/verwerkingen/parkeervergunning
basis: consent
providers: {sector: gemeenten}
consent_days: 365
retention_days: 730
etd:
  uuid: 99990000-0000-4000-8000-000000000100
  identifiers: [[PseudoID]]
  instances:
    - id: urn:etoegang:DV:00000099000000000003:services:1
      uuid: 99990000-0000-4000-8000-000000000101
      organisation: Fictieve gemeente
      single_sign_on: true
      classifiers: eIDAS-inbound
scopes:
  inloggen:
    source: login
    query: login
    arguments: {id: login}
    fields:
      belanghebbende.versleuteldPseudoniem:
        label: {nl: Pseudoniem, en: Pseudonym}
        purpose: {nl: U herkennen als u terugkomt, en: Recognising you when you come back}
      context:
        label: {nl: Hoe u bent ingelogd, en: How you logged in}
        purpose: {nl: Vastleggen wie de aanvraag deed, en: Recording who applied}
      persoon.voornamen:
        label: {nl: Voornamen, en: First names}
        purpose: {nl: U aanspreken in brieven, en: Addressing you in letters}
      persoon.voorvoegsel:
        label: {nl: Voorvoegsel, en: Surname prefix}
        purpose: {nl: De vergunning op naam zetten, en: Putting the permit in your name}
      persoon.achternaam:
        label: {nl: Achternaam, en: Surname}
        purpose: {nl: De vergunning op naam zetten, en: Putting the permit in your name}
        required: true
      persoon.postcode:
        label: {nl: Postcode, en: Postcode}
        purpose: {nl: Uw parkeerzone invullen, en: Filling in your parking zone}
