#include "base/spill/spool.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>

#include "base/bytes.h"
#include "base/limits.h"

namespace minisql {
namespace {

constexpr size_t kHeaderBytes = 8;
// Both the size of a block and how much is read or written at a time.
constexpr size_t kTransferBytes = 32 * kKiB;
// What a read fetches after a seek, when only one small block is likely to be wanted.
constexpr size_t kSeekBytes = 5 * kKiB;

uint32_t Checksum(std::string_view records) {
  return static_cast<uint32_t>(XXH3_64bits(records.data(), records.size()));
}

absl::Status Damaged() { return Error(ErrorCode::kCorrupt, "a temporary file is damaged"); }

}  // namespace

Spool::Spool(SpillContext& context, Home home)
    : env_(*context.env), reservation_(context.memory), home_(home) {}

absl::Status Spool::StartBlock() {
  EndBlock();
  // Twice the size, because a string that grows holds both its old and its new bytes.
  const bool stays = home_ == Home::kMemoryFirst && !file_ && reservation_.Hold(2 * tail_bytes_);
  if (!stays && tail_bytes_ >= kTransferBytes) RETURN_IF_ERROR(Flush());
  MakeRoom(kHeaderBytes);
  Store<uint32_t>(&tail_[tail_bytes_], 0);
  tail_bytes_ += kHeaderBytes;
  return absl::OkStatus();
}

inline void Spool::MakeRoom(size_t bytes) {
  const size_t needed = tail_bytes_ + bytes;
  if (needed > tail_.size()) [[unlikely]]
    tail_.resize(needed + std::min(needed, 4 * kKiB));
}

template <typename Fill>
[[gnu::always_inline]] inline absl::Status Spool::AppendWith(size_t size, const Fill& fill) {
  if (block_bytes() == 0 || block_bytes() >= kTransferBytes) [[unlikely]]
    RETURN_IF_ERROR(StartBlock());
  MakeRoom(kMaxVarintBytes + size);
  char* const start = tail_.data();
  char* const record = WriteVarint(start + tail_bytes_, size);
  tail_bytes_ = record + size - start;
  Store<uint32_t>(start + block_start_, block_bytes() - kHeaderBytes);
  ++size_;
  fill(record);
  return absl::OkStatus();
}

absl::Status Spool::Append(std::string_view head, std::string_view tail) {
  return AppendWith(head.size() + tail.size(),
                    [&](char* to) { CopyBytes(CopyBytes(to, head), tail); });
}

absl::Status Spool::AppendKeyed(std::string_view key, std::string_view rest) {
  return AppendWith(VarintSize(key.size()) + key.size() + rest.size(), [&](char* to) {
    CopyBytes(CopyBytes(WriteVarint(to, key.size()), key), rest);
  });
}

uint64_t Spool::EndBlock() {
  block_start_ = tail_bytes_;
  return file_bytes_ + block_start_;
}

absl::Status Spool::Flush() {
  if (!file_) {
    ASSIGN_OR_RETURN(file_, env_.OpenTemporary());
  }
  for (size_t at = 0; at < tail_bytes_;) {
    const auto size = Load<uint32_t>(&tail_[at]);
    Store(&tail_[at + 4], Checksum({&tail_[at + kHeaderBytes], size}));
    at += kHeaderBytes + size;
  }
  RETURN_IF_ERROR(file_->Write(file_bytes_, std::string_view(tail_).substr(0, tail_bytes_)));
  file_bytes_ += tail_bytes_;
  tail_bytes_ = 0;
  if (tail_.capacity() > 4 * kTransferBytes) std::string().swap(tail_);
  block_start_ = 0;
  reservation_.Hold(0);
  return absl::OkStatus();
}

void Spool::Clear() {
  file_.reset();
  file_bytes_ = 0;
  tail_bytes_ = 0;
  if (tail_.capacity() > kTransferBytes) std::string().swap(tail_);
  block_start_ = 0;
  size_ = 0;
  reservation_.Hold(0);
}

void Spool::Reader::Seek(uint64_t position) {
  next_block_ = position;
  rest_ = {};
  sought_ = true;
}

absl::StatusOr<bool> Spool::Reader::Next(std::string_view* record) {
  if (rest_.empty()) {
    if (next_block_ >= spool_->file_bytes_ + spool_->tail_bytes_) return false;
    RETURN_IF_ERROR(LoadBlock());
  }
  ByteReader in(rest_);
  if (!in.ReadString(record)) return Damaged();
  rest_ = in.rest();
  ++records_read_;
  return true;
}

absl::Status Spool::Reader::LoadBlock() {
  const uint64_t file_bytes = spool_->file_bytes_;
  if (next_block_ >= file_bytes) {
    const char* block = &spool_->tail_[next_block_ - file_bytes];
    rest_ = {block + kHeaderBytes, Load<uint32_t>(block)};
    next_block_ += kHeaderBytes + rest_.size();
    return absl::OkStatus();
  }
  // Gives the first `size` bytes of the block.
  const auto fetch = [&](size_t size) -> absl::StatusOr<const char*> {
    if (size > file_bytes - next_block_) return Damaged();
    if (next_block_ < buffer_position_ || next_block_ + size > buffer_position_ + buffer_.size()) {
      const size_t wanted = std::max(size, sought_ ? kSeekBytes : kTransferBytes + kKiB);
      buffer_.resize(std::min<uint64_t>(wanted, file_bytes - next_block_));
      buffer_position_ = next_block_;
      RETURN_IF_ERROR(spool_->file_->ReadExactly(next_block_, buffer_));
    }
    return &buffer_[next_block_ - buffer_position_];
  };
  ASSIGN_OR_RETURN(const char* block, fetch(kHeaderBytes));
  const size_t size = Load<uint32_t>(block);
  ASSIGN_OR_RETURN(block, fetch(kHeaderBytes + size));
  rest_ = {block + kHeaderBytes, size};
  if (Load<uint32_t>(block + 4) != Checksum(rest_)) return Damaged();
  next_block_ += kHeaderBytes + size;
  sought_ = false;
  return absl::OkStatus();
}

}  // namespace minisql
