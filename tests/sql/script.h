// Runs readable scripts: statements, each followed by what it must give.
//
//   # A comment.
//   > CREATE TABLE pet(id INT PRIMARY KEY,
//       name TEXT)                            An indented line continues the statement.
//   > INSERT INTO pet VALUES (1, 'Rex'), (2, NULL)
//   changes: 2                                Tested only where it is given.
//   > SELECT * FROM pet
//   columns: id, name                         Likewise.
//   unordered                                 The rows may come in any order.
//   1, 'Rex'                                  Every row, in SQL. A line break in text is \n.
//   2, NULL
//   > INSERT INTO pet VALUES (1, 'Tom')
//   error constraint: primary key             The code, and a part of the message.
//   other> SELECT count(*) FROM pet           On a second connection, as root.
//   2
//   ann> .login ann secret                    Opens the connection `ann` as that user.
//
// A statement that is followed by nothing must succeed and give no rows. After the last one, the
// store must pass its check.

#ifndef MINISQL_TESTS_SQL_SCRIPT_H_
#define MINISQL_TESTS_SQL_SCRIPT_H_

#include <string>
#include <string_view>
#include <vector>

#include "tests/sql/client.h"

namespace minisql::testing {

// The paths of tests/sql/scripts/*.sqltest, in order. A test lists //tests/sql:scripts as data.
std::vector<std::string> ScriptPaths();

// Runs a script on `service`, whose store is new and has `root_password`. Returns a description of
// each difference, with its file and line: nothing if all is well.
std::string RunScript(const std::string& path, sql::SqlService& service,
                      std::string_view root_password = "");

}  // namespace minisql::testing

#endif  // MINISQL_TESTS_SQL_SCRIPT_H_
