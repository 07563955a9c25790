PRAGMA synchronous = OFF;
PRAGMA cache_size = -100000;
CREATE TABLE personen (bsn TEXT NOT NULL PRIMARY KEY, serial INTEGER, straat TEXT, huisnummer INTEGER);
CREATE TABLE verblijven (id INTEGER PRIMARY KEY, bsn TEXT NOT NULL, woonplaats TEXT);

WITH RECURSIVE serials (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM serials WHERE n + 1 < persons())
INSERT INTO personen SELECT bsn_of(n), n, 'Straat ' || n, n % 300 + 1 FROM serials;

-- A person's rows lie far apart, as in a register that grew over the years.
INSERT INTO verblijven (bsn, woonplaats) SELECT bsn, 'Stad ' || serial || '-1' FROM personen;
INSERT INTO verblijven (bsn, woonplaats) SELECT bsn, 'Stad ' || serial || '-2' FROM personen;
CREATE INDEX verblijven_bsn ON verblijven (bsn);
