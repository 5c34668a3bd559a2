#include "clients/shell/help.h"

#include "base/text/name.h"
#include "base/text/utf8.h"
#include "clients/shell/commands.h"
#include "clients/shell/statement_text.h"

namespace minisql {
namespace {

struct Topic {
  // The first is listed; the others lead to it too.
  std::string_view names;
  std::string_view text;
  // In the order of the topics, the examples run as one script. A test does that.
  std::string_view examples;
};

constexpr Topic kTopics[] = {
    {"create table view types",
     R"(CREATE TABLE [IF NOT EXISTS] name (column type [constraint...], ... [, constraint...])
CREATE TABLE name AS SELECT ...
CREATE VIEW name AS SELECT ...

Types: INT, FLOAT, CHAR(n), VARCHAR(n), TEXT, BLOB and their usual synonyms.
Constraints: PRIMARY KEY, UNIQUE, NOT NULL, DEFAULT, CHECK, REFERENCES, AUTO_INCREMENT.
See also: help index, help database.)",
     R"(  CREATE TABLE student (id INT PRIMARY KEY, name CHAR(20) UNIQUE, score FLOAT);
  CREATE TABLE exam (student INT REFERENCES student, grade INT CHECK (grade > 0));
  CREATE VIEW passed AS SELECT * FROM student WHERE score >= 60;)"},
    {"insert replace values",
     R"(INSERT [OR IGNORE | OR REPLACE] INTO table [(column, ...)]
  VALUES (value, ...), ... | SELECT ...
  [ON CONFLICT (column) DO NOTHING | DO UPDATE SET ...] [RETURNING ...])",
     R"(  INSERT INTO student VALUES (1, 'Ann', 91.5), (2, 'Bo', 58);
  INSERT INTO student (id, name) VALUES (3, 'Cy') RETURNING *;
  INSERT INTO student VALUES (2, 'Bo', 64)
    ON CONFLICT (id) DO UPDATE SET score = excluded.score;)"},
    {"select where join with",
     R"([WITH [RECURSIVE] name AS (SELECT ...)]
SELECT [DISTINCT] expression [AS name], ... | *
  FROM table [[LEFT | RIGHT | FULL] JOIN table ON condition]...
  [WHERE condition] [GROUP BY expression, ... [HAVING condition]]
  [UNION [ALL] | INTERSECT | EXCEPT SELECT ...]
  [ORDER BY expression [DESC], ...] [LIMIT count [OFFSET count]]

End it with \G in place of the semicolon to see one value on each line.)",
     R"(  SELECT * FROM student WHERE score BETWEEN 80 AND 95 ORDER BY score DESC;
  SELECT name, avg(grade) FROM student JOIN exam ON student = id GROUP BY name;
  SELECT * FROM student WHERE name LIKE 'A%'\G)"},
    {"update", "UPDATE table SET column = expression, ... [WHERE condition] [RETURNING ...]",
     "  UPDATE student SET score = score + 5 WHERE name = 'Bo';"},
    {"delete", "DELETE FROM table [WHERE condition] [RETURNING ...]",
     "  DELETE FROM student WHERE score IS NULL;"},
    {"index indexes",
     R"(CREATE [UNIQUE] INDEX [IF NOT EXISTS] name ON table (column [DESC], ...)
DROP INDEX [IF EXISTS] name [ON table]

A primary key and a UNIQUE column have their index already. .tree NAME draws one.)",
     R"(  CREATE INDEX by_score ON student (score);
  DROP INDEX by_score;)"},
    {"window over partition",
     R"(function(...) OVER ([PARTITION BY expression, ...] [ORDER BY expression, ...]
  [ROWS | RANGE | GROUPS BETWEEN start AND end])

Any aggregate, and row_number, rank, dense_rank, ntile, lag, lead, first_value and their like.)",
     "  SELECT name, rank() OVER (ORDER BY score DESC) FROM student;"},
    {"trigger triggers raise",
     R"(CREATE [TEMP] TRIGGER name BEFORE | AFTER | INSTEAD OF
  INSERT | DELETE | UPDATE [OF column, ...] ON table [WHEN condition]
  BEGIN statement; ... END
DROP TRIGGER [IF EXISTS] name

NEW.column and OLD.column are the row's values.)",
     R"(  CREATE TRIGGER at_most BEFORE UPDATE OF score ON student WHEN NEW.score > 100
    BEGIN SELECT RAISE(ABORT, 'too high'); END;
  DROP TRIGGER at_most;)"},
    {"explain analyze",
     R"(EXPLAIN [ANALYZE] statement

Shows the plan. ANALYZE runs it too, and adds the rows, time and calls of each step.)",
     "  EXPLAIN SELECT * FROM student WHERE id = 1;"},
    {"alter rename",
     R"(ALTER TABLE table ADD [COLUMN] column type [constraint...] | ADD constraint
  | DROP [COLUMN] column | RENAME [COLUMN] column TO name | RENAME TO name
  | MODIFY [COLUMN] column type [constraint...])",
     R"(  ALTER TABLE exam ADD COLUMN room TEXT DEFAULT 'A1';
  ALTER TABLE exam RENAME COLUMN room TO hall;)"},
    {"show describe desc",
     R"(SHOW DATABASES | TABLES | INDEXES [FROM table] | CREATE TABLE name
DESCRIBE table)",
     R"(  SHOW TABLES;
  DESCRIBE student;)"},
    {"transaction begin commit rollback savepoint autocommit set",
     R"(BEGIN, then COMMIT or ROLLBACK
SAVEPOINT name, then RELEASE name or ROLLBACK TO name
SET autocommit = 0 | 1

Outside a transaction each statement commits by itself. SET autocommit = 0 holds changes
until COMMIT or quit. A BEGIN that is still open when the shell ends is rolled back.)",
     R"(  BEGIN;
  UPDATE student SET score = 0;
  ROLLBACK;)"},
    {"drop", "DROP TABLE | VIEW | INDEX | DATABASE [IF EXISTS] name",
     R"(  DROP VIEW passed;
  DROP TABLE IF EXISTS exam;)"},
    {"database use attach detach",
     R"(CREATE DATABASE name
USE name
ATTACH 'file' AS name, then DETACH name

A store holds any number of databases. The shell starts in main. ATTACH adds another store's.)",
     R"(  CREATE DATABASE school;
  USE school;)"},
    {"users user sys password login",
     R"(The table sys (username, password) lists the users, and only root changes it. Passwords
are stored as hashes. Once root has one, log in with: minisql STORE -u USER)",
     R"(  INSERT INTO sys VALUES ('ann', 'her secret');
  UPDATE sys SET password = 'a new secret' WHERE username = 'root';
  DELETE FROM sys WHERE username = 'ann';)"},
    {"pragma vacuum reindex",
     R"(PRAGMA foreign_keys = ON | OFF   Whether this connection enforces foreign keys
PRAGMA query_only = ON | OFF     Whether this connection refuses to write
PRAGMA dialect = NAME            Whose SQL it reads: standard, sqlite or mysql
PRAGMA busy_timeout = MS         How long a write waits for another
PRAGMA fanout = N                The fan-out of new trees; 0 fills the pages
VACUUM                           Shrinks the store's file
REINDEX                          Rebuilds the indexes)",
     R"(  PRAGMA fanout = 4;
  VACUUM;)"},
};

std::string Overview() {
  std::string text =
      "End a statement with a semicolon. For its syntax and examples, try: help select\n\nTopics:";
  size_t line_start = text.rfind('\n');
  for (const Topic& topic : kTopics) {
    if (text.size() - line_start > 66) {
      line_start = text.size();
      text += "\n       ";
    }
    text += fmt::format(" {}", FirstWord(topic.names));
  }
  text += "\n\n";
  for (const Command& command : Commands()) {
    text += fmt::format("  {:<37} {}\n", command.usage, command.summary);
  }
  return text + "\nTab completes a word, the arrow keys recall statements, and Ctrl-C cancels.";
}

}  // namespace

absl::StatusOr<std::string> HelpText(std::string_view topic) {
  if (topic.empty()) return Overview();
  const std::string name = FoldName(topic);
  Suggestion suggestion(name);
  for (const Topic& entry : kTopics) {
    if (HasWord(entry.names, name))
      return fmt::format("{}\n\nExamples:\n{}", entry.text, entry.examples);
    suggestion.Consider(FirstWord(entry.names));
  }
  for (const std::string& spelling : {name, "." + name}) {
    if (const Command* command = FindCommand(spelling)) {
      return fmt::format("{}\n\n{}.{}{}", command->usage, command->summary,
                         command->details.empty() ? "" : "\n", command->details);
    }
  }
  for (const Command& command : Commands()) suggestion.Consider(command.name);
  const std::string hint = suggestion.Text();
  return Error(ErrorCode::kNotFound, "there is no help on \"{}\"{}", Excerpt(topic),
               hint.empty() ? "; help lists the topics" : hint);
}

}  // namespace minisql
