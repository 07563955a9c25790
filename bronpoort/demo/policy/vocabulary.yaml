# The laws and sectors that a service may name.
laws:
  Wet BRP art. 3.5:
    nl: Verstrekking uit de basisregistratie personen aan een overheidsorgaan
    en: Supplying data from the population register to a government body
sectors:
  hypotheekverleners: {nl: Hypotheekverleners, en: Mortgage lenders}
  hypotheekadviseurs: {nl: Hypotheekadviseurs, en: Mortgage advisers}
  gemeenten: {nl: Gemeenten, en: Municipalities}
