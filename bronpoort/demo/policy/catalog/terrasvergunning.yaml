# For companies, so whoever logs in needs a mandate.
service: terrasvergunning
name: {nl: Terrasvergunning, en: Terrace permit}
purpose: {nl: De aanvraag van een bedrijf voor een terras behandelen, en: Handling a company's application for a terrace}
processing_activity: https://register.example/verwerkingen/terrasvergunning
basis: consent
providers: {sector: gemeenten}
etd:
  uuid: 99990000-0000-4000-8000-000000000300
  identifiers: [[RSIN, KvKnr], [KvKnr], [eIDASLegalIdentifier]]
  user_identifiers: [[Pseudo]]
  instances:
    - id: urn:etoegang:DV:00000099000000000003:services:3
      uuid: 99990000-0000-4000-8000-000000000301
      organisation: Fictieve gemeente
      classifiers: eIDAS-inbound
scopes:
  inloggen:
    source: login
    query: login
    arguments: {id: login}
    fields:
      gebruiker.specifiekPseudoniem:
        label: {nl: Pseudoniem, en: Pseudonym}
        purpose: {nl: Vastleggen wie de aanvraag deed, en: Recording who applied}
      belanghebbende.kvkNummer:
        label: {nl: KvK-nummer, en: Chamber of Commerce number}
        purpose: &known {nl: Weten welk bedrijf aanvraagt, en: Knowing which company applies}
      belanghebbende.rsin:
        label: RSIN
        purpose: *known
      belanghebbende.eidasIdentificatie:
        label: {nl: Europees nummer van het bedrijf, en: The company's European number}
        purpose: *known
      belanghebbende.vestigingsnummer:
        label: {nl: Vestigingsnummer, en: Branch number}
        purpose: {nl: Weten bij welke vestiging het terras komt, en: Knowing at which branch the terrace will be}
      tussenpartij.kvkNummer:
        label: {nl: KvK-nummer van de gemachtigde, en: The agent's Chamber of Commerce number}
        purpose: &agent {nl: Weten wie namens het bedrijf aanvraagt, en: Knowing who applies for the company}
      tussenpartij.naam:
        label: {nl: Naam van de gemachtigde, en: The agent's name}
        purpose: *agent
      organisatie.naam:
        label: {nl: Naam van het bedrijf, en: The company's name}
        purpose: {nl: De vergunning op naam zetten, en: Putting the permit in its name}
        required: true
