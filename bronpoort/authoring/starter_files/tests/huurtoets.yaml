# Whatever a scenario leaves out is as good as it can be: a listed provider, a grant, a consent for every scope.
scenarios:
  - name: a landlord reads the income
    service: huurtoets
    query: "query ($c: UUID!) { inkomen(consentId: $c, jaren: [2025]) { jaar bedrag } }"
    expect: allowed

  - name: but not the employer
    service: huurtoets
    query: "query ($c: UUID!) { inkomen(consentId: $c, jaren: [2025]) { werkgever } }"
    expect: FIELD_NOT_PERMITTED
    fields: [inkomen.werkgever]

  - name: nor a year that the person did not agree to
    service: huurtoets
    consent: {scopes: ["inkomen:2025"]}
    query: "query ($c: UUID!, $j: [Int!]) { inkomen(consentId: $c, jaren: $j) { bedrag } }"
    variables: {j: [2024, 2025]}
    expect: ARGUMENT_NOT_PERMITTED

  - name: another sector gets nothing
    service: huurtoets
    caller: {sectors: [banken]}
    query: "query ($c: UUID!) { inkomen(consentId: $c, jaren: [2025]) { bedrag } }"
    expect: GRANT_INACTIVE
