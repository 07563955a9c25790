# Arguments of nested fields.
base: dossier
cases:
  - description: each within its list
    allow: true
  - description: a value outside the list
    change: {nested/aanslagen(jaar): 2023}
    refuse: [ARGUMENT_NOT_PERMITTED within_list dossier.aanslagen aanslagen(jaar)]
  - description: left out
    change: {nested: {}}
    refuse: [ARGUMENT_NOT_PERMITTED within_list dossier.aanslagen aanslagen(jaar)]
  - description: not named
    change: {nested/aanslagen(sorteer): bedrag}
    refuse: [ARGUMENT_NOT_PERMITTED unnamed dossier.aanslagen aanslagen(sorteer)]
  - description: a fault bars fields at any depth below it
    change: {nested/aanslagen(jaar): 2023, read/fields: [dossier.aanslagen.regels.tekst]}
    refuse: [ARGUMENT_NOT_PERMITTED within_list dossier.aanslagen aanslagen(jaar)]
  - description: a fault of the root field bars them all
    change: {arguments/consentId: c2}
    refuse: [ARGUMENT_NOT_PERMITTED consent dossier consentId]
  - description: a fault bars no field whose name merely starts alike
    change: {nested/aanslagen(jaar): 2023, read/fields: [dossier.aanslagenTotaal]}
    allow: true
  - description: a leaf's own argument
    change:
      read/calls/3: {field: dossier.naam, arguments: {naam(vorm): kort}}
    refuse: [ARGUMENT_NOT_PERMITTED unnamed dossier.naam naam(vorm)]
  - description: the same field twice, both right
    change:
      read/calls/3: {field: dossier.aanslagen, arguments: {aanslagen(jaar): 2025}}
    allow: true
  - description: the same field twice, one wrong
    change:
      read/calls/3: {field: dossier.aanslagen, arguments: {aanslagen(jaar): 2023}}
    refuse: [ARGUMENT_NOT_PERMITTED within_list dossier.aanslagen aanslagen(jaar)]
  - description: the same field twice, once without
    change:
      read/calls/3: {field: dossier.aanslagen, arguments: {}}
    refuse: [ARGUMENT_NOT_PERMITTED within_list dossier.aanslagen aanslagen(jaar)]
  - description: another scope's list for its own field
    change: {nested/aanslagen(jaar): 2020, read/fields: [dossier.naam, dossier.aanslagen.datum]}
    allow: true
  - description: another scope's list for this scope's field
    change: {nested/aanslagen(jaar): 2020}
    refuse: [ARGUMENT_NOT_PERMITTED within_list dossier.aanslagen aanslagen(jaar)]
  - description: text beyond ASCII
    change:
      read/calls/2/arguments/aanslagen.regels(filters[].soorten): [één]
    allow: true
  - description: the same letters, composed otherwise
    change:
      read/calls/2/arguments/aanslagen.regels(filters[].soorten): ["e\u0301e\u0301n"]
    refuse:
      - ARGUMENT_NOT_PERMITTED within_list dossier.aanslagen.regels aanslagen.regels(filters[].soorten)
  - description: an allowed value with more after a NUL
    change:
      read/calls/2/arguments/aanslagen.regels(filters[].soorten): ["rente\0x"]
    refuse:
      - ARGUMENT_NOT_PERMITTED within_list dossier.aanslagen.regels aanslagen.regels(filters[].soorten)
  - description: a list in each of several input objects
    change:
      read/calls/2/arguments/aanslagen.regels(filters[].soorten): [[rente], [één, rente]]
    allow: true
  - description: one of those lists with a wrong value
    change:
      read/calls/2/arguments/aanslagen.regels(filters[].soorten): [[rente], [boete]]
    refuse:
      - ARGUMENT_NOT_PERMITTED within_list dossier.aanslagen.regels aanslagen.regels(filters[].soorten)
  - description: one of those lists empty
    change:
      read/calls/2/arguments/aanslagen.regels(filters[].soorten): [[rente], []]
    refuse:
      - ARGUMENT_NOT_PERMITTED within_list dossier.aanslagen.regels aanslagen.regels(filters[].soorten)
