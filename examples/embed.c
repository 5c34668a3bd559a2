/* The C API. Build it with:  cc embed.c $(pkg-config --cflags --libs minisql) -o embed
 *
 * usage: embed [STORE or ADDRESS]      A password comes from MINISQL_PASSWORD.
 */

#include <minisql.h>
#include <stdio.h>
#include <stdlib.h>

static int AddStudent(minisql_statement* insert, const char* name, double score) {
  int code = minisql_bind_text(insert, 1, name, -1);
  if (code == MINISQL_OK) code = minisql_bind_float(insert, 2, score);
  if (code == MINISQL_OK) code = minisql_step(insert);
  return code == MINISQL_DONE ? MINISQL_OK : code;
}

static int AddStudents(minisql_connection* connection) {
  minisql_statement* insert = NULL;
  int code = minisql_prepare(connection, "REPLACE INTO student VALUES (?, ?)", &insert);
  if (code == MINISQL_OK) code = AddStudent(insert, "Ann", 91.5);
  if (code == MINISQL_OK) code = AddStudent(insert, "Bo", 58);
  if (code == MINISQL_OK) code = AddStudent(insert, "Chloé", 77);
  minisql_finalize(insert);
  return code;
}

static int PrintPassed(minisql_connection* connection) {
  minisql_statement* query = NULL;
  int code = minisql_prepare(
      connection, "SELECT name, score FROM student WHERE score >= ? ORDER BY score DESC", &query);
  if (code == MINISQL_OK) code = minisql_bind_int(query, 1, 60);
  if (code == MINISQL_OK) {
    while ((code = minisql_step(query)) == MINISQL_ROW) {
      printf("%s %g\n", minisql_column_text(query, 0), minisql_column_float(query, 1));
    }
  }
  minisql_finalize(query);
  return code == MINISQL_DONE ? MINISQL_OK : code;
}

int main(int argc, char** argv) {
  const minisql_options options = {.password = getenv("MINISQL_PASSWORD")};
  minisql_connection* connection = NULL;
  int code = minisql_open(argc > 1 ? argv[1] : ":memory:", &options, &connection);
  if (code == MINISQL_OK) {
    code = minisql_execute(
        connection, "CREATE TABLE IF NOT EXISTS student(name TEXT PRIMARY KEY, score FLOAT)");
  }
  if (code == MINISQL_OK) code = AddStudents(connection);
  if (code == MINISQL_OK) code = PrintPassed(connection);
  if (code != MINISQL_OK) {
    fprintf(stderr, "%s: %s\n", minisql_code_name(code), minisql_error_message(connection));
  }
  minisql_close(connection);
  return code == MINISQL_OK ? 0 : 1;
}
