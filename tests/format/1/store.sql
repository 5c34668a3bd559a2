-- What store.db was made from, with the password 'fixture'. It has every part of format 1.

CREATE TABLE author(
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name VARCHAR(20) NOT NULL UNIQUE COLLATE NOCASE,
  born DATE DEFAULT (date('2000-01-01', '+1 day')),
  CONSTRAINT named CHECK (length(name) > 1));
INSERT INTO author(name, born) VALUES ('Ann', '1970-02-03'), ('陈静', NULL), ('gone', NULL);
DELETE FROM author WHERE name = 'GONE';

CREATE TABLE book(
  author INT REFERENCES author ON DELETE CASCADE,
  number INT,
  title TEXT,
  PRIMARY KEY (author, number DESC)) WITH (fanout = 4);
CREATE INDEX book_title ON book(title DESC);
INSERT INTO book
  WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 12)
  SELECT i % 2 + 1, i, 'Part ' || i FROM n;
ALTER TABLE book ADD COLUMN price NUMERIC DEFAULT 9.5;
UPDATE book SET price = 20 WHERE number = 12;
CREATE VIEW shelf(name, books, worth) AS
  SELECT name, count(*), sum(price) FROM author JOIN book ON author = id GROUP BY name;

-- Every kind of value, in a row and in a key.
CREATE TABLE sample(v UNIQUE);
INSERT INTO sample VALUES (NULL), (-1e300), (-9223372036854775807), (-300), (-0.1), (0), (7.25), (95),
  (96), (9223372036854775807), (1e300), (''), (char(0, 1, 2)), ('é'), (X''), (X'00ff');

-- Prefixes, hints, chains for a key and for a value, and free pages.
CREATE DATABASE other;
CREATE TABLE other.page(url TEXT PRIMARY KEY, body BLOB, weight FLOAT);
INSERT INTO other.page
  WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 400)
  SELECT printf('https://example.org/%04d', i), NULL, i / 4.0 FROM n;
INSERT INTO other.page VALUES (printf('long%900s', 'key'), printf('start%6000s', 'end'), 0);
INSERT INTO sys VALUES ('ann', 'her password');
CREATE TABLE dropped AS SELECT zeroblob(9000) AS filler;
DROP TABLE dropped;
