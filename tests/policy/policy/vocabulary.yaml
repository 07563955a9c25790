laws:
  Proefwet art. 1: Een verzonnen wet
sectors:
  banken: Banken
  gemeenten: Gemeenten
