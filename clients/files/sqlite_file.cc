#include "clients/files/sqlite_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cmath>
#include <string_view>
#include <tuple>

#include "base/env.h"
#include "base/text/utf8.h"
#include "clients/files/text_reader.h"

namespace minisql {
namespace {

constexpr std::string_view kMagic("SQLite format 3\0", 16);
constexpr size_t kHeaderBytes = 100;
constexpr int kMaxDepth = 40;
// The bits of a node's type.
constexpr uint64_t kHasRowNumbers = 0x05;
constexpr uint64_t kHasKeys = 0x02;
constexpr uint64_t kIsLeaf = 0x08;

void AppendUtf16(std::string* out, std::string_view bytes, bool is_big) {
  const auto unit = [&](size_t at) -> char32_t {
    return at + 1 < bytes.size() ? static_cast<uint8_t>(bytes[at + !is_big]) << 8 |
                                       static_cast<uint8_t>(bytes[at + is_big])
                                 : 0;
  };
  for (size_t at = 0; at + 1 < bytes.size(); at += 2) {
    char32_t character = unit(at);
    if ((character & 0xfc00) == 0xd800 && (unit(at + 2) & 0xfc00) == 0xdc00) {
      at += 2;
      character = 0x10000 + ((character & 0x3ff) << 10 | (unit(at) & 0x3ff));
    }
    AppendCharacter(out, character);
  }
}

}  // namespace

// Past the end it reads zeros, and remembers that.
class SqliteFile::Cursor {
 public:
  explicit Cursor(std::string_view bytes, size_t skipped = 0) : rest_(bytes) { Bytes(skipped); }

  std::string_view Bytes(uint64_t count) {
    overran_ |= count > rest_.size();
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  uint64_t Number(size_t size) {
    uint64_t number = 0;
    for (const char byte : Bytes(size)) number = number << 8 | static_cast<uint8_t>(byte);
    return number;
  }

  uint64_t Varint() {
    uint64_t number = 0;
    for (int i = 0; i < 8; ++i) {
      const uint64_t byte = Number(1);
      number = number << 7 | (byte & 0x7f);
      if (byte < 0x80) return number;
    }
    return number << 8 | Number(1);
  }

  size_t left() const { return rest_.size(); }
  bool overran() const { return overran_; }

 private:
  std::string_view rest_;
  bool overran_ = false;
};

absl::StatusOr<std::unique_ptr<SqliteFile>> SqliteFile::Open(const std::string& path) {
  const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (fd < 0) return FileError("open", path);
  std::unique_ptr<SqliteFile> file(new SqliteFile(fd, path));
  RETURN_IF_ERROR(file->ReadHeader());
  RETURN_IF_ERROR(file->RequireNoJournal());
  return file;
}

SqliteFile::~SqliteFile() { close(fd_); }

absl::Status SqliteFile::ReadHeader() {
  std::string header(kHeaderBytes, '\0');
  if (fstat(fd_, &opened_) != 0 || pread(fd_, header.data(), header.size(), 0) < 0)
    return FileError("read", path_);
  if (!header.starts_with(kMagic))
    return Error(ErrorCode::kInvalid, "{} is not an SQLite database", path_);
  const auto field = [&](size_t offset, size_t size) {
    return Cursor(header, offset).Number(size);
  };
  page_size_ = field(16, 2) == 1 ? 65536 : field(16, 2);
  usable_size_ = page_size_ - field(20, 1);
  if (page_size_ < 512 || !std::has_single_bit(page_size_) || usable_size_ < 480 ||
      field(56, 4) > 3)
    return Damaged(1);
  if (field(19, 1) > 2)
    return Error(ErrorCode::kUnsupported, "{} is in a later format of SQLite's", path_);
  if (field(56, 4) != 0) encoding_ = static_cast<Encoding>(field(56, 4));
  user_version_ = static_cast<int32_t>(field(60, 4));
  application_id_ = static_cast<int32_t>(field(68, 4));
  was_read_.resize(opened_.st_size / page_size_);
  return absl::OkStatus();
}

absl::Status SqliteFile::RequireNoJournal() const {
  for (const char* suffix : {"-wal", "-journal"}) {
    const std::string journal = Env::Posix().RealPath(path_).value_or(path_) + suffix;
    const int fd = open(journal.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0 && errno == ENOENT) continue;
    if (fd < 0) return FileError("read", journal);
    // One that is done with is empty, or starts with zeros.
    char first = 0;
    const bool is_spent = read(fd, &first, 1) >= 0 && first == 0;
    close(fd);
    if (is_spent) continue;
    return Error(ErrorCode::kBusy,
                 "a part of the database may be in {}. Stop the programs that use it, and run: "
                 "sqlite3 {} \"PRAGMA quick_check; PRAGMA wal_checkpoint(TRUNCATE)\"",
                 journal, path_);
  }
  return absl::OkStatus();
}

absl::Status SqliteFile::RequireUnchanged() const {
  struct stat now = {};
  if (fstat(fd_, &now) != 0) return FileError("read", path_);
  if (std::tie(now.st_size, now.st_mtim.tv_sec, now.st_mtim.tv_nsec) !=
      std::tie(opened_.st_size, opened_.st_mtim.tv_sec, opened_.st_mtim.tv_nsec))
    return Error(ErrorCode::kBusy, "{} has changed meanwhile; stop the programs that use it",
                 path_);
  return RequireNoJournal();
}

absl::Status SqliteFile::Damaged(int64_t page) const {
  return Error(ErrorCode::kCorrupt, "{} is damaged at page {}", path_, page);
}

absl::StatusOr<std::string> SqliteFile::ReadPage(int64_t number) {
  if (number < 1 || number > std::ssize(was_read_) || was_read_[number - 1]) return Damaged(number);
  was_read_[number - 1] = true;
  std::string page(usable_size_, '\0');
  const ssize_t count =
      pread(fd_, page.data(), page.size(), (number - 1) * static_cast<off_t>(page_size_));
  if (count < 0) return FileError("read", path_);
  if (count != std::ssize(page)) return Damaged(number);
  return page;
}

absl::Status SqliteFile::ReadNode(int64_t number, int depth, RowVisitor visit) {
  ASSIGN_OR_RETURN(const std::string page, ReadPage(number));
  Cursor header(page, number == 1 ? kHeaderBytes : 0);
  const uint64_t type = header.Number(1);
  const bool is_leaf = (type & kIsLeaf) != 0;
  const bool has_numbers = (type & ~kIsLeaf) == kHasRowNumbers;
  if ((!has_numbers && (type & ~kIsLeaf) != kHasKeys) || depth > kMaxDepth) return Damaged(number);
  header.Bytes(2);  // The first free block.
  const uint64_t cells = header.Number(2);
  header.Bytes(3);  // The start of the cells, and the bytes in gaps.
  const auto last_child = static_cast<int64_t>(is_leaf ? 0 : header.Number(4));
  for (uint64_t i = 0; i < cells; ++i) {
    Cursor cell(page, header.Number(2));
    if (header.overran()) return Damaged(number);
    if (!is_leaf) RETURN_IF_ERROR(ReadNode(static_cast<int64_t>(cell.Number(4)), depth + 1, visit));
    // Only a tree of keys has rows in its inner nodes.
    if (is_leaf || !has_numbers) RETURN_IF_ERROR(ReadCell(cell, has_numbers, number, visit));
  }
  return is_leaf ? absl::OkStatus() : ReadNode(last_child, depth + 1, visit);
}

absl::Status SqliteFile::ReadCell(Cursor cell, bool has_number, int64_t page, RowVisitor visit) {
  const uint64_t size = cell.Varint();
  const auto number = static_cast<int64_t>(has_number ? cell.Varint() : 0);
  if (size > static_cast<uint64_t>(opened_.st_size)) return Damaged(page);
  // How much of a record stays in its node.
  const size_t most = has_number ? usable_size_ - 35 : (usable_size_ - 12) * 64 / 255 - 23;
  const size_t least = (usable_size_ - 12) * 32 / 255 - 23;
  const size_t fitting = size <= most ? size : least + (size - least) % (usable_size_ - 4);
  record_ = cell.Bytes(fitting <= most ? fitting : least);
  uint64_t next = size > most ? cell.Number(4) : 0;
  if (cell.overran()) return Damaged(page);
  while (record_.size() < size) {
    ASSIGN_OR_RETURN(const std::string overflow, ReadPage(static_cast<int64_t>(next)));
    next = Cursor(overflow).Number(4);
    record_.append(overflow, 4, size - record_.size());
  }
  return DecodeRecord() ? visit(number, row_) : Damaged(page);
}

bool SqliteFile::DecodeRecord() {
  Cursor body(record_);
  Cursor types(body.Bytes(Cursor(record_).Varint()));
  types.Varint();
  row_.clear();
  texts_.clear();
  // The values point into it, so it must not move.
  if (encoding_ != Encoding::kUtf8) texts_.reserve(2 * record_.size());
  while (types.left() != 0) {
    const uint64_t type = types.Varint();
    if (type == 0) {
      row_.emplace_back();
    } else if (type <= 6) {
      const int size = type <= 4 ? static_cast<int>(type) : type == 5 ? 6 : 8;
      const int unused = 64 - 8 * size;
      row_.push_back(Value::Int(static_cast<int64_t>(body.Number(size) << unused) >> unused));
    } else if (type == 7) {
      const auto number = std::bit_cast<double>(body.Number(8));
      row_.push_back(std::isnan(number) ? Value() : Value::Float(number));
    } else if (type <= 9) {
      row_.push_back(Value::Bool(type == 9));
    } else if (type <= 11) {
      return false;
    } else if (const std::string_view bytes = body.Bytes((type - 12) / 2); type % 2 == 0) {
      row_.push_back(Value::Blob(bytes));
    } else if (encoding_ == Encoding::kUtf8) {
      row_.push_back(Value::Text(bytes));
    } else {
      const size_t start = texts_.size();
      AppendUtf16(&texts_, bytes, encoding_ == Encoding::kUtf16Big);
      row_.push_back(Value::Text(std::string_view(texts_).substr(start)));
    }
  }
  return !types.overran() && !body.overran() && body.left() == 0 && !row_.empty();
}

}  // namespace minisql
