# A made-up service, to be replaced by your own. One file for each service.
service: huurtoets
name: {nl: Huurtoets, en: Rent check}
purpose: {nl: Toetsen of een huurwoning bij het inkomen past, en: Checking that a rented home fits the income}
processing_activity: https://register.example/verwerkingen/huurtoets
basis: consent
providers: {sector: verhuurders}
bsn: never
consent_days: 14
retention_days: 90
scopes:
  "inkomen:{jaar}":
    source: voorbeeld
    query: inkomen
    parameters: {jaar: [2024, 2025]}
    arguments:
      consentId: consent
      jaren: {within: jaar}
    fields:
      jaar: {purpose: Weten over welk jaar het inkomen gaat}
      bedrag: {purpose: Het inkomen met de huurgrens vergelijken}
