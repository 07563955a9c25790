service: adresonderzoek
name: {nl: Adresonderzoek, en: Address investigation}
purpose: {nl: Nagaan waar een inwoner is ingeschreven, en: Checking where a resident is registered}
processing_activity: https://register.example/verwerkingen/adresonderzoek
basis: {law: Wet BRP art. 3.5}
providers: {sector: gemeenten}
bsn: allowed
retention_days: 1825
requests_per_hour: 100000000
scopes:
  "brp:adres":
    source: brp
    query: adresgegevens
    arguments:
      input.burgerservicenummer: bsn
      input.oin: oin
      input.wettelijkeGrondslag: legal_basis
    fields:
      straat:
        label: {nl: Straat, en: Street}
        purpose: {nl: Het adres vinden, en: Finding the address}
      huisnummer:
        label: {nl: Huisnummer, en: House number}
        purpose: {nl: De woning in de straat vinden, en: Finding the home in the street}
      postcode:
        label: {nl: Postcode, en: Postcode}
        purpose: {nl: Post over het onderzoek bezorgen, en: Delivering letters about the investigation}
      woonplaats:
        label: {nl: Woonplaats, en: Town}
        purpose: {nl: Zien welke gemeente bevoegd is, en: Seeing which municipality is in charge}
