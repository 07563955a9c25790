# The allowlist, and scopes that must not combine.
base: income
cases:
  - description: every field of a scope
    change: {read/fields: [inkomen.loon, inkomen.grondslag.code]}
    allow: true
  - description: fields outside the catalog are all named
    change: {read/fields: [inkomen.loon, inkomen.a, inkomen.grondslag.b]}
    refuse:
      - FIELD_NOT_PERMITTED catalog inkomen.a
      - FIELD_NOT_PERMITTED catalog inkomen.grondslag.b
  - description: a name that starts like an allowed one
    change: {read/fields: [inkomen.loonbeslag]}
    refuse: [FIELD_NOT_PERMITTED catalog inkomen.loonbeslag]
  - description: another letter case
    change: {read/fields: [inkomen.Loon]}
    refuse: [FIELD_NOT_PERMITTED catalog inkomen.Loon]
  - description: a field below an allowed one
    change: {read/fields: [inkomen.loon.bron]}
    refuse: [FIELD_NOT_PERMITTED catalog inkomen.loon.bron]
  - description: the parent of an allowed field
    change: {read/fields: [inkomen.grondslag]}
    refuse: [FIELD_NOT_PERMITTED catalog inkomen.grondslag]
  - description: the type of an object with an allowed field
    change: {read/fields: [inkomen.__typename, inkomen.grondslag.__typename]}
    allow: true
  - description: the type of any other object
    change: {read/fields: [inkomen.partner.__typename]}
    refuse: [FIELD_NOT_PERMITTED catalog inkomen.partner.__typename]
  - description: a type needs its scope's arguments too
    change: {read/fields: [inkomen.__typename], arguments/input.jaren: [2020]}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: a root field outside the catalog
    change: {read/query: alles, read/calls/0/field: alles, read/fields: [alles.loon]}
    refuse: [FIELD_NOT_PERMITTED catalog alles.loon]
  - description: the same root field at another source
    change: {resource/id: studie, grant/source: studie}
    refuse: [FIELD_NOT_PERMITTED catalog inkomen.loon]
  - description: one consent spans sources
    change:
      resource/id: studie
      grant/source: studie
      read/query: studieschuld
      read/fields: [studieschuld.saldo]
      read/calls: [{field: studieschuld, arguments: {consentId: c1}}]
    allow: true
  - description: a scope that the person left out
    change: {consent/scopes: ["vermogen:2025"]}
    refuse: [FIELD_NOT_PERMITTED consent inkomen.loon]
  - description: a consent without scopes
    change: {consent/scopes: []}
    refuse: [FIELD_NOT_PERMITTED consent inkomen.loon]
  - description: a scope's template is no scope
    change: {consent/scopes: ["loon:{jaar}"]}
    refuse: [FIELD_NOT_PERMITTED consent inkomen.loon]
  - description: a consent cannot add a year to the catalog
    change: {consent/scopes: ["loon:2023", "loon:2024"], arguments/input.jaren: [2023]}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: a consent cannot add a scope to the catalog
    base: review
    change: {read/fields: [inkomen.vermogen], arguments/input.jaren: [2025]}
    refuse: [FIELD_NOT_PERMITTED catalog inkomen.vermogen]
  - description: two scopes that both accept the year
    change: {read/fields: [inkomen.loon, inkomen.vermogen], arguments/input.jaren: [2025]}
    allow: true
  - description: one scope's field with the other's year
    change: {arguments/input.jaren: [2023]}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: both scopes' fields with a year of one
    change: {read/fields: [inkomen.loon, inkomen.vermogen]}
    refuse: [ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren]
  - description: one scope's field with the other's filter
    change: {arguments/input.jaren: [2025], arguments/input.boven: 1000}
    refuse: [ARGUMENT_NOT_PERMITTED unnamed inkomen input.boven]
  - description: that filter in its own scope
    change: {read/fields: [inkomen.vermogen], arguments/input.jaren: [2025], arguments/input.boven: 1000}
    allow: true
  - description: a BSN field that the catalog lists for a service without the right
    base: dossier
    change: {read/fields: [dossier.bsn], read/bsn_fields: [dossier.bsn]}
    refuse: [FIELD_NOT_PERMITTED bsn dossier.bsn]
  - description: a BSN argument for a service without the right
    base: count
    change: {arguments/bsn: "*********", read/bsn_arguments: [bsn]}
    refuse: [FIELD_NOT_PERMITTED bsn bsn]
  - description: a BSN field with the right
    base: address
    change: {read/fields: [adres.bsn], read/bsn_fields: [adres.bsn]}
    allow: true
  - description: a wrong field and a wrong year are both told
    change: {read/fields: [inkomen.loon, inkomen.a], arguments/input.jaren: [2020]}
    refuse:
      - ARGUMENT_NOT_PERMITTED within_scope inkomen input.jaren
      - FIELD_NOT_PERMITTED catalog inkomen.a
