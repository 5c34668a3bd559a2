// Where MiniSQL's libsqlite3 has no peer to agree with: its refusals, and its own locking.

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sqlite3.h>

#include <atomic>
#include <fstream>
#include <iterator>
#include <string>
#include <thread>
#include <vector>

namespace {

using testing::HasSubstr;

class DoorTest : public testing::Test {
 protected:
  DoorTest() { sqlite3_open(":memory:", &db_); }
  ~DoorTest() override { EXPECT_EQ(sqlite3_close(db_), SQLITE_OK); }

  // The last value of the last row, or the message.
  static std::string Run(sqlite3* db, const std::string& sql) {
    std::string last;
    const auto keep = [](void* to, int count, char** values, char**) {
      *static_cast<std::string*>(to) = values[count - 1] != nullptr ? values[count - 1] : "NULL";
      return 0;
    };
    char* message = nullptr;
    if (sqlite3_exec(db, sql.c_str(), keep, &last, &message) != SQLITE_OK) last = message;
    sqlite3_free(message);
    return last;
  }
  std::string Run(const std::string& sql) { return Run(db_, sql); }

  // run(sql) gives what Run() does.
  void DefineRun() {
    sqlite3_create_function(
        db_, "run", 1, SQLITE_UTF8, nullptr,
        [](sqlite3_context* context, int, sqlite3_value** values) {
          const std::string result =
              Run(sqlite3_context_db_handle(context),
                  reinterpret_cast<const char*>(sqlite3_value_text(values[0])));
          sqlite3_result_text(context, result.c_str(), -1, SQLITE_TRANSIENT);
        },
        nullptr, nullptr);
  }

  sqlite3* db_ = nullptr;
};

TEST_F(DoorTest, SaysWhatItIs) {
  EXPECT_THAT(sqlite3_sourceid(), HasSubstr("MiniSQL"));
  EXPECT_EQ(Run("SELECT sqlite_source_id()"), sqlite3_sourceid());
  EXPECT_EQ(Run("SELECT sqlite_version()"), "3.40.1");
}

TEST_F(DoorTest, NamesWhatItLacks) {
  const sqlite3_module module = {};
  EXPECT_EQ(sqlite3_create_module(db_, "m", &module, nullptr), SQLITE_ERROR);
  EXPECT_THAT(sqlite3_errmsg(db_), HasSubstr("sqlite3_create_module is not supported"));
  char* message = nullptr;
  EXPECT_EQ(sqlite3_load_extension(db_, "x", nullptr, &message), SQLITE_ERROR);
  EXPECT_THAT(message, HasSubstr("sqlite3_load_extension"));
  sqlite3_free(message);
  EXPECT_THAT(Run("CREATE VIRTUAL TABLE v USING fts5(a)"), HasSubstr("virtual tables"));
  sqlite3_wal_hook(db_, [](void*, sqlite3*, const char*, int) { return 0; }, nullptr);
  EXPECT_THAT(Run("SELECT 1"), HasSubstr("sqlite3_wal_hook"));
  sqlite3_wal_hook(db_, nullptr, nullptr);
  EXPECT_EQ(Run("SELECT 1"), "1");
}

TEST_F(DoorTest, LeavesAnSqliteFileAlone) {
  const std::string path = testing::TempDir() + "/theirs.db";
  const std::string content = std::string("SQLite format 3") + std::string(8177, '\0');
  std::ofstream(path) << content;
  sqlite3* other = nullptr;
  sqlite3_open(path.c_str(), &other);
  EXPECT_THAT(Run(other, "CREATE TABLE t (a)"),
              testing::ContainsRegex("minisql convert /.*/theirs.db"));
  EXPECT_EQ(sqlite3_errcode(other), SQLITE_NOTADB);
  sqlite3_close(other);
  std::ifstream file(path);
  EXPECT_EQ(std::string(std::istreambuf_iterator<char>(file), {}), content);
}

TEST_F(DoorTest, ACallbackCannotPullTheSchemaFromUnderItsCaller) {
  DefineRun();
  Run("CREATE TABLE t (a); INSERT INTO t VALUES (1)");
  EXPECT_THAT(Run("SELECT run('DROP TABLE t') FROM t"), HasSubstr("may only read"));
  EXPECT_THAT(Run("UPDATE t SET a = run('COMMIT') RETURNING a"), HasSubstr("may only read"));
  EXPECT_THAT(Run("BEGIN; SELECT run('ROLLBACK') FROM t"), HasSubstr("may only read"));
  EXPECT_EQ(Run("COMMIT; SELECT count(*) FROM t"), "1");
}

TEST_F(DoorTest, WhatACallbackWritesIsUndoneWithItsCaller) {
  DefineRun();
  Run("CREATE TABLE t (a CHECK (a != '')); CREATE TABLE log (n); BEGIN; INSERT INTO log VALUES "
      "(0)");
  EXPECT_THAT(Run("INSERT INTO t VALUES (run('INSERT INTO log VALUES (1)'))"), HasSubstr("CHECK"));
  EXPECT_EQ(Run("COMMIT; SELECT group_concat(n) FROM log"), "0");
}

TEST_F(DoorTest, AnUpdateDoesNotWriteOverItsCallback) {
  DefineRun();
  Run("CREATE TABLE t (a); INSERT INTO t VALUES (1)");
  EXPECT_THAT(Run("UPDATE t SET a = run('UPDATE t SET a = 5') RETURNING a"),
              HasSubstr("being updated"));
  EXPECT_EQ(Run("UPDATE t SET a = 5 RETURNING a"), "5");
}

TEST_F(DoorTest, ABlobsWriteFailsAndNotItsClose) {
  const std::string path = testing::TempDir() + "/blobs.db";
  sqlite3* writer = nullptr;
  sqlite3* other = nullptr;
  sqlite3_open(path.c_str(), &writer);
  sqlite3_open(path.c_str(), &other);
  Run(writer, "CREATE TABLE t (b CHECK (b != x'6161')); INSERT INTO t VALUES (zeroblob(2))");
  sqlite3_blob* blob = nullptr;
  ASSERT_EQ(sqlite3_blob_open(writer, "main", "t", "b", 1, 1, &blob), SQLITE_OK);
  const std::string version = Run(other, "BEGIN IMMEDIATE; PRAGMA data_version");
  EXPECT_EQ(sqlite3_blob_write(blob, "a", 1, 0), SQLITE_BUSY);
  EXPECT_EQ(Run(other, "COMMIT; PRAGMA data_version"), version);
  EXPECT_EQ(sqlite3_blob_write(blob, "a", 1, 0), SQLITE_OK);
  EXPECT_EQ(sqlite3_blob_write(blob, "a", 1, 1), SQLITE_CONSTRAINT);
  EXPECT_EQ(sqlite3_blob_close(blob), SQLITE_OK);
  EXPECT_EQ(Run(other, "SELECT hex(b) FROM t"), "6100");
  EXPECT_NE(Run(other, "PRAGMA data_version"), version);
  EXPECT_EQ(Run(other, "SELECT page_count > 3 FROM pragma_page_count"), "1");
  sqlite3_close(writer);
  sqlite3_close(other);
}

TEST_F(DoorTest, WhatTakesNoLockInSqliteDoesNotWait) {
  sqlite3_stmt* statement = nullptr;
  sqlite3_prepare_v2(db_, "SELECT :a", -1, &statement, nullptr);
  sqlite3_mutex_enter(sqlite3_db_mutex(db_));
  std::thread([&] {
    EXPECT_GT(sqlite3_limit(db_, SQLITE_LIMIT_SQL_LENGTH, -1), 0);
    EXPECT_EQ(sqlite3_get_autocommit(db_), 1);
    EXPECT_EQ(sqlite3_errcode(db_) + sqlite3_changes(db_) + sqlite3_last_insert_rowid(db_), 0);
    EXPECT_STREQ(sqlite3_bind_parameter_name(statement, 1), ":a");
  }).join();
  sqlite3_mutex_leave(sqlite3_db_mutex(db_));
  sqlite3_finalize(statement);
}

TEST_F(DoorTest, EndlessCallbacksFailAndDoNotCrash) {
  DefineRun();
  Run("CREATE VIEW again AS SELECT run('SELECT * FROM again')");
  EXPECT_THAT(Run("SELECT * FROM again"), testing::AnyOf(HasSubstr("deep"), HasSubstr("stack")));
}

TEST_F(DoorTest, ThreadsShareAConnection) {
  Run("CREATE TABLE t (n); INSERT INTO t VALUES (0)");
  DefineRun();
  std::vector<std::thread> threads(4);
  for (std::thread& thread : threads) {
    thread = std::thread([&] {
      for (int i = 0; i < 200; ++i)
        Run("UPDATE t SET n = run('SELECT n FROM t') + 1; SELECT * FROM t");
    });
  }
  for (std::thread& thread : threads) thread.join();
  EXPECT_EQ(Run("SELECT n FROM t"), "800");
}

TEST_F(DoorTest, AnotherThreadInterrupts) {
  std::atomic<bool> is_done = false;
  std::thread other([&] {
    while (!is_done) sqlite3_interrupt(db_);
  });
  EXPECT_EQ(Run("WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n"),
            "interrupted");
  is_done = true;
  other.join();
  EXPECT_EQ(Run("SELECT 1"), "1");
}

}  // namespace
