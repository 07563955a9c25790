scenarios:
  - name: a person fetches their income statement
    service: inkomensverklaring
    query: &income >
      query ($consent: UUID!) {
        inkomensgegevens(input: {consentId: $consent, belastingjaren: [2025]}) { belastingjaar verzamelinkomen }
      }
    expect: allowed

  - name: no grant opens the income statement
    service: inkomensverklaring
    edge: fsc
    query: *income
    expect: GRANT_INACTIVE

  - name: a lender's consent is no approval
    service: inkomensverklaring
    consent: {service: aankoop-woning}
    query: *income
    expect: CONSENT_NOT_FOUND

  - name: a QTSP's last attempt
    service: inkomen-verifieren
    attempt: 3
    query: *income
    expect: allowed

  - name: one attempt too many
    service: inkomen-verifieren
    attempt: 4
    query: *income
    expect: ATTEMPTS_USED

  - name: a QTSP that has left the trusted list
    service: inkomen-verifieren
    listed: false
    query: *income
    expect: GRANT_INACTIVE

  - name: a field that the person unticked cannot be verified
    service: inkomen-verifieren
    consent: {unticked: inkomensgegevens.grondslag.omschrijving}
    query: >
      query ($consent: UUID!) {
        inkomensgegevens(input: {consentId: $consent, belastingjaren: [2025]}) { grondslag { omschrijving } }
      }
    expect: FIELD_NOT_PERMITTED
    fields: inkomensgegevens.grondslag.omschrijving
