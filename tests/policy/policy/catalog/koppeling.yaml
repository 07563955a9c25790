service: koppeling
name: Koppeling
purpose: Een BSN vinden
processing_activity: urn:test:koppeling
basis: {law: Proefwet art. 1}
providers: {sector: gemeenten, oin: "00000009000000000001"}
bsn: allowed
scopes:
  koppeling:
    source: koppelpunt
    query: valideerPersoonsgegevens
    arguments: {uniquenessId: given}
    fields:
      status: {purpose: Proef}
