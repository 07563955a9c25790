# Evidence for a procedure in another member state, over the Once-Only Technical System.
service: inkomensbewijs
name: {nl: Inkomensbewijs, en: Proof of income}
purpose:
  nl: Uw inkomen aantonen in een procedure in een andere lidstaat
  en: Proving your income in a procedure in another member state
processing_activity: https://register.example/verwerkingen/inkomensbewijs
basis: {law: Verordening (EU) 2018/1724 art. 14}
providers: {sector: oots}
evidence:
  # Both are made up. Real ones come from the Evidence Broker and the Semantic Repository.
  classification: https://sr.oots.tech.ec.europa.eu/evidencetypeclassifications/NL/00000000-0000-4000-8000-000000000001
  conforms_to: https://sr.oots.tech.ec.europa.eu/distributions/example-income-1.0.0
  valid_days: 90
  query: |
    query ($bsn: BSN!) {
      inkomen: inkomensgegevens(input: {burgerservicenummer: $bsn, belastingjaren: [2024, 2025]}) {
        belastingjaar
        verzamelinkomen
        peilDatum
      }
    }
  template: |
    <IncomeEvidence xmlns="https://register.example/bewijzen/inkomen">
      <TaxYear for-each="inkomen" year="{{ inkomen.belastingjaar }}">
        <TotalIncome for-each="inkomen.verzamelinkomen" currency="EUR">{{ inkomen.verzamelinkomen }}</TotalIncome>
        <AssessedOn for-each="inkomen.peilDatum">{{ inkomen.peilDatum }}</AssessedOn>
      </TaxYear>
    </IncomeEvidence>
scopes:
  "bd:ib:{jaar}":
    source: belastingdienst
    query: inkomensgegevens
    parameters: {jaar: [2024, 2025]}
    arguments:
      input.burgerservicenummer: bsn
      input.belastingjaren: {within: jaar}
    fields:
      belastingjaar:
        label: {nl: Belastingjaar, en: Tax year}
        purpose: {nl: Tonen over welk jaar het inkomen gaat, en: Showing which year the income is for}
      verzamelinkomen:
        label: {nl: Verzamelinkomen, en: Total income}
        purpose: {nl: Uw totale inkomen aantonen, en: Proving your total income}
      peilDatum:
        label: {nl: Peildatum, en: Reference date}
        purpose: {nl: Tonen wanneer het inkomen is vastgesteld, en: Showing when the income was set}
