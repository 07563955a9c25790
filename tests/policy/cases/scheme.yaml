# The scheme authority's services. Party 1 is an authentication service, 2 is on every list, 3 on none.
base: keys
cases:
  - description: own pseudonym keys
    allow: {identify: [], hide_bsn: false, scheme: true}
  - description: own keys without being on any list
    change: &nobody {subject/id: "00000009000000000003", grant/peer: "00000009000000000003"}
    allow: true
  - description: an identity key off the BSN list
    change: {read/fields: [geefSleutelMateriaal.identiteitSleutel]}
    refuse: [POLICY_DENIED caller_bsn_list geefSleutelMateriaal]
  - description: an identity key on the BSN list
    change:
      <<: &listed {subject/id: "00000009000000000002", grant/peer: "00000009000000000002"}
      read/fields: [geefSleutelMateriaal.identiteitSleutel]
    allow: true
  - description: keys through an approved integrator
    change:
      party/integrator: "00000009000000000007"
      grant/peer: "00000009000000000007"
      grant/delegator: "00000009000000000001"
    refuse: [POLICY_DENIED own_keys geefSleutelMateriaal]
  - description: a root field that the scheme does not have
    change: {read/query: anders, read/fields: [anders.iets], read/calls: [{field: anders, arguments: {}}]}
    refuse: [POLICY_DENIED scheme_operation anders]
  - description: activation by an authentication service
    base: activation
    allow: {identify: [], hide_bsn: false, scheme: true}
  - description: activation by another party
    base: activation
    change: *nobody
    refuse: [POLICY_DENIED authentication_service geefPolymorfPseudoniem]
  - description: a uniqueness id from an authentication service
    base: activation
    change: {arguments/uniquenessId: DE/NL/1}
    refuse: [POLICY_DENIED berichtenservice geefPolymorfPseudoniem]
  - description: an encrypted BSN from an authentication service
    base: activation
    change: {arguments/versleuteldBsn: AAAA}
    refuse: [POLICY_DENIED berichtenservice geefPolymorfPseudoniem]
  - description: a uniqueness id from a berichtenservice
    base: activation
    change: {<<: *listed, arguments/uniquenessId: DE/NL/1}
    allow: true
  - description: an identity for a recipient on the BSN list
    base: transformation
    allow: true
  - description: transformation by another party
    base: transformation
    change: *nobody
    refuse: [POLICY_DENIED authentication_service geefEncryptedPseudoniem]
  - description: an identity for another recipient, though the caller is on the list
    base: transformation
    change: {<<: *listed, arguments/ontvanger: "00000009000000000003"}
    refuse: [POLICY_DENIED recipient_bsn_list geefEncryptedPseudoniem]
  - description: a pseudonym for that recipient
    base: transformation
    change: {arguments/ontvanger: "00000009000000000003", read/fields: [geefEncryptedPseudoniem.pseudoniem]}
    allow: true
  - description: a namesake from an authentication service
    change: &namesake
      read/query: registreerNaamgenoot
      read/fields: [registreerNaamgenoot.volgnummer]
      read/calls: [{field: registreerNaamgenoot, arguments: {}}]
    refuse: [POLICY_DENIED registration_desk registreerNaamgenoot]
  - description: a namesake from a desk
    change: {<<: [*namesake, *listed]}
    allow: true
  - description: a number of the caller's sector
    base: sector_id
    allow: true
  - description: a number of another sector
    base: sector_id
    change: {arguments/sector: zorg}
    refuse: [POLICY_DENIED sector_member geefSectorId]
  - description: a sector without the service
    base: sector_id
    change: {arguments/sector: banken}
    refuse: [POLICY_DENIED sector_id geefSectorId]
