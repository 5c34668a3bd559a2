#include "frontend/statements/change/pending_rows.h"

#include "base/limits.h"
#include "base/row_encoding.h"
#include "frontend/executor/memory.h"

namespace minisql {

absl::Status PendingRows::Add(std::span<const Value> row) {
  if (chunk_.size() >= kBatchBytes || rows_ - spooled_rows_ == max_chunk_rows_) {
    RETURN_IF_ERROR(SpoolChunk());
  }
  size_t room = 0;
  for (const Value value : row) room += MaxEncodedSize(value);
  // The catalog applies the exact limit. This only keeps a far larger row from being copied.
  if (room > kMaxRowBytes + kMiB) {
    return Error(ErrorCode::kLimit, "a row of {} MiB is too large; the limit is {} MiB",
                 room / kMiB, kMaxRowBytes / kMiB);
  }
  ByteWriter out(&chunk_, chunk_.size());
  char* end = out.Reserve(room);
  for (const Value value : row) end = EncodeValue(end, value);
  out.Advance(end);
  ++rows_;
  return absl::OkStatus();
}

absl::Status PendingRows::SpoolChunk() {
  RETURN_IF_ERROR(CheckInterrupt(context_));
  if (!spool_) spool_.emplace(context_);
  char first_row[sizeof spooled_rows_];
  Store(first_row, spooled_rows_);
  RETURN_IF_ERROR(spool_->Append({first_row, sizeof first_row}, chunk_));
  spooled_rows_ = rows_;
  chunk_.clear();
  return absl::OkStatus();
}

absl::Status PendingRows::Drain(absl::FunctionRef<absl::Status(uint64_t, bool)> send) {
  if (spool_) {
    RETURN_IF_ERROR(SpoolChunk());
    Spool::Reader reader(*spool_);
    for (uint64_t left = spool_->size(); left > 0; --left) {
      RETURN_IF_ERROR(CheckInterrupt(context_));
      std::string_view record;
      ASSIGN_OR_RETURN(const bool found, reader.Next(&record));
      if (!found) return Error(ErrorCode::kCorrupt, "a temporary file ends too soon");
      chunk_.assign(record.substr(sizeof(uint64_t)));
      RETURN_IF_ERROR(send(Load<uint64_t>(record.data()), left == 1));
    }
    spool_.reset();
  } else if (rows_ != 0) {
    RETURN_IF_ERROR(send(0, true));
  }
  rows_ = 0;
  spooled_rows_ = 0;
  chunk_.clear();
  return absl::OkStatus();
}

}  // namespace minisql
