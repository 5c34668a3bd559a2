#include "buffer_svc/store/log.h"

#include <algorithm>

#include "base/bytes.h"
#include "buffer_svc/checksum.h"

namespace minisql::buffer {
namespace {

// In the trailer of a commit record. No page has this number.
constexpr PageId kRecordId{UINT32_MAX};
constexpr uint32_t kBlocksPerTransfer = 64;
// The system caches what one write adds as one unit, and later visits all of it to change a part.
constexpr uint32_t kBlocksPerWrite = 8;

struct Record {
  uint64_t salt;
  Version version;
  Version durable;
  uint64_t digest;
  uint64_t holder;
  CommitId id;
  uint32_t first_block;
  uint32_t page_count;
};
static_assert(sizeof(Record) == 64);

void AddRecord(std::string& blocks, const Record& record) {
  blocks.resize(blocks.size() + kPageSize);
  char* block = &blocks[blocks.size() - kPageSize];
  Store(block, record);
  SealPage(block, kRecordId);
}

uint64_t OffsetOf(uint32_t block) { return uint64_t{block} * kPageSize; }

uint64_t Digest(const std::vector<uint64_t>& checksums) {
  return Checksum(
      {reinterpret_cast<const char*>(checksums.data()), checksums.size() * sizeof(uint64_t)});
}

// A store has no holes: every page below its size can be read.
bool LeavesNoHole(const std::vector<PageId>& pages, uint32_t old_count, uint32_t new_count) {
  uint32_t added = 0;
  for (const PageId id : pages) {
    if (Number(id) < kHeaderPages) return false;
    added += Number(id) >= old_count && Number(id) < new_count;
  }
  return new_count >= kHeaderPages && new_count - added <= old_count;
}

// Calls visit(block number, bytes) for each whole block of a file.
absl::Status ForEachBlock(File& file, absl::FunctionRef<void(uint32_t, const char*)> visit) {
  std::string buffer(kBlocksPerTransfer * kPageSize, '\0');
  for (uint32_t block = 0;;) {
    ASSIGN_OR_RETURN(const size_t size, file.Read(OffsetOf(block), buffer));
    for (size_t at = 0; at + kPageSize <= size; at += kPageSize) visit(block++, &buffer[at]);
    if (size < buffer.size()) return absl::OkStatus();
  }
}

}  // namespace

absl::Status Log::Recover(StoreState state, absl::FunctionRef<void(const LoggedCommit&)> apply) {
  const Version checkpointed = state.version;
  Version durable = checkpointed;
  std::vector<uint32_t> commit_ends = {0};
  bool ended = false;
  RETURN_IF_ERROR(ForEachBlock(*file_, [&](uint32_t block, const char* bytes) {
    allocated_ = block + 1;
    const std::optional<PageId> id = VerifyPage(bytes);
    if (id != kRecordId) {
      ended |= !id;
      if (ended) return;
      staged_.push_back(*id);
      checksums_.push_back(StoredChecksum(bytes));
      return;
    }
    const auto record = Load<Record>(bytes);
    if (record.salt == salt_) durable = std::max(durable, record.durable);
    ended = ended || record.salt != salt_ || record.version != Next(state.version) ||
            record.first_block != end_ || record.digest != Digest(checksums_) ||
            !LeavesNoHole(staged_, state.page_count, record.page_count);
    if (ended) return;
    state = {record.version, record.page_count, record.holder};
    apply({state, record.id, end_, std::move(staged_)});
    DropStaged();
    end_ = commit_ends.emplace_back(block + 1);
  }));
  DropStaged();
  if (durable > state.version) {
    return Error(ErrorCode::kCorrupt,
                 "the log {} is damaged in commit {}, which starts at block {}, and later commits "
                 "depend on it; nothing was changed",
                 path_, Next(state.version), end_);
  }
  return Rewrite(commit_ends[Number(durable) - Number(checkpointed)]);
}

// After a failed sync the system may show bytes that are not on the disk, and that no later sync
// would put there.
absl::Status Log::Rewrite(uint32_t first_block) {
  std::string buffer;
  for (uint32_t block = first_block; block < end_; block += kBlocksPerTransfer) {
    buffer.resize(std::min(kBlocksPerTransfer, end_ - block) * kPageSize);
    RETURN_IF_ERROR(file_->ReadExactly(OffsetOf(block), buffer));
    RETURN_IF_ERROR(file_->Write(OffsetOf(block), buffer));
  }
  return absl::OkStatus();
}

absl::Status Log::Stage(PageBatch batch) {
  RETURN_IF_ERROR(Prepare(batch));
  return WritePrepared();
}

std::optional<uint32_t> Log::StagedBlock(PageId id) const {
  const auto found = staged_index_.find(id);
  if (found == staged_index_.end()) return std::nullopt;
  return end_ + found->second;
}

void Log::DropStaged() {
  staged_.clear();
  checksums_.clear();
  staged_index_.clear();
}

absl::Status Log::Prepare(PageBatch batch) {
  prepared_.clear();
  const uint32_t first_new = prepared_start_ = end_ + staged_.size();
  for (size_t i = 0; i < batch.ids.size(); ++i) {
    if (prepared_.size() == kBlocksPerWrite * kPageSize) RETURN_IF_ERROR(WritePrepared());
    const PageId id{batch.ids[i]};
    prepared_.append(batch.images.substr(i * kPageSize, kPageSize));
    char* image = &prepared_[prepared_.size() - kPageSize];
    const uint64_t checksum = SealPage(image, id);
    const auto [entry, is_new] = staged_index_.try_emplace(id, staged_.size());
    if (is_new) {
      staged_.push_back(id);
      checksums_.push_back(checksum);
      continue;
    }
    const uint32_t block = end_ + entry->second;
    if (block >= first_new) return Error(ErrorCode::kInvalid, "page {} is given twice", id);
    checksums_[entry->second] = checksum;
    RETURN_IF_ERROR(file_->Write(OffsetOf(block), {image, kPageSize}));
    prepared_.resize(prepared_.size() - kPageSize);
  }
  return absl::OkStatus();
}

absl::Status Log::WritePrepared() {
  if (prepared_.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(file_->Write(OffsetOf(prepared_start_), prepared_));
  prepared_start_ += prepared_.size() / kPageSize;
  prepared_.clear();
  allocated_ = std::max(allocated_, prepared_start_);
  return absl::OkStatus();
}

absl::StatusOr<LoggedCommit> Log::Commit(PageBatch batch, const StoreState& previous,
                                         const StoreState& state, CommitId id, Version durable) {
  RETURN_IF_ERROR(Prepare(batch));
  if (!LeavesNoHole(staged_, previous.page_count, state.page_count)) {
    return Error(ErrorCode::kInvalid, "a commit must hold every page that it adds to the store");
  }
  AddRecord(prepared_, {.salt = salt_,
                        .version = state.version,
                        .durable = durable,
                        .digest = Digest(checksums_),
                        .holder = state.holder,
                        .id = id,
                        .first_block = end_,
                        .page_count = state.page_count});
  RETURN_IF_ERROR(WritePrepared());

  LoggedCommit commit = {state, id, end_, std::move(staged_)};
  DropStaged();
  end_ += commit.pages.size() + 1;
  if (end_ == allocated_) AllocateAhead();
  return commit;
}

// A sync of blocks that the file already has is about twice as fast, since no metadata changes.
void Log::AllocateAhead() {
  constexpr uint32_t kMostAtOnce = 256;
  if (end_ >= usual_blocks_) return;
  const uint32_t blocks = std::min({end_, kMostAtOnce, usual_blocks_ - end_});
  // One block a write, so that a small commit's sync has no larger unit to flush.
  const std::string zeros(kPageSize, '\0');
  // A full disk is the business of the commit that needs the room.
  while (allocated_ < end_ + blocks && file_->Write(OffsetOf(allocated_), zeros).ok()) ++allocated_;
}

absl::Status Log::CutOffTail() {
  allocated_ = end_;
  return file_->Truncate(OffsetOf(end_));
}

absl::Status Log::NoteDurable(Version version) {
  RETURN_IF_ERROR(Prepare({}));
  AddRecord(prepared_, {.salt = salt_, .durable = version});
  return WritePrepared();
}

void Log::Restart(uint64_t salt) {
  DropStaged();
  salt_ = salt;
  end_ = 0;
  // A log that stays too long costs only space.
  if (allocated_ / 2 > usual_blocks_ && file_->Truncate(OffsetOf(usual_blocks_)).ok()) {
    allocated_ = usual_blocks_;
  }
}

}  // namespace minisql::buffer
