// Reads the rows of an SQLite database from its file, by https://www.sqlite.org/fileformat2.html.

#ifndef MINISQL_CLIENTS_FILES_SQLITE_FILE_H_
#define MINISQL_CLIENTS_FILES_SQLITE_FILE_H_

#include <sys/stat.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "base/value.h"

namespace minisql {

class SqliteFile {
 public:
  static constexpr uint32_t kSchemaRoot = 1;

  // The row number is zero in a tree without them. Text is as valid as it was stored, but never in
  // UTF-16. The values last as long as the call.
  using RowVisitor = absl::FunctionRef<absl::Status(int64_t number, std::span<Value> row)>;

  // Fails if the file is not whole by itself, since a journal or a log goes with it.
  static absl::StatusOr<std::unique_ptr<SqliteFile>> Open(const std::string& path);
  ~SqliteFile();
  SqliteFile(const SqliteFile&) = delete;
  SqliteFile& operator=(const SqliteFile&) = delete;

  int32_t user_version() const { return user_version_; }
  int32_t application_id() const { return application_id_; }
  unsigned mode() const { return opened_.st_mode; }

  // In the order of the keys. Requires: no tree is read twice.
  absl::Status ReadTree(int64_t root, RowVisitor visit) { return ReadNode(root, 0, visit); }
  // Fails if a program has written the database since it was opened.
  absl::Status RequireUnchanged() const;

 private:
  enum class Encoding : uint8_t { kUtf8 = 1, kUtf16Little, kUtf16Big };
  class Cursor;

  SqliteFile(int fd, std::string path) : fd_(fd), path_(std::move(path)) {}

  absl::Status ReadHeader();
  absl::Status RequireNoJournal() const;
  absl::Status Damaged(int64_t page) const;
  absl::StatusOr<std::string> ReadPage(int64_t number);
  absl::Status ReadNode(int64_t number, int depth, RowVisitor visit);
  absl::Status ReadCell(Cursor cell, bool has_number, int64_t page, RowVisitor visit);
  bool DecodeRecord();

  const int fd_;
  const std::string path_;
  struct stat opened_ = {};
  size_t page_size_ = 0;
  size_t usable_size_ = 0;
  Encoding encoding_ = Encoding::kUtf8;
  int32_t user_version_ = 0;
  int32_t application_id_ = 0;
  // A page that comes up twice is a cycle.
  std::vector<bool> was_read_;
  std::string record_;
  std::string texts_;
  std::vector<Value> row_;
};

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_SQLITE_FILE_H_
