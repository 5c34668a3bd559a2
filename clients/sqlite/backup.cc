// Backups, and the images of sqlite3_serialize(). Both copy a store through sql.proto's Backup and
// Restore. An image is the file of a store.

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "base/memory_env.h"
#include "base/spill/spool.h"
#include "base/text/name.h"
#include "clients/api/callback_function.h"
#include "clients/api/shared_endpoint.h"
#include "clients/sqlite/database.h"
#include "clients/sqlite/statement.h"

using minisql::sqlite::Guarded;

namespace minisql::sqlite {
namespace {

constexpr char kImagePath[] = "image";
constexpr uint64_t kPageBytes = 4096;

// One database of an open connection.
struct Place {
  minisql_connection& connection;
  std::string database;
};

std::string NameOrMain(const char* database) { return database == nullptr ? "main" : database; }

absl::Status ReadChunks(const Place& from,
                        absl::FunctionRef<absl::Status(const std::string&)> take) {
  sql::BackupRequest request;
  request.set_connection(from.connection.id);
  request.set_database(from.database);
  request.set_in_transaction(true);
  const auto sink = [&](const rpc::Message& chunk) {
    return take(static_cast<const sql::BackupChunk&>(chunk).data());
  };
  return from.connection.service->Backup({}, request, rpc::Stream<sql::BackupChunk>(sink));
}

// The last chunk commits, and a failure rolls back.
absl::Status WriteChunk(const Place& to, std::string_view chunk) {
  sql::RestoreRequest request;
  sql::RestoreResponse response;
  request.set_connection(to.connection.id);
  request.set_database(to.database);
  request.set_replaces(true);
  request.mutable_chunk()->mutable_data()->assign(chunk);
  return to.connection.service->Restore({}, request, &response);
}

absl::Status Copy(const Place& from, const Place& to) {
  return ReadChunks(from, [&](const std::string& chunk) { return WriteChunk(to, chunk); });
}

absl::Status OpenImage(Env& env, const std::string& password, minisql_connection& connection) {
  ASSIGN_OR_RETURN(std::shared_ptr<wiring::Endpoint> endpoint,
                   wiring::ConnectWithin(env, kImagePath));
  sql::LoginRequest login;
  login.set_password(password);
  return connection.Open(std::move(endpoint), login);
}

absl::Status WriteImage(const Place& from, Env& env) {
  minisql_connection image;
  RETURN_IF_ERROR(OpenImage(env, "", image));
  return Copy(from, {image, "main"});
}

absl::Status ReadImage(std::string_view bytes, const std::string& password, const Place& to) {
  const std::unique_ptr<Env> env = NewMemoryEnv();
  ASSIGN_OR_RETURN(std::unique_ptr<File> file, env->Open(kImagePath, Env::IfMissing::kCreate));
  RETURN_IF_ERROR(file->Write(0, bytes));
  file.reset();
  minisql_connection image;
  RETURN_IF_ERROR(OpenImage(*env, password, image));
  return Copy({image, "main"}, to);
}

// Opens the connection, and writes back its blobs. A failure is recorded in `reporter`.
int Ready(sqlite3& db, const char* database, sqlite3& reporter) {
  int code = db.EnsureOpen();
  if (code == SQLITE_OK) code = db.FlushBlobs();
  if (code != SQLITE_OK) return reporter.Fail(db.error);
  if (sqlite3_db_filename(&db, database) != nullptr) return SQLITE_OK;
  return reporter.Fail({SQLITE_ERROR, fmt::format("unknown database {}", database)});
}

int Deserialize(sqlite3& db, const char* database, std::string_view bytes, bool read_only) {
  if (const int code = Ready(db, database, db)) return code;
  if (db.core.in_transaction || db.active != 0 || db.backups != 0 || !db.blobs.empty())
    return db.Fail(SQLITE_BUSY);
  const bool is_main = SameName(NameOrMain(database), "main");
  if (!is_main &&
      (read_only || SameName(database, "temp") || *sqlite3_db_filename(&db, database) != '\0'))
    return db.Refuse(
        "sqlite3_deserialize() into temp, into an attached file or into a read-only attachment");
  ++db.writes;
  if (!is_main || (db.target.kind == Target::Kind::kMemory && !db.target.read_only && !read_only)) {
    const absl::Status status =
        ReadImage(bytes, db.target.password, {db.core, NameOrMain(database)});
    return status.ok() ? db.Succeed() : db.Fail(Translate(status));
  }
  // The store that it had stays as it is.
  minisql_connection filler;
  auto endpoint = ConnectShared(":memory:", {});
  absl::Status status = endpoint.ok() ? filler.Open(*endpoint, {}) : endpoint.status();
  if (status.ok()) status = ReadImage(bytes, db.target.password, {filler, "main"});
  if (!status.ok()) return db.Fail(Translate(status));
  filler.Logout();
  db.target = {.read_only = read_only};
  db.filename.assign(1, '\0');
  return db.MoveTo(*std::move(endpoint));
}

}  // namespace
}  // namespace minisql::sqlite

// Its first step sets a snapshot of the source aside. Each *page* is 4 KiB of that, and one more is
// the commit. If the source connection writes meanwhile, it starts over; the second time, it then
// goes to the end in one step.
struct sqlite3_backup {
  int Step(int pages);
  absl::Status TakeSnapshot();
  // Gives up the destination's lock.
  void Abandon();

  sqlite3& source;
  sqlite3& destination;
  const minisql::sqlite::Place from;
  const minisql::sqlite::Place to;

  minisql::SpillContext spill = {&minisql::Env::Posix(), {32 * minisql::kMiB}};
  minisql::Spool chunks{spill};
  std::optional<minisql::Spool::Reader> unwritten;
  uint64_t source_writes = 0;
  int snapshots = 0;
  uint64_t bytes_written = 0;
  int page_count = 0;
  int pages_done = 0;
  // SQLITE_DONE, or the failure that has ended it.
  int outcome = SQLITE_OK;
};

absl::Status sqlite3_backup::TakeSnapshot() {
  Abandon();
  chunks.Clear();
  uint64_t bytes = 0;
  RETURN_IF_ERROR(ReadChunks(from, [&](const std::string& chunk) {
    bytes += chunk.size();
    return chunks.Append(chunk);
  }));
  unwritten.emplace(chunks);
  source_writes = source.writes;
  page_count = static_cast<int>(bytes / minisql::sqlite::kPageBytes) + 2;
  ++snapshots;
  return absl::OkStatus();
}

void sqlite3_backup::Abandon() {
  if (std::exchange(bytes_written, 0) != 0 && outcome == SQLITE_OK) destination.Run("ROLLBACK");
  unwritten.reset();
  pages_done = 0;
}

int sqlite3_backup::Step(int pages) {
  if (outcome != SQLITE_OK) return outcome & destination.code_mask;
  if (source.core.in_transaction && source.transaction_has_written) return SQLITE_BUSY;
  absl::Status status =
      unwritten && source_writes == source.writes ? absl::OkStatus() : TakeSnapshot();
  const int goal = pages < 0 || snapshots > 2
                       ? page_count
                       : pages_done + std::min(pages, page_count - pages_done);
  const auto is_due = [&] {
    if (goal == page_count) return unwritten->remaining() > 0;
    return unwritten->remaining() > 1 && bytes_written < goal * minisql::sqlite::kPageBytes;
  };
  while (status.ok() && is_due()) {
    std::string_view chunk;
    status = unwritten->Next(&chunk).status();
    if (status.ok()) status = WriteChunk(to, chunk);
    if (status.ok()) bytes_written += chunk.size();
  }
  ++destination.writes;
  if (status.ok()) {
    pages_done = goal;
    return outcome = goal == page_count ? SQLITE_DONE : SQLITE_OK;
  }
  sqlite3::Failure failure = minisql::sqlite::Translate(status);
  Abandon();
  if ((failure.code & 0xff) != SQLITE_BUSY) outcome = failure.code;
  return destination.Fail(std::move(failure));
}

sqlite3_backup* sqlite3_backup_init(sqlite3* pDest, const char* zDestName, sqlite3* pSource,
                                    const char* zSourceName) {
  using minisql::sqlite::NameOrMain;
  sqlite3_backup* backup = nullptr;
  Guarded(pSource, [&] {
    return Guarded(pDest, [&] {
      if (pSource == pDest)
        return pDest->Fail({SQLITE_ERROR, "source and destination must be distinct"});
      if (const int code = minisql::sqlite::Ready(*pSource, zSourceName, *pDest)) return code;
      if (const int code = minisql::sqlite::Ready(*pDest, zDestName, *pDest)) return code;
      if (pDest->core.in_transaction || pDest->active != 0)
        return pDest->Fail({SQLITE_ERROR, "destination database is in use"});
      backup = new sqlite3_backup{*pSource,
                                  *pDest,
                                  {pSource->core, NameOrMain(zSourceName)},
                                  {pDest->core, NameOrMain(zDestName)}};
      ++pSource->backups;
      ++pDest->backups;
      return SQLITE_OK;
    });
  });
  return backup;
}

int sqlite3_backup_step(sqlite3_backup* p, int nPage) {
  if (p == nullptr) return SQLITE_MISUSE;
  return Guarded(&p->source,
                 [&] { return Guarded(&p->destination, [&] { return p->Step(nPage); }); });
}

int sqlite3_backup_finish(sqlite3_backup* p) {
  if (p == nullptr) return SQLITE_OK;
  const std::unique_ptr<sqlite3_backup> gone(p);
  minisql::sqlite::Releasing(&p->source, [&] { return --p->source.backups, SQLITE_OK; });
  sqlite3& destination = p->destination;
  return minisql::sqlite::Releasing(&destination, [&] {
    --destination.backups;
    p->Abandon();
    if (p->outcome == SQLITE_OK || p->outcome == SQLITE_DONE) return destination.Succeed();
    return destination.error.code == p->outcome ? p->outcome & destination.code_mask
                                                : destination.Fail(p->outcome);
  });
}

int sqlite3_backup_remaining(sqlite3_backup* p) { return p->page_count - p->pages_done; }

int sqlite3_backup_pagecount(sqlite3_backup* p) { return p->page_count; }

unsigned char* sqlite3_serialize(sqlite3* db, const char* zSchema, sqlite3_int64* piSize,
                                 unsigned mFlags) {
  std::unique_ptr<char, decltype(&sqlite3_free)> image(nullptr, sqlite3_free);
  sqlite3_int64 size = -1;
  const auto make = [&]() -> absl::Status {
    const std::unique_ptr<minisql::Env> env = minisql::NewMemoryEnv();
    RETURN_IF_ERROR(
        minisql::sqlite::WriteImage({db->core, minisql::sqlite::NameOrMain(zSchema)}, *env));
    ASSIGN_OR_RETURN(const std::unique_ptr<minisql::File> file,
                     env->Open(minisql::sqlite::kImagePath, minisql::Env::IfMissing::kFail));
    ASSIGN_OR_RETURN(size, file->Size());
    // No store lies in one piece of memory.
    if ((mFlags & SQLITE_SERIALIZE_NOCOPY) != 0) return absl::OkStatus();
    image.reset(static_cast<char*>(sqlite3_malloc64(size)));
    if (image == nullptr) throw std::bad_alloc();
    return file->ReadExactly(0, {image.get(), static_cast<size_t>(size)});
  };
  const int code = Guarded(db, [&] {
    if (const int failure = minisql::sqlite::Ready(*db, zSchema, *db)) return failure;
    const absl::Status status = make();
    return status.ok() ? SQLITE_OK : db->Fail(minisql::sqlite::Translate(status));
  });
  if (piSize != nullptr) *piSize = code == SQLITE_OK ? size : -1;
  return code == SQLITE_OK ? reinterpret_cast<unsigned char*>(image.release()) : nullptr;
}

int sqlite3_deserialize(sqlite3* db, const char* zSchema, unsigned char* pData, sqlite3_int64 szDb,
                        sqlite3_int64, unsigned mFlags) {
  return Guarded(db, [&] {
    std::shared_ptr<void> owned = minisql::Owned(
        pData, (mFlags & SQLITE_DESERIALIZE_FREEONCLOSE) != 0 ? sqlite3_free : nullptr);
    if (szDb < 0) return db->Fail(SQLITE_MISUSE);
    const int code = minisql::sqlite::Deserialize(
        *db, zSchema, {reinterpret_cast<const char*>(pData), static_cast<size_t>(szDb)},
        (mFlags & SQLITE_DESERIALIZE_READONLY) != 0);
    if (code == SQLITE_OK)
      db->images[minisql::FoldName(minisql::sqlite::NameOrMain(zSchema))] = std::move(owned);
    return code;
  });
}
