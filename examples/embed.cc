// The C++ API. Build it with:  c++ embed.cc $(pkg-config --cflags --libs minisql) -o embed
//
// usage: embed [STORE or ADDRESS]      A password comes from MINISQL_PASSWORD.

#include <cstdlib>
#include <iostream>
#include <minisql.hpp>

int main(int argc, char** argv) try {
  minisql_options options = {};
  options.password = std::getenv("MINISQL_PASSWORD");
  minisql::Connection connection(argc > 1 ? argv[1] : ":memory:", options);
  connection.Execute("CREATE TABLE IF NOT EXISTS student(name TEXT PRIMARY KEY, score FLOAT)");

  minisql::PreparedStatement insert = connection.Prepare("REPLACE INTO student VALUES (?, ?)");
  connection.Execute("BEGIN");
  insert.Run("Ann", 91.5);
  insert.Run("Bo", 58);
  insert.Run("Chloé", 77);
  connection.Execute("COMMIT");

  minisql::PreparedStatement query =
      connection.Prepare("SELECT name, score FROM student WHERE score >= ? ORDER BY score DESC");
  for (query.Bind(60); query.Step();) std::cout << query.Text(0) << ' ' << query.Float(1) << '\n';
  return 0;
} catch (const minisql::Exception& exception) {
  std::cerr << minisql_code_name(exception.code()) << ": " << exception.what() << '\n';
  return 1;
}
