// SQLite's C interface as a door to sql.proto. It stands on the handles of MiniSQL's own C API, and
// turns calls, values and errors into SQLite's. Each `sqlite3` is a connection in the sqlite
// dialect.

#ifndef MINISQL_CLIENTS_SQLITE_DATABASE_H_
#define MINISQL_CLIENTS_SQLITE_DATABASE_H_

#include <sqlite3.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <exception>
#include <map>
#include <memory>
#include <mutex>
#include <new>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "clients/api/handles.h"
#include "clients/sqlite/errors.h"

struct sqlite3_mutex {
  std::recursive_mutex mutex;
};

namespace minisql::sqlite {

// What sqlite3_open_v2() was asked for.
struct Target {
  enum class Kind : uint8_t { kFile, kMemory, kSharedMemory, kServer };

  Kind kind = Kind::kMemory;
  // A full path, a name or an address.
  std::string name;
  bool read_only = false;
  std::string user;
  std::string password;
};

template <typename Function>
struct Hook {
  Function* function = nullptr;
  void* data = nullptr;
};

// What a function has left with sqlite3_set_auxdata(). It holds for as long as its argument is the
// same.
struct AuxiliaryData {
  const void* function;
  int argument;
  OwnedValue value;
  std::shared_ptr<void> data;
};

}  // namespace minisql::sqlite

struct sqlite3 {
  using Failure = minisql::sqlite::Failure;
  template <typename Function>
  using Hook = minisql::sqlite::Hook<Function>;

  // open.cc
  // As in SQLite, the store is opened when it is first needed.
  int EnsureOpen() { return core.is_usable() ? SQLITE_OK : Connect(); }
  int Connect();
  // Makes it a connection to another store, with the settings and functions that it has.
  int MoveTo(std::shared_ptr<minisql::wiring::Endpoint> endpoint);
  // Ends it if sqlite3_close_v2() has asked for that and nothing stands in the way. Gives whether
  // the last handle is gone too, so that it is to be deleted.
  bool FinishClosing();

  // database.cc. Each records how a call has ended, and gives what that call returns.
  int Succeed(int result = SQLITE_OK) {
    error.code = result;
    error.message.clear();
    error.offset = -1;
    return result;
  }
  int Fail(Failure failure);
  // With the usual words for the code. It takes no memory.
  int Fail(int code) { return Succeed(code) & code_mask; }
  int Refuse(std::string_view feature) {
    return Fail({SQLITE_ERROR, minisql::sqlite::RefusalOf(feature)});
  }
  // For the failure that `core` has recorded.
  int FailAsCore(int core_code, std::string_view sql);
  // Runs a statement of the library's own that gives no rows.
  int Run(const std::string& sql);
  // After a failure, only the engine knows what has been counted. Takes the mutex if that is free.
  void RefreshCounts();

  // hooks.cc
  // Fails if a callback that was set could not be called as the program expects.
  int RequireCallbacks(std::string_view sql);
  // Gives false if the progress handler wants the statement to stop.
  bool Progress(int steps);

  // blob.cc. Writes what the open blobs hold back, and commits their transaction.
  int FlushBlobs();

  sqlite3_mutex mutex;
  minisql_connection core;
  minisql::sqlite::Target target;
  // As sqlite3_uri_parameter() reads it: the path, the names and values, and an empty name.
  std::string filename;
  bool is_serialized = true;
  bool is_closing = false;
  // Counts the stores that it has had. A statement of an earlier one is prepared anew.
  uint32_t store_number = 0;
  // What sqlite3_deserialize() is to free at the end, by database.
  std::map<std::string, std::shared_ptr<void>> images;
  // The names that sqlite3_db_name() and sqlite3_db_filename() have given out.
  std::set<std::string> kept_names;

  Failure error;
  std::u16string error16;
  int code_mask = 0xff;
  std::array<int, SQLITE_LIMIT_WORKER_THREADS + 1> limits;

  sqlite3_stmt* statements = nullptr;  // The newest.
  // A finalized one, and the messages of the last, whose buffers serve the next.
  std::unique_ptr<sqlite3_stmt> spare;
  minisql::sql::PrepareRequest preparing;
  minisql::sql::PrepareResponse prepared;
  std::vector<sqlite3_blob*> blobs;
  // The open transaction is not the program's: it holds the write lock for the blobs.
  bool is_blob_transaction = false;
  size_t backups = 0;
  // Statements that have begun and are not done or reset.
  size_t active = 0;
  std::atomic<bool> is_interrupted = false;
  // Held while `core` changes its store, against sqlite3_interrupt().
  std::mutex interrupt_mutex;

  int64_t changes = 0;
  bool has_stale_counts = false;
  bool transaction_has_read = false;
  bool transaction_has_written = false;
  // Grows with each statement that may have changed something.
  uint64_t writes = 0;

  int busy_timeout_ms = 0;
  Hook<int(void*, int)> busy_handler;
  Hook<int(void*)> progress_handler;
  int progress_interval = 0;
  int64_t progress_steps = 0;
  Hook<int(unsigned, void*, void*, void*)> tracer;
  unsigned traced_events = 0;
  Hook<void(void*, const char*)> old_tracer;
  Hook<void(void*, const char*, sqlite3_uint64)> old_profiler;
  void* commit_data = nullptr;
  void* rollback_data = nullptr;
  void* update_data = nullptr;
  // The hooks that are set, and that nothing would ever call.
  std::set<std::string> dead_hooks;
  std::vector<minisql::sqlite::AuxiliaryData> auxiliary;
};

namespace minisql::sqlite {

// Holds a connection's mutex, if it uses one. A child process must not: another thread may have
// held it at the fork.
class Lock {
 public:
  explicit Lock(sqlite3& db)
      : held_(db.is_serialized && !db.core.is_inherited() ? &db.mutex.mutex : nullptr) {
    if (held_ != nullptr) held_->lock();
  }
  ~Lock() {
    if (held_ != nullptr) held_->unlock();
  }
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;

 private:
  std::recursive_mutex* const held_;
};

// For the calls that take no lock in SQLite, and so must not wait here: Python makes them while it
// holds the lock that a callback on another thread needs. They then read what is there.
class LockIfFree {
 public:
  explicit LockIfFree(sqlite3& db) {
    if (!db.is_serialized || db.core.is_inherited()) return;
    lock_ = std::unique_lock(db.mutex.mutex, std::try_to_lock);
    is_alone_ = lock_.owns_lock();
  }

  bool is_alone() const { return is_alone_; }

 private:
  std::unique_lock<std::recursive_mutex> lock_;
  bool is_alone_ = true;
};

// Runs a call under the connection's mutex. No exception may reach a C caller.
template <typename Work>
int Guarded(sqlite3* db, const Work& work) {
  if (db == nullptr) return SQLITE_MISUSE;
  const Lock lock(*db);
  try {
    return work();
  } catch (const std::exception&) {
    return db->Fail(SQLITE_NOMEM);
  }
}

// The same for a call that may give up the last handle of a connection that is closing.
template <typename Work>
int Releasing(sqlite3* db, const Work& work) {
  bool is_gone = false;
  const int code = Guarded(db, [&] {
    const int result = work();
    is_gone = db->is_closing && db->FinishClosing();
    return result;
  });
  if (is_gone) delete db;
  return code;
}

// A statement that the library runs on its own account. No hook or counter hears of it.
class OwnStatement {
 public:
  explicit OwnStatement(sqlite3& db) : db_(db) {}
  ~OwnStatement();
  OwnStatement(const OwnStatement&) = delete;
  OwnStatement& operator=(const OwnStatement&) = delete;

  // These give SQLite's codes, and record a failure in the connection.
  int Prepare(const std::string& sql, std::initializer_list<Value> parameters = {});
  int Step();
  // Prepare() and the first Step().
  int Start(const std::string& sql, std::initializer_list<Value> parameters = {}) {
    const int code = Prepare(sql, parameters);
    return code == SQLITE_OK ? Step() : code;
  }
  Value operator[](int column) const { return core.Column(column); }

  minisql_statement core;

 private:
  sqlite3& db_;
};

// A name for SQL, in quotes. Unlike "...", these never make a string.
std::string Quoted(std::string_view name);

}  // namespace minisql::sqlite

#endif  // MINISQL_CLIENTS_SQLITE_DATABASE_H_
