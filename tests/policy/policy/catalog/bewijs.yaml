service: bewijs
name: Adresbewijs
purpose: Een adres aantonen in een andere lidstaat
processing_activity: https://register.example/bewijs
basis: {law: Proefwet art. 1}
providers: {sector: oots}
requests_per_hour: 10
evidence:
  classification: urn:proef:adres
  conforms_to: urn:proef:adresmodel
  countries: [DE, FR]
  procedures: [T1, T2]
  preview: optional
  query: "query ($bsn: BSN!) { adres(bsn: $bsn) { straat } }"
  template: <Straat>{{ adres.straat }}</Straat>
scopes:
  adres:
    source: register
    query: adres
    arguments: {bsn: bsn}
    fields:
      straat: {purpose: Het adres aantonen}
