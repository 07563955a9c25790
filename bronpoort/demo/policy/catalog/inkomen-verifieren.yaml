# A QTSP has values checked that the person gave it. It learns whether they match, and no more.
service: inkomen-verifieren
name: {nl: Inkomen laten controleren, en: Having your income checked}
purpose: {nl: Controleren of uw opgave klopt met de bron, en: Checking what you stated against the source}
processing_activity: https://register.example/verwerkingen/inkomen-verifieren
basis: verification
providers: {sector: qtsps}
consent_days: 1
verification:
  attempts: 3
  attributes:
    "https://register.example/attributen/inkomen/2025":
      query: |
        query ($consent: UUID!) {
          inkomen: inkomensgegevens(input: {consentId: $consent, belastingjaren: [2025]}) {
            belastingjaar
            verzamelinkomen
          }
        }
    "https://register.example/attributen/grondslag/2025":
      query: |
        query ($consent: UUID!) {
          inkomen: inkomensgegevens(input: {consentId: $consent, belastingjaren: [2025]}) {
            grondslag { omschrijving }
          }
        }
scopes:
  "bd:ib:{jaar}":
    source: belastingdienst
    query: inkomensgegevens
    parameters: {jaar: [2025]}
    arguments:
      input.consentId: consent
      input.belastingjaren: {within: jaar}
    fields:
      belastingjaar:
        required: true
        label: {nl: Belastingjaar, en: Tax year}
        purpose: {nl: Controleren over welk jaar het gaat, en: Checking which year it is for}
      verzamelinkomen:
        required: true
        label: {nl: Verzamelinkomen, en: Total income}
        purpose: {nl: Het opgegeven inkomen controleren, en: Checking the income that you stated}
      grondslag.omschrijving:
        label: {nl: Soort aanslag, en: Kind of assessment}
        purpose: {nl: Controleren waarop het inkomen berust, en: Checking what the income rests on}
