# A credential for the person's own wallet. The provider is the installation itself.
service: inkomensverklaring
name: {nl: Inkomensverklaring 2025, en: Income statement 2025}
purpose: {nl: Uw inkomen zelf kunnen aantonen met uw wallet, en: Proving your income yourself with your wallet}
processing_activity: https://register.example/verwerkingen/inkomensverklaring
basis: own_request
providers: {oin: "00000099000000000100"}
consent_days: 1
credential:
  vct: https://register.example/attestaties/inkomensverklaring
  doctype: example.register.inkomensverklaring.1
  valid_days: 365
  query: |
    query ($consent: UUID!) {
      inkomen: inkomensgegevens(input: {consentId: $consent, belastingjaren: [2025]}) {
        belastingjaar
        verzamelinkomen
        inkomenUitBox1
        peilDatum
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
        purpose: {nl: Tonen over welk jaar het inkomen gaat, en: Showing which year the income is for}
      verzamelinkomen:
        required: true
        label: {nl: Verzamelinkomen, en: Total income}
        purpose: {nl: Uw totale inkomen aantonen, en: Proving your total income}
      inkomenUitBox1:
        label: {nl: Inkomen uit werk en woning, en: Income from work and home}
        purpose: {nl: Het vaste deel van uw inkomen aantonen, en: Proving the steady part of your income}
      peilDatum:
        label: {nl: Peildatum, en: Reference date}
        purpose: {nl: Tonen wanneer het inkomen is vastgesteld, en: Showing when the income was set}
