-- What store.db-log was made from: this ran on store.db, and then the shell was killed.

INSERT INTO author(name) VALUES ('Bo');
UPDATE other.page SET body = zeroblob(15000) WHERE weight = 1;
