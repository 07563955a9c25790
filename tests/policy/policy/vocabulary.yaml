laws:
  Proefwet art. 1: Een verzonnen wet
sectors:
  banken: Banken
  gemeenten: Gemeenten
  zorg: Zorg
  oots: Andere lidstaten
scheme:
  source: stelsel
  authentication_services: ["00000009000000000001", "00000009000000000002"]
  berichtenservices: "00000009000000000002"
  registration_desks: "00000009000000000002"
  bsn_list: "00000009000000000002"
  sector_ids: [gemeenten, zorg]
