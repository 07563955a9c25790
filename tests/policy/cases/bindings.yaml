# Each kind of binding on a root field.
base: address
cases:
  - description: consent, in a list
    base: income
    change: {arguments/input.consentId: [c1]}
    allow: true
  - description: consent, absent
    base: income
    change: {arguments/input.consentId: !absent }
    refuse: [ARGUMENT_NOT_PERMITTED consent inkomen input.consentId]
  - description: consent, null
    base: income
    change: {arguments/input.consentId: null}
    refuse: [ARGUMENT_NOT_PERMITTED consent inkomen input.consentId]
  - description: consent, an empty list
    base: income
    change: {arguments/input.consentId: []}
    refuse: [ARGUMENT_NOT_PERMITTED consent inkomen input.consentId]
  - description: consent, another id
    base: income
    change: {arguments/input.consentId: c2}
    refuse: [ARGUMENT_NOT_PERMITTED consent inkomen input.consentId]
  - description: consent, a number
    base: income
    change: {arguments/input.consentId: 1}
    refuse: [ARGUMENT_NOT_PERMITTED consent inkomen input.consentId]
  - description: within_scope, all years
    base: income
    change: {arguments/input.jaren: [2024, 2025]}
    allow: true
  - description: within_scope, not in a list
    base: income
    change: {arguments/input.jaren: 2024}
    allow: true
  - description: within_scope, as text
    base: income
    change: {arguments/input.jaren: ["2024"]}
    allow: true
  - description: within_scope, as a float
    base: income
    change: {arguments/input.jaren: [2024.0]}
    allow: true
  - description: within_scope, absent
    base: income
    change: {arguments/input.jaren: !absent }
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: within_scope, null
    base: income
    change: {arguments/input.jaren: null}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: within_scope, an empty list
    base: income
    change: {arguments/input.jaren: []}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: within_scope, one year too many
    base: income
    change: {arguments/input.jaren: [2024, 2020]}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: within_scope, a fraction
    base: income
    change: {arguments/input.jaren: [2024.5]}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: within_scope, a year plus 2^64
    base: income
    change: {arguments/input.jaren: [18446744073709553640]}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: within_scope, a boolean
    base: income
    change: {arguments/input.jaren: true}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: within_scope, an object
    base: income
    change: {arguments/input.jaren: {a: 2024}}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: within_scope, a null among the years
    base: income
    change: {arguments/input.jaren: [2024, null]}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: within_list, as text
    change: {arguments/geheim: "false"}
    allow: true
  - description: within_list, absent
    change: {arguments/geheim: !absent }
    refuse: [ARGUMENT_NOT_PERMITTED within_list adres geheim]
  - description: within_list, null
    change: {arguments/geheim: null}
    refuse: [ARGUMENT_NOT_PERMITTED within_list adres geheim]
  - description: within_list, an empty list
    change: {arguments/geheim: []}
    refuse: [ARGUMENT_NOT_PERMITTED within_list adres geheim]
  - description: within_list, another value
    change: {arguments/geheim: true}
    refuse: [ARGUMENT_NOT_PERMITTED within_list adres geheim]
  - description: within_list, zero for false
    change: {arguments/geheim: 0}
    refuse: [ARGUMENT_NOT_PERMITTED within_list adres geheim]
  - description: oin, absent
    change: {arguments/oin: !absent }
    refuse: [ARGUMENT_NOT_PERMITTED oin adres oin]
  - description: oin, null
    change: {arguments/oin: null}
    refuse: [ARGUMENT_NOT_PERMITTED oin adres oin]
  - description: oin, an empty list
    change: {arguments/oin: []}
    refuse: [ARGUMENT_NOT_PERMITTED oin adres oin]
  - description: oin, another party's
    change: {arguments/oin: "00000009000000000002"}
    refuse: [ARGUMENT_NOT_PERMITTED oin adres oin]
  - description: oin, as a number
    change: {arguments/oin: 9000000000001}
    refuse: [ARGUMENT_NOT_PERMITTED oin adres oin]
  - description: legal_basis, absent
    change: {arguments/wet: !absent }
    refuse:
      - ARGUMENT_NOT_PERMITTED legal_basis adres wet
      - NO_LEGAL_BASIS named_law
  - description: legal_basis, null
    change: {arguments/wet: null}
    refuse:
      - ARGUMENT_NOT_PERMITTED legal_basis adres wet
      - NO_LEGAL_BASIS named_law
  - description: legal_basis, an empty list
    change: {arguments/wet: []}
    refuse:
      - ARGUMENT_NOT_PERMITTED legal_basis adres wet
      - NO_LEGAL_BASIS named_law
  - description: legal_basis, another law
    change: {arguments/wet: Proefwet art. 2}
    refuse:
      - ARGUMENT_NOT_PERMITTED legal_basis adres wet
      - NO_LEGAL_BASIS named_law
  - description: legal_basis, a boolean
    change: {arguments/wet: true}
    refuse:
      - ARGUMENT_NOT_PERMITTED legal_basis adres wet
      - NO_LEGAL_BASIS named_law
  - description: claim, absent
    change: {arguments/gemeente: !absent }
    refuse: [ARGUMENT_NOT_PERMITTED claim adres gemeente]
  - description: claim, null
    change: {arguments/gemeente: null}
    refuse: [ARGUMENT_NOT_PERMITTED claim adres gemeente]
  - description: claim, an empty list
    change: {arguments/gemeente: []}
    refuse: [ARGUMENT_NOT_PERMITTED claim adres gemeente]
  - description: claim, another value
    change: {arguments/gemeente: "0363"}
    refuse: [ARGUMENT_NOT_PERMITTED claim adres gemeente]
  - description: claim, as a number
    change: {arguments/gemeente: 599}
    refuse: [ARGUMENT_NOT_PERMITTED claim adres gemeente]
  - description: bsn, absent
    change: {arguments/bsn: !absent }
    refuse: [ARGUMENT_NOT_PERMITTED bsn adres bsn]
  - description: bsn, null
    change: {arguments/bsn: null}
    refuse: [ARGUMENT_NOT_PERMITTED bsn adres bsn]
  - description: bsn, an empty list
    change: {arguments/bsn: []}
    refuse: [ARGUMENT_NOT_PERMITTED bsn adres bsn]
  - description: given, false
    change: {arguments/reden: false}
    allow: true
  - description: given, zero
    change: {arguments/reden: 0}
    allow: true
  - description: given, an object
    change: {arguments/reden: {a: 1}}
    allow: true
  - description: given, absent
    change: {arguments/reden: !absent }
    refuse: [ARGUMENT_NOT_PERMITTED given adres reden]
  - description: given, null
    change: {arguments/reden: null}
    refuse: [ARGUMENT_NOT_PERMITTED given adres reden]
  - description: given, an empty list
    change: {arguments/reden: []}
    refuse: [ARGUMENT_NOT_PERMITTED given adres reden]
  - description: given, empty text
    change: {arguments/reden: ""}
    refuse: [ARGUMENT_NOT_PERMITTED given adres reden]
  - description: given, an empty object
    change: {arguments/reden: {}}
    refuse: [ARGUMENT_NOT_PERMITTED given adres reden]
  - description: given, a list of an empty list
    change: {arguments/reden: [[]]}
    refuse: [ARGUMENT_NOT_PERMITTED given adres reden]
  - description: given, a null deep in a list
    change: {arguments/reden: [[x, null]]}
    refuse: [ARGUMENT_NOT_PERMITTED given adres reden]
  - description: given, a number that no engine can hold
    change: {arguments/reden: .inf}
    refuse: [ARGUMENT_NOT_PERMITTED given adres reden]
  - description: within_scope, a year that the person left out
    base: income
    change: {consent/scopes: ["loon:2025"]}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: within_scope, every year under a law
    base: count
    change: {arguments/jaar: [2024, 2025]}
    allow: true
  - description: within_scope, no other year under a law
    base: count
    change: {arguments/jaar: 2023}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope aantal jaar]
  - description: claim, one of several
    change: {party/claims/gemeentecode: ["0363", "0599"]}
    allow: true
  - description: claim, none registered
    change: {party/claims: {}}
    refuse: [ARGUMENT_NOT_PERMITTED claim adres gemeente]
  - description: claim, null on both sides
    change: {party/claims/gemeentecode: null, arguments/gemeente: null}
    refuse: [ARGUMENT_NOT_PERMITTED claim adres gemeente]
  - description: claim, empty on both sides
    change: {party/claims/gemeentecode: "", arguments/gemeente: ""}
    refuse: [ARGUMENT_NOT_PERMITTED claim adres gemeente]
  - description: bsn, a value that is no BSN
    change: {read/bsn_arguments: []}
    refuse: [ARGUMENT_NOT_PERMITTED bsn adres bsn]
  - description: free, a value
    change: {arguments/taal: nl}
    allow: true
  - description: free, null
    change: {arguments/taal: null}
    allow: true
  - description: free, an empty list
    change: {arguments/taal: []}
    allow: true
  - description: free, an object
    change: {arguments/taal: {a: [1]}}
    allow: true
  - description: unnamed, a value
    change: {arguments/sorteer: naam}
    refuse: [ARGUMENT_NOT_PERMITTED unnamed adres sorteer]
  - description: unnamed, null
    change: {arguments/sorteer: null}
    refuse: [ARGUMENT_NOT_PERMITTED unnamed adres sorteer]
  - description: unnamed, false
    change: {arguments/sorteer: false}
    refuse: [ARGUMENT_NOT_PERMITTED unnamed adres sorteer]
  - description: an input object left empty
    base: income
    change: {arguments: {input: {}}}
    refuse:
      - ARGUMENT_NOT_PERMITTED consent inkomen input.consentId
      - ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren
