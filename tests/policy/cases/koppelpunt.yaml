base: linking
cases:
  - description: the berichtenservice at the edge
    allow: {identify: [], hide_bsn: false, scheme: true}
  - description: the same party with a grant
    change: {party/edge: !absent }
    refuse: [POLICY_DENIED koppelpunt valideerPersoonsgegevens]
  - description: a provider by its sector only
    change: {subject/id: "00000009000000000002"}
    refuse: [POLICY_DENIED koppelpunt valideerPersoonsgegevens]
  - description: another edge
    change: {party/edge: etd, context/grant: !absent }
    refuse: [GRANT_INACTIVE edge]
  - description: this edge at another service
    base: address
    change: {party/edge: koppelpunt, context/grant: !absent }
    refuse: [GRANT_INACTIVE edge]
