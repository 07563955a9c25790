# The laws and sectors that a service may name.
laws:
  Wet BRP art. 3.5:
    nl: Verstrekking uit de basisregistratie personen aan een overheidsorgaan
    en: Supplying data from the population register to a government body
  Verordening (EU) 2018/1724 art. 14:
    nl: Uitwisseling van bewijs tussen lidstaten, op uitdrukkelijk verzoek van de persoon (SDG-verordening)
    en: Exchanging evidence between member states, at the person's explicit request (SDG Regulation)
sectors:
  hypotheekverleners: {nl: Hypotheekverleners, en: Mortgage lenders}
  hypotheekadviseurs: {nl: Hypotheekadviseurs, en: Mortgage advisers}
  gemeenten: {nl: Gemeenten, en: Municipalities}
  oots: {nl: Bevoegde instanties in de lidstaten, en: Competent authorities in the member states}
  qtsps: {nl: Gekwalificeerde vertrouwensdienstverleners, en: Qualified trust service providers}
sources:
  belastingdienst: Belastingdienst
  bkr: {nl: BKR (kredietregistratie), en: BKR (credit register)}
  brp: {nl: Basisregistratie Personen, en: Personal Records Database}
  duo: {nl: DUO (studieschuld), en: DUO (student debt)}
  login: {nl: Uw inlogdienst, en: Your login service}
  uwv: {nl: UWV (werk en inkomen), en: UWV (work and income)}
parameters:
  jaar: {nl: Jaar, en: Year}
