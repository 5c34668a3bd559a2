// Prints what SQLite's C interface answers, in the corners that drivers leave alone.

#include <sqlite3.h>

#include <cstdint>
#include <cstdio>
#include <string>

namespace {

const char* Shown(const void* text) {
  return text != nullptr ? static_cast<const char*>(text) : "NULL";
}

void Report(sqlite3* db, const char* what, int code) {
  std::printf("%s: %d %d %s\n", what, code, sqlite3_extended_errcode(db), sqlite3_errmsg(db));
}

void Run(sqlite3* db, const char* sql) {
  const auto print = [](void*, int count, char** values, char** names) {
    for (int i = 0; i < count; ++i) std::printf("  %s=%s", names[i], Shown(values[i]));
    std::puts("");
    return 0;
  };
  Report(db, sql, sqlite3_exec(db, sql, print, nullptr, nullptr));
}

sqlite3* Open(const char* name, int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE) {
  sqlite3* db = nullptr;
  std::printf("open: %d\n", sqlite3_open_v2(name, &db, flags | SQLITE_OPEN_URI, nullptr));
  return db;
}

void Errors(sqlite3* db) {
  for (const char* sql : {"INSERT INTO t VALUES (1, 'z', 1)",
                          "INSERT INTO t VALUES (9, 'one', 1)",
                          "INSERT INTO t VALUES (9, NULL, 1)",
                          "INSERT INTO t VALUES (9, 'z', -1)",
                          "INSERT INTO t VALUES ('x', 'z', 1)",
                          "INSERT INTO t VALUES (1)",
                          "INSERT INTO t (no) VALUES (1)",
                          "SELECT * FROM no",
                          "SELECT * FROM no.t",
                          "CREATE TABLE no.t (a)",
                          "SELECT no FROM t",
                          "SELECT t.no FROM t",
                          "SELECT no(1)",
                          "SELECT abs(1, 2)",
                          "SELECT id FROM t, t u",
                          "SELECT 1 ORDER BY 1 COLLATE no",
                          "SELECT 1 +",
                          "SELECT 'open",
                          "SELEC 1",
                          "CREATE TABLE t (a)",
                          "CREATE TABLE u (a, a)",
                          "DROP TABLE no",
                          "DROP INDEX no",
                          "DROP VIEW no",
                          "DROP TRIGGER no",
                          "COMMIT",
                          "ROLLBACK",
                          "RELEASE no",
                          "BEGIN; BEGIN",
                          "VACUUM",
                          "ROLLBACK",
                          "SELECT json('{')"}) {
    Run(db, sql);
  }
}

void Statements(sqlite3* db) {
  sqlite3_stmt* statement = nullptr;
  const char* tail = nullptr;
  Report(db, "prepare",
         sqlite3_prepare_v2(db, "SELECT id, t.a, b AS c, b + 1, ?2, :x FROM t; -- ;\nSELECT 2", -1,
                            &statement, &tail));
  std::printf("%s|%s|%d %d\n", sqlite3_sql(statement), tail,
              sqlite3_bind_parameter_count(statement), sqlite3_stmt_readonly(statement));
  for (int i = 1; i <= 3; ++i) std::puts(Shown(sqlite3_bind_parameter_name(statement, i)));
  Report(db, "bind", sqlite3_bind_int(statement, 4, 0));
  sqlite3_bind_text16(statement, 2, u"it's \U0001F600", -1, SQLITE_STATIC);
  sqlite3_bind_blob(statement, 3, "\1\2", 2, SQLITE_STATIC);
  char* const expanded = sqlite3_expanded_sql(statement);
  std::puts(expanded);
  sqlite3_free(expanded);
  Report(db, "step", sqlite3_step(statement));
  for (int i = 0; i < sqlite3_data_count(statement); ++i) {
    const int type = sqlite3_column_type(statement, i);
    std::printf("%s %s %s %s: %d %lld %g", sqlite3_column_name(statement, i),
                Shown(sqlite3_column_decltype(statement, i)),
                Shown(sqlite3_column_table_name(statement, i)),
                Shown(sqlite3_column_origin_name(statement, i)), type,
                sqlite3_column_int64(statement, i), sqlite3_column_double(statement, i));
    std::printf(" %s", Shown(sqlite3_column_text(statement, i)));
    if (type == SQLITE_TEXT) std::printf(" %d", sqlite3_column_bytes16(statement, i));
    std::puts("");
  }
  Report(db, "bind while busy", sqlite3_bind_int(statement, 1, 0));
  Report(db, "close while busy", sqlite3_close(db));
  sqlite3_interrupt(db);
  Report(db, "step", sqlite3_step(statement));
  std::printf("%d\n", sqlite3_finalize(statement));
  for (const char* sql :
       {"SELECT 1;", "SELECT ';", "CREATE TRIGGER x INSERT ON t BEGIN SELECT 1;", " "})
    std::printf("%d\n", sqlite3_complete(sql));
  char* const text =
      sqlite3_mprintf("%q %Q %Q %w %5.2f %lld %x", "a'", "b'", nullptr, "c\"", 1.5, 1LL << 40, 255);
  std::puts(text);
  sqlite3_free(text);
}

void Alterations() {
  sqlite3* const db = Open(":memory:");
  Run(db,
      "CREATE TABLE p (id integer primary key, \"name\" text /* kept */ unique, b check (p.b > 0), "
      "c as (b + 1), unique (b, name));"
      "CREATE TABLE k (x references p(name), name, foreign key (name) references [p] (b));"
      "create index i on p (lower(name), b desc) where name > ''");
  for (const char* sql :
       {"ALTER TABLE p RENAME TO q", "ALTER TABLE q RENAME name TO title",
        "ALTER TABLE q RENAME b TO [my b]", "ALTER TABLE q ADD d  int default 1 check (d > 0)",
        "ALTER TABLE q ADD e [integer] REFERENCES k", "PRAGMA table_info(q)",
        "ALTER TABLE q DROP e", "ALTER TABLE q DROP c", "ALTER TABLE q DROP d",
        "PRAGMA legacy_alter_table = 1; ALTER TABLE k RENAME TO l"}) {
    Run(db, sql);
    Run(db, "SELECT name, sql FROM sqlite_master ORDER BY name");
  }
  sqlite3_close(db);
}

template <int sign>
void AddToSum(sqlite3_context* context, int, sqlite3_value** values) {
  *static_cast<int64_t*>(sqlite3_aggregate_context(context, sizeof(int64_t))) +=
      sign * sqlite3_value_int64(values[0]);
}

void GiveSum(sqlite3_context* context) {
  const auto* sum = static_cast<int64_t*>(sqlite3_aggregate_context(context, 0));
  sqlite3_result_int64(context, sum != nullptr ? *sum : -1);
}

void Evaluate(sqlite3_context* context, int, sqlite3_value** values) {
  sqlite3* const db = sqlite3_context_db_handle(context);
  sqlite3_stmt* statement = nullptr;
  sqlite3_prepare_v2(db, Shown(sqlite3_value_text(values[0])), -1, &statement, nullptr);
  const int code = sqlite3_step(statement);
  if (code == SQLITE_ROW) sqlite3_result_value(context, sqlite3_column_value(statement, 0));
  if (code != SQLITE_ROW && code != SQLITE_DONE)
    sqlite3_result_error(context, sqlite3_errmsg(db), -1);
  sqlite3_finalize(statement);
}

void Functions(sqlite3* db) {
  sqlite3_create_window_function(db, "my_sum", 1, SQLITE_UTF8, nullptr, AddToSum<1>, GiveSum,
                                 GiveSum, AddToSum<-1>, nullptr);
  sqlite3_create_function(db, "eval", 1, SQLITE_UTF8, nullptr, Evaluate, nullptr, nullptr);
  for (const char* sql : {"SELECT my_sum(id) OVER (ORDER BY id ROWS 1 PRECEDING) s FROM t",
                          "SELECT my_sum(id) FROM t WHERE 0",
                          "SELECT id % 2 k, my_sum(DISTINCT id) s FROM t GROUP BY 1 ORDER BY 1",
                          "SELECT eval('SELECT max(a) FROM t WHERE id <= ' || id) m FROM t",
                          "SELECT eval('SELECT * FROM no')", "CREATE TABLE log (n)",
                          "UPDATE t SET b = eval('INSERT INTO log VALUES (' || id || ')')",
                          "SELECT eval('BEGIN') x; SELECT eval('DELETE FROM log') x; ROLLBACK",
                          "SELECT eval(iif(id = 1, 'BEGIN', 'DELETE FROM log')) x FROM t; ROLLBACK",
                          "SELECT sum(n) FROM log"}) {
    Run(db, sql);
  }
}

void Hooks(sqlite3* db) {
  int veto = 0;
  sqlite3_update_hook(
      db,
      [](void*, int action, const char* database, const char* table, sqlite3_int64 row) {
        std::printf("change %d %s %s %lld\n", action, database, table, row);
      },
      nullptr);
  sqlite3_commit_hook(
      db, [](void* answer) { return std::puts("commit"), *static_cast<int*>(answer); }, &veto);
  sqlite3_rollback_hook(db, [](void*) { std::puts("rollback"); }, nullptr);
  Run(db, "INSERT INTO t VALUES (7, 'seven', 7); BEGIN; UPDATE t SET b = 2 WHERE id = 7; ROLLBACK");
  veto = 1;
  Run(db, "DELETE FROM t WHERE id = 7");
  sqlite3_update_hook(db, nullptr, nullptr);
  sqlite3_commit_hook(db, nullptr, nullptr);
  sqlite3_rollback_hook(db, nullptr, nullptr);
  sqlite3_set_authorizer(
      db,
      [](void*, int action, const char*, const char* column, const char*, const char*) {
        if (action == SQLITE_READ && std::string(column) == "a") return SQLITE_IGNORE;
        return action == SQLITE_DELETE || (action == SQLITE_READ && std::string(column) == "b")
                   ? SQLITE_DENY
                   : SQLITE_OK;
      },
      nullptr);
  for (const char* sql : {"SELECT id, a FROM t ORDER BY id", "SELECT b FROM t", "DELETE FROM t"})
    Run(db, sql);
  sqlite3_set_authorizer(db, nullptr, nullptr);
  sqlite3_progress_handler(db, 100, [](void*) { return 1; }, nullptr);
  Run(db, "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n");
  sqlite3_progress_handler(db, 0, nullptr, nullptr);
}

void Locks(sqlite3* db, const std::string& path) {
  sqlite3* const other = Open(path.c_str());
  Run(db,
      "CREATE TABLE note (bytes DEFAULT (zeroblob(2)), n); INSERT INTO note (n) VALUES (1); PRAGMA "
      "synchronous = 2");
  Run(db,
      "PRAGMA table_info(note); SELECT name FROM sqlite_master WHERE name = 'note' ORDER BY rowid");
  sqlite3_blob* blob = nullptr;
  sqlite3_blob_open(db, "main", "note", "bytes", 1, 1, &blob);
  for (const int offset : {0, 1}) std::printf("%d\n", sqlite3_blob_write(blob, "a", 1, offset));
  std::printf("%d\n", sqlite3_get_autocommit(db));
  Run(other, "DELETE FROM note");
  std::printf("%d\n", sqlite3_blob_close(blob));
  Run(other, "SELECT hex(bytes) FROM note");

  sqlite3* const third = Open(":memory:");
  sqlite3_exec(third, ("ATTACH '" + path + "' AS side; BEGIN IMMEDIATE").c_str(), nullptr, nullptr,
               nullptr);
  Run(other, "DELETE FROM note");
  sqlite3_close(third);

  Run(db, "BEGIN IMMEDIATE");
  sqlite3_busy_handler(
      other,
      [](void*, int tries) { return std::printf("busy %d\n", tries), static_cast<int>(tries < 2); },
      nullptr);
  Run(other, "DELETE FROM t");
  Run(db, "COMMIT");
  Run(other, "BEGIN; SELECT count(*) FROM t");
  Run(db, "DELETE FROM t WHERE id = 7");
  Run(other, "DELETE FROM t");
  sqlite3_close(other);
  sqlite3* const reader = Open(("file:" + path + "?mode=ro").c_str());
  Run(reader, "SELECT count(*) FROM t; DELETE FROM t");
  sqlite3_close(reader);
  sqlite3_close(Open("missing", SQLITE_OPEN_READWRITE));
}

void Copies(sqlite3* db) {
  sqlite3_blob* blob = nullptr;
  Run(db, "CREATE TABLE file (bytes); INSERT INTO file VALUES (zeroblob(4)), (5)");
  Report(db, "blob", sqlite3_blob_open(db, "main", "file", "bytes", 1, 1, &blob));
  std::printf("%d\n", sqlite3_blob_write(blob, "ab", 2, 1));
  std::printf("%d\n", sqlite3_blob_write(blob, "ab", 2, 3));
  Report(db, "reopen", sqlite3_blob_reopen(blob, 2));
  sqlite3_blob_close(blob);

  sqlite3* const first = Open("file:shared?mode=memory&cache=shared");
  sqlite3* const second = Open("file:shared?mode=memory&cache=shared");
  sqlite3_backup* const backup = sqlite3_backup_init(first, "main", db, "main");
  std::printf("%d\n", sqlite3_backup_step(backup, -1));
  std::printf("%d\n", sqlite3_backup_finish(backup));
  Run(second, "SELECT hex(bytes) FROM file");
  sqlite3_close(first);
  sqlite3_close(second);

  sqlite3* const copy = Open(":memory:");
  Run(copy, "CREATE TABLE a (n); INSERT INTO a VALUES (1)");
  sqlite3_int64 size = 0;
  unsigned char* const image = sqlite3_serialize(copy, "main", &size, 0);
  sqlite3_close(copy);
  Run(db, "ATTACH ':memory:' AS side");
  std::printf("%d\n",
              sqlite3_deserialize(db, "side", image, size, size,
                                  SQLITE_DESERIALIZE_FREEONCLOSE | SQLITE_DESERIALIZE_RESIZEABLE));
  Run(db, "INSERT INTO a SELECT id FROM t; SELECT count(*) FROM side.a JOIN t ON n = id");
  Run(db, "DETACH side; SELECT * FROM a");
}

}  // namespace

int main(int, char** argv) {
  std::printf("%s %d %d\n", sqlite3_libversion(), sqlite3_libversion_number(),
              sqlite3_threadsafe());
  sqlite3* const db = Open(argv[1]);
  Run(db,
      "PRAGMA journal_mode = wal;"
      "CREATE TABLE t (id INTEGER PRIMARY KEY, a VARCHAR(5) NOT NULL UNIQUE, b REAL CHECK (b > 0));"
      "INSERT INTO t VALUES (1, 'one', 1.5), (2, 'two', NULL), (3, 'three', 3)");
  Errors(db);
  Statements(db);
  Alterations();
  Functions(db);
  Hooks(db);
  Locks(db, argv[1]);
  Copies(db);
  return sqlite3_close(db);
}
