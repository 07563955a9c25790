service: hypotheekbeheer
name: {nl: Hypotheekbeheer, en: Managing a mortgage}
purpose: {nl: Herzien van een lopende hypotheek, en: Reviewing a running mortgage}
processing_activity: https://register.example/verwerkingen/hypotheekbeheer
basis: consent
providers: {sector: hypotheekverleners}
bsn: never
consent_days: 90
retention_days: 2555
requests_per_hour: 100000000
scopes:
  "bd:ib:{jaar}":
    source: belastingdienst
    query: inkomensgegevens
    parameters: {jaar: [2024, 2025]}
    arguments:
      input.consentId: consent
      input.belastingjaren: {within: jaar}
    fields:
      belastingjaar:
        required: true
        label: {nl: Belastingjaar, en: Tax year}
        purpose: {nl: Weten over welk jaar het inkomen gaat, en: Knowing which year the income is for}
      verzamelinkomen:
        required: true
        label: {nl: Verzamelinkomen, en: Total income}
        purpose: {nl: Zien of de lasten nog passen, en: Seeing whether the payments still fit}
      inkomenUitBox1:
        label: {nl: Inkomen uit werk en woning, en: Income from work and home}
        purpose: {nl: Het vaste deel van het inkomen bepalen, en: Finding the steady part of the income}
      peilDatum:
        label: {nl: Peildatum, en: Reference date}
        purpose: {nl: Zien hoe recent het inkomen is vastgesteld, en: Seeing how recently the income was set}
      grondslag.code:
        label: {nl: Soort aanslag (code), en: Kind of assessment (code)}
        purpose: {nl: Zien of het inkomen vaststaat, en: Seeing whether the income is final}
      grondslag.omschrijving:
        label: {nl: Soort aanslag, en: Kind of assessment}
        purpose: {nl: Aan u uitleggen waarop het inkomen berust, en: Explaining to you what the income rests on}
  "bd:pseudoniem":
    source: belastingdienst
    query: pseudoniem
    arguments: {consentId: consent}
    fields:
      versleuteld:
        required: true
        label: {nl: Pseudoniem, en: Pseudonym}
        purpose: {nl: U herkennen zonder uw BSN, en: Recognising you without your BSN}
