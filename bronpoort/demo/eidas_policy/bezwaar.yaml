# The BSN is wanted: without one, a pseudonym will do.
service: bezwaar
name: {nl: Bezwaar maken, en: Lodging an objection}
purpose: {nl: Uw bezwaar tegen een besluit behandelen, en: Handling your objection to a decision}
processing_activity: https://register.example/verwerkingen/bezwaar
basis: {law: Wet BRP art. 3.5}
providers: {sector: gemeenten}
bsn: allowed
etd:
  uuid: 99990000-0000-4000-8000-000000000500
  identifiers: [[BSN], [PseudoID]]
  instances:
    - id: urn:etoegang:DV:00000099000000000003:services:5
      uuid: 99990000-0000-4000-8000-000000000501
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
        purpose: &file {nl: Uw dossier vinden, en: Finding your file}
      belanghebbende.versleuteldPseudoniem:
        label: {nl: Pseudoniem, en: Pseudonym}
        purpose: *file
      persoon.voorvoegsel:
        label: {nl: Voorvoegsel, en: Surname prefix}
        purpose: &letter {nl: U het besluit toesturen, en: Sending you the decision}
      persoon.achternaam:
        label: {nl: Achternaam, en: Surname}
        purpose: *letter
        required: true
      persoon.achternaamOrigineel:
        label: {nl: Achternaam in eigen schrift, en: Surname as written}
        purpose: *letter
      persoon.euStraat:
        label: {nl: Straat in het buitenland, en: Street abroad}
        purpose: *letter
      persoon.euHuisnummer:
        label: {nl: Huisnummer in het buitenland, en: House number abroad}
        purpose: *letter
      persoon.euPlaats:
        label: {nl: Plaats in het buitenland, en: Town abroad}
        purpose: *letter
