version: 1
types:
  Adres:
    table: personen
    fields:
      eerder: {join: {bsn: bsn}, order: id}
  Verblijf:
    table: verblijven
queries:
  adresgegevens:
    arguments: {input.burgerservicenummer: bsn}
    ignore: [input.oin, input.wettelijkeGrondslag]
