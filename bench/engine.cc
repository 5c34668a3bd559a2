#include "bench/engine.h"

#include <minisql.h>
#include <sqlite3.h>

#include <bit>

namespace minisql::bench {
namespace {

// Sums a digest of each row.
class Digest {
 public:
  void Int(int64_t number) { row_ = row_ * 1'000'003 + static_cast<uint64_t>(number); }
  void Float(double number) { Int(std::bit_cast<int64_t>(number)); }
  void Bytes(const void* bytes, size_t size) {
    const auto* text = static_cast<const char*>(bytes);
    Int(size == 0 ? 0 : static_cast<int64_t>(size) << 16 | text[0] << 8 | text[size - 1]);
  }
  void EndRow() { total_ += Mix(std::exchange(row_, 0) + 1); }
  uint64_t total() const { return total_; }

 private:
  uint64_t row_ = 0;
  uint64_t total_ = 0;
};

class OurStatement final : public Statement {
 public:
  OurStatement(minisql_connection* connection, const std::string& sql) : connection_(connection) {
    Expect(minisql_prepare(connection, sql.c_str(), &statement_), MINISQL_OK);
  }
  ~OurStatement() override { minisql_finalize(statement_); }

  void BindInt(int index, int64_t number) override { minisql_bind_int(statement_, index, number); }
  void BindFloat(int index, double number) override {
    minisql_bind_float(statement_, index, number);
  }
  void BindText(int index, std::string_view text) override {
    minisql_bind_text(statement_, index, text.data(), std::ssize(text));
  }

  uint64_t Run() override {
    Digest digest;
    int code = minisql_step(statement_);
    for (; code == MINISQL_ROW; code = minisql_step(statement_)) {
      for (int i = 0, count = minisql_column_count(statement_); i < count; ++i) {
        const int type = minisql_column_type(statement_, i);
        if (type == MINISQL_INT) digest.Int(minisql_column_int(statement_, i));
        if (type == MINISQL_FLOAT) digest.Float(minisql_column_float(statement_, i));
        if (type != MINISQL_TEXT) continue;
        size_t size = 0;
        const void* bytes = minisql_column_bytes(statement_, i, &size);
        digest.Bytes(bytes, size);
      }
      digest.EndRow();
    }
    Expect(code, MINISQL_DONE);
    return digest.total();
  }

 private:
  void Expect(int code, int wanted) {
    if (code != wanted) Fail(minisql_error_message(connection_));
  }

  minisql_connection* const connection_;
  minisql_statement* statement_ = nullptr;
};

class OurConnection final : public Connection {
 public:
  OurConnection(const std::string& path, const EngineOptions& options) {
    const minisql_options ours = {.password = options.password.c_str(),
                                  .cache_mb = static_cast<size_t>(options.cache_mb)};
    if (minisql_open(path.c_str(), &ours, &connection_) != MINISQL_OK) {
      Fail(minisql_error_message(connection_));
    }
  }
  ~OurConnection() override { minisql_close(connection_); }

  std::unique_ptr<Statement> Prepare(const std::string& sql) override {
    return std::make_unique<OurStatement>(connection_, sql);
  }

 private:
  minisql_connection* connection_ = nullptr;
};

class SqliteStatement final : public Statement {
 public:
  SqliteStatement(sqlite3* connection, const std::string& sql) : connection_(connection) {
    Expect(sqlite3_prepare_v2(connection, sql.c_str(), -1, &statement_, nullptr), SQLITE_OK);
  }
  ~SqliteStatement() override { sqlite3_finalize(statement_); }

  void BindInt(int index, int64_t number) override {
    sqlite3_bind_int64(statement_, index, number);
  }
  void BindFloat(int index, double number) override {
    sqlite3_bind_double(statement_, index, number);
  }
  void BindText(int index, std::string_view text) override {
    sqlite3_bind_text(statement_, index, text.data(), static_cast<int>(text.size()), SQLITE_STATIC);
  }

  uint64_t Run() override {
    Digest digest;
    int code = sqlite3_step(statement_);
    for (; code == SQLITE_ROW; code = sqlite3_step(statement_)) {
      for (int i = 0, count = sqlite3_column_count(statement_); i < count; ++i) {
        const int type = sqlite3_column_type(statement_, i);
        if (type == SQLITE_INTEGER) digest.Int(sqlite3_column_int64(statement_, i));
        if (type == SQLITE_FLOAT) digest.Float(sqlite3_column_double(statement_, i));
        if (type != SQLITE_TEXT) continue;
        // As a blob, so that SQLite need not copy the text to end it with a zero.
        const void* bytes = sqlite3_column_blob(statement_, i);
        digest.Bytes(bytes, sqlite3_column_bytes(statement_, i));
      }
      digest.EndRow();
    }
    Expect(code, SQLITE_DONE);
    sqlite3_reset(statement_);
    return digest.total();
  }

 private:
  void Expect(int code, int wanted) {
    if (code != wanted) Fail(sqlite3_errmsg(connection_));
  }

  sqlite3* const connection_;
  sqlite3_stmt* statement_ = nullptr;
};

class SqliteConnection final : public Connection {
 public:
  SqliteConnection(const std::string& path, const EngineOptions& options) {
    // Without its mutexes and its count of memory, which only slow it down here.
    [[maybe_unused]] static const int configured = sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
    constexpr int kFlags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    if (sqlite3_open_v2(path.c_str(), &connection_, kFlags, nullptr) != SQLITE_OK) {
      Fail(sqlite3_errmsg(connection_));
    }
    sqlite3_busy_timeout(connection_, 600'000);
    if (options.exclusive) Run("PRAGMA locking_mode = EXCLUSIVE");
    Run("PRAGMA journal_mode = WAL");
    Run("PRAGMA synchronous = FULL");
    // Debian turns this on, and MiniSQL does not wipe what is deleted either.
    Run("PRAGMA secure_delete = OFF");
    Run(fmt::format("PRAGMA cache_size = -{}", options.cache_mb * 1024));
  }
  ~SqliteConnection() override { sqlite3_close(connection_); }

  std::unique_ptr<Statement> Prepare(const std::string& sql) override {
    return std::make_unique<SqliteStatement>(connection_, sql);
  }

 private:
  sqlite3* connection_ = nullptr;
};

}  // namespace

std::unique_ptr<Connection> Connect(Side side, const std::string& path,
                                    const EngineOptions& options) {
  if (side == Side::kMiniSql) return std::make_unique<OurConnection>(path, options);
  return std::make_unique<SqliteConnection>(path, options);
}

}  // namespace minisql::bench
