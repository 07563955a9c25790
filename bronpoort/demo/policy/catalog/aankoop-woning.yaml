service: aankoop-woning
name: {nl: Aankoop woning, en: Buying a home}
purpose: {nl: Beoordelen van een hypotheekaanvraag, en: Assessing a mortgage application}
processing_activity: https://register.example/verwerkingen/aankoop-woning
basis: consent
providers: {sector: [hypotheekverleners, hypotheekadviseurs]}
integrators: ["00000099000000000004"]
bsn: never
assurance: substantial
consent_days: 30
retention_days: 365
requests_per_hour: 100000000  # High enough for a load test.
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
        purpose: {nl: De maximale lening bepalen, en: Setting the highest loan}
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
  "duo:studieschuld":
    source: duo
    query: studieschuld
    arguments: {input.consentId: consent}
    fields:
      hoofdsom:
        label: {nl: Oorspronkelijke studieschuld, en: Original student debt}
        purpose: {nl: De schuld meewegen in de leennorm, en: Weighing the debt in the lending norm}
      openstaandSaldo:
        label: {nl: Openstaande studieschuld, en: Remaining student debt}
        purpose: {nl: Zien hoe lang u nog aflost, en: Seeing how long you will be repaying}
      maandbedrag:
        required: true
        label: {nl: Maandbedrag studieschuld, en: Monthly repayment}
        purpose: {nl: Uw vaste lasten bepalen, en: Finding your fixed costs}
  "uwv:inkomen":
    source: uwv
    query: inkomen
    arguments: {input.consentId: consent}
    fields:
      brutoJaarinkomen:
        required: true
        label: {nl: Bruto jaarinkomen, en: Gross yearly income}
        purpose: {nl: Uw huidige inkomen bepalen, en: Finding your present income}
      dienstverbanden.werkgever:
        label: {nl: Werkgever, en: Employer}
        purpose: {nl: Uw dienstverband bevestigen, en: Confirming your employment}
      dienstverbanden.begindatum:
        label: {nl: In dienst sinds, en: Employed since}
        purpose: {nl: Zien hoe bestendig uw inkomen is, en: Seeing how steady your income is}
      dienstverbanden.soortContract:
        label: {nl: Soort contract, en: Kind of contract}
        purpose: {nl: Zien of uw inkomen doorloopt, en: Seeing whether your income will continue}
  "bkr:registratie":
    source: bkr
    query: kredietregistraties
    arguments: {input.consentId: consent}
    fields:
      soort:
        label: {nl: Soort krediet, en: Kind of credit}
        purpose: {nl: Zien hoe de lening meetelt, en: Seeing how the loan counts}
      bedrag:
        required: true
        label: {nl: Bedrag van het krediet, en: Amount of the credit}
        purpose: {nl: Uw andere leningen meewegen, en: Weighing your other loans}
      achterstand:
        required: true
        label: {nl: Betalingsachterstand, en: Arrears}
        purpose: {nl: Voorkomen dat u te veel leent, en: Keeping you from borrowing too much}
