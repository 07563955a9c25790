scenarios:
  - name: a lender reads the income
    service: aankoop-woning
    source: belastingdienst
    query: &income >
      query ($c: UUID!, $j: [Int!]!) {
        inkomensgegevens(input: {consentId: $c, belastingjaren: $j}) { belastingjaar verzamelinkomen }
      }
    variables: {j: [2024, 2025]}
    expect: allowed

  - name: a revoked consent and a wrong year
    service: aankoop-woning
    source: belastingdienst
    consent: {status: revoked}
    query: *income
    variables: {j: [2023]}
    expect: CONSENT_REVOKED

  - name: a consent for buying does not cover managing
    service: hypotheekbeheer
    consent: {service: aankoop-woning}
    query: *income
    variables: {j: [2025]}
    expect: PURPOSE_MISMATCH

  - name: a gemeente asks in its own name only
    service: adresonderzoek
    caller: {oin: "00000099000000000003", sectors: gemeenten}
    query: >
      { adresgegevens(input: {burgerservicenummer: "999990019", oin: "00000099000000000001",
          wettelijkeGrondslag: "Wet BRP art. 3.5"}) { straat } }
    expect: ARGUMENT_NOT_PERMITTED
