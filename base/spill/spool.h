#ifndef MINISQL_BASE_SPILL_SPOOL_H_
#define MINISQL_BASE_SPILL_SPOOL_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "base/env.h"
#include "base/error.h"
#include "base/spill/budget.h"

namespace minisql {

// A list of byte strings, written once and then read any number of times. It lives in memory while
// the budget allows, and in a temporary file after that.
//
// The records are grouped in blocks. In the file a block is its size (4 bytes), a checksum (4
// bytes) and its records, each a varint length and then its bytes.
class Spool {
 public:
  enum class Home { kMemoryFirst, kFile };

  // Reads the records in order. Requires: nothing is appended meanwhile.
  class Reader {
   public:
    explicit Reader(const Spool& spool) : spool_(&spool) {}

    // Returns false at the end. The record is valid until the next call.
    absl::StatusOr<bool> Next(std::string_view* record);
    // Goes to the block that began at `position`, a result of EndBlock().
    void Seek(uint64_t position);
    // How many records are left. Requires: there was no Seek().
    uint64_t remaining() const { return spool_->size_ - records_read_; }

   private:
    absl::Status LoadBlock();

    const Spool* spool_;
    uint64_t next_block_ = 0;
    std::string_view rest_;  // Of the current block.
    std::string buffer_;     // The file's bytes from `buffer_position_` on.
    uint64_t buffer_position_ = 0;
    bool sought_ = false;
    uint64_t records_read_ = 0;
  };

  // `context` must outlive the spool.
  explicit Spool(SpillContext& context, Home home = Home::kMemoryFirst);

  // Appends one record: the two parts, joined.
  absl::Status Append(std::string_view head, std::string_view tail = {});
  // The same, with the size of `key` before it as a varint.
  absl::Status AppendKeyed(std::string_view key, std::string_view rest);
  // Makes the next record the first of a block, and returns that block's position.
  uint64_t EndBlock();
  // Forgets all records.
  void Clear();

  uint64_t size() const { return size_; }
  bool spilled() const { return file_ != nullptr; }
  // The bytes in the block that is being filled.
  size_t block_bytes() const { return tail_bytes_ - block_start_; }

 private:
  // `fill(to)` writes the record's `size` bytes.
  template <typename Fill>
  absl::Status AppendWith(size_t size, const Fill& fill);
  absl::Status StartBlock();
  void MakeRoom(size_t bytes);
  absl::Status Flush();

  Env& env_;
  Reservation reservation_;
  Home home_;
  std::unique_ptr<File> file_;
  uint64_t file_bytes_ = 0;
  // The blocks that follow the file's are the first `tail_bytes_` of `tail_`. The rest is room.
  std::string tail_;
  size_t tail_bytes_ = 0;
  size_t block_start_ = 0;  // Where the open block starts in `tail_`.
  uint64_t size_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_BASE_SPILL_SPOOL_H_
