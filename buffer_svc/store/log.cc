#include "buffer_svc/store/log.h"

#include <algorithm>
#include <utility>

#include "base/bytes.h"
#include "base/error.h"
#include "buffer_svc/checksum.h"

namespace minisql::buffer {
namespace {

// In the trailer of a commit record. No page has this number.
constexpr PageId kRecordId{UINT32_MAX};
constexpr uint32_t kBlocksPerTransfer = 64;
// The system caches what one write adds as one unit, and later visits all of it to change a part.
// It splits a write that is not aligned into smaller units, which are slower to fill and to flush.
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

bool EndsAt(const Record& record, uint64_t salt, const Log::Position& position) {
  const Version version = record.version == Version{0} ? record.durable : record.version;
  return record.salt == salt && version == position.state.version &&
         record.digest == position.digest;
}

absl::Status OverwrittenError(const SideFile& log) {
  return Error(ErrorCode::kCorrupt,
               "the log {} was truncated or overwritten while its store was open", log.path);
}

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

// Calls visit(block number, bytes) for each whole block from `first` to before `end`.
absl::Status ForEachBlock(File& file, uint32_t first, uint32_t end,
                          absl::FunctionRef<void(uint32_t, const char*)> visit) {
  MINISQL_ASSERT(first <= end);
  const auto buffer =
      std::make_unique_for_overwrite<char[]>(std::min(kBlocksPerTransfer, end - first) * kPageSize);
  for (uint32_t block = first; block < end;) {
    const size_t wanted = std::min(kBlocksPerTransfer, end - block) * kPageSize;
    ASSIGN_OR_RETURN(const size_t size, file.Read(OffsetOf(block), {buffer.get(), wanted}));
    for (size_t at = 0; at + kPageSize <= size; at += kPageSize) visit(block++, &buffer[at]);
    if (size < wanted) break;
  }
  return absl::OkStatus();
}

}  // namespace

// Takes the blocks that follow the log's end, and moves that on for as long as they make entries.
class Log::Replay {
 public:
  Replay(Log& log, Apply apply) : log_(log), apply_(apply) {}

  // Returns the record that the block is, if any, whether or not it counts.
  std::optional<Record> Take(uint32_t block, const char* bytes) {
    const std::optional<PageId> id = VerifyPage(bytes);
    if (id != kRecordId) {
      ended_ |= !id;
      if (ended_) return std::nullopt;
      pages_.push_back(*id);
      checksums_.push_back(StoredChecksum(bytes));
      return std::nullopt;
    }
    const auto record = Load<Record>(bytes);
    const bool is_checkpoint = record.version == Version{0};
    ended_ = ended_ || record.salt != log_.salt_ ||
             !(is_checkpoint ? FitsAsCheckpoint(record) : FitsAsCommit(record));
    if (ended_) return record;
    const StoreState state =
        is_checkpoint ? log_.state_ : StoreState{record.version, record.page_count, record.holder};
    apply_({state, record.id, log_.end_, std::exchange(pages_, {}), is_checkpoint});
    checksums_.clear();
    log_.state_ = state;
    log_.digest_ = record.digest;
    log_.end_ = block + 1;
    return record;
  }

 private:
  bool FitsAsCheckpoint(const Record& record) const {
    return pages_.empty() && record.durable == log_.state_.version;
  }

  bool FitsAsCommit(const Record& record) const {
    return record.version == Next(log_.state_.version) && record.first_block == log_.end_ &&
           record.digest == Digest(checksums_) &&
           LeavesNoHole(pages_, log_.state_.page_count, record.page_count);
  }

  Log& log_;
  const Apply apply_;
  std::vector<PageId> pages_;
  std::vector<uint64_t> checksums_;
  bool ended_ = false;
};

absl::StatusOr<bool> Log::HasRecordOf(File& file, uint64_t salt) {
  bool found = false;
  RETURN_IF_ERROR(ForEachBlock(file, 0, UINT32_MAX, [&](uint32_t, const char* bytes) {
    found = found || (Load<Record>(bytes).salt == salt && VerifyPage(bytes) == kRecordId);
  }));
  return found;
}

Log::Log(SideFile file, const StoreHeader& header, uint32_t usual_blocks)
    : file_(std::move(file)),
      usual_blocks_(usual_blocks),
      start_(header.format == 1 ? 0 : 1),
      salt_(header.salt),
      state_(header.state),
      end_(start_),
      unsure_from_(start_) {}

absl::Status Log::Recover(Apply apply) {
  MINISQL_ASSERT(size() == 0 && staged_.empty());
  const Version checkpointed = state_.version;
  // The newest that any record calls durable: of this round, and of any other.
  Version durable = checkpointed;
  Version durable_elsewhere = checkpointed;
  std::vector<uint32_t> commit_ends = {end_};
  const auto note_and_apply = [&](const LogEntry& entry) {
    if (!entry.is_checkpoint) commit_ends.push_back(entry.first_block + entry.pages.size() + 1);
    apply(entry);
  };
  Replay replay(*this, note_and_apply);
  RETURN_IF_ERROR(ForEachBlock(file(), end_, UINT32_MAX, [&](uint32_t block, const char* bytes) {
    const std::optional<Record> record = replay.Take(block, bytes);
    if (!record) return;
    Version& newest = record->salt == salt_ ? durable : durable_elsewhere;
    newest = std::max(newest, record->durable);
  }));
  // A log of format 1 may have served another store before.
  if (durable_elsewhere > state_.version && start_ != 0) {
    return Error(ErrorCode::kCorrupt,
                 "the log {} has come further than its store, which must be an older copy that was "
                 "made while the store was open",
                 file_.path);
  }
  if (durable > state_.version) {
    return Error(ErrorCode::kCorrupt,
                 "the log {} is damaged in commit {}, which starts at block {}, and later commits "
                 "depend on it",
                 file_.path, Next(state_.version), end_);
  }
  MINISQL_ASSERT(commit_ends.size() - 1 == Number(state_.version) - Number(checkpointed));
  unsure_from_ = commit_ends[Number(durable) - Number(checkpointed)];
  return absl::OkStatus();
}

absl::Status Log::Follow(uint32_t end, Apply apply) {
  if (end <= end_) return absl::OkStatus();
  Replay replay(*this, apply);
  // One block more shows whether the new entries go on from the ones that this process knows.
  const Position known = position();
  bool goes_on = true;
  const auto take = [&](uint32_t block, const char* bytes) {
    if (block < known.end) {
      goes_on = IsLastBefore(known, bytes);
    } else if (goes_on) {
      replay.Take(block, bytes);
    }
  };
  RETURN_IF_ERROR(ForEachBlock(file(), size() == 0 ? end_ : end_ - 1, end, take));
  if (!goes_on) return OverwrittenError(file_);
  if (end_ == end) return absl::OkStatus();
  return Error(ErrorCode::kCorrupt, "the log {} is damaged in commit {}, which starts at block {}",
               file_.path, Next(state_.version), end_);
}

absl::Status Log::Reinforce() {
  MINISQL_ASSERT(start_ <= unsure_from_ && unsure_from_ <= end_);
  // After a failed sync the system may show bytes that are not on the disk, and that no later sync
  // would put there.
  std::string buffer;
  for (uint32_t block = unsure_from_; block < end_; block += kBlocksPerTransfer) {
    buffer.resize(std::min(kBlocksPerTransfer, end_ - block) * kPageSize);
    RETURN_IF_ERROR(file().ReadExactly(OffsetOf(block), buffer));
    RETURN_IF_ERROR(file().Write(OffsetOf(block), buffer));
  }
  RETURN_IF_ERROR(file().Sync());
  unsure_from_ = end_;
  return absl::OkStatus();
}

bool Log::IsLastBefore(const Position& position, const char* block) const {
  if (position.end == start_) return SideFiles::TokenIn(block) == file_.token;
  return EndsAt(Load<Record>(block), salt_, position);
}

absl::Status Log::CheckReaches(const SideFile& log, uint64_t salt, const Position& position) {
  char bytes[sizeof(Record)] = {};
  RETURN_IF_ERROR(log.file->Read(OffsetOf(position.end - 1), bytes).status());
  return EndsAt(Load<Record>(bytes), salt, position) ? absl::OkStatus() : OverwrittenError(log);
}

absl::Status Log::CheckReaches(const Position& position) {
  MINISQL_ASSERT(start_ <= position.end && position.end <= end_);
  // A log of format 1 has no label.
  if (position.end == 0) return absl::OkStatus();
  char bytes[sizeof(Record)] = {};
  RETURN_IF_ERROR(file().Read(OffsetOf(position.end - 1), bytes).status());
  return IsLastBefore(position, bytes) ? absl::OkStatus() : OverwrittenError(file_);
}

absl::Status Log::CheckEnd() {
  RETURN_IF_ERROR(CheckReaches(position()));
  if (staged_.empty()) return absl::OkStatus();
  char image[kPageSize] = {};
  RETURN_IF_ERROR(file().Read(OffsetOf(end_ + staged_.size() - 1), image).status());
  return StoredChecksum(image) == checksums_.back() ? absl::OkStatus() : OverwrittenError(file_);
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
  MINISQL_ASSERT(batch.images.size() == batch.ids.size() * kPageSize);
  prepared_.clear();
  const uint32_t first_new = prepared_start_ = end_ + staged_.size();
  const bool takes_several_writes = batch.ids.size() > kBlocksPerWrite;
  for (size_t i = 0; i < batch.ids.size(); ++i) {
    const size_t next_block = prepared_start_ + prepared_.size() / kPageSize;
    if (takes_several_writes && next_block % kBlocksPerWrite == 0) RETURN_IF_ERROR(WritePrepared());
    const PageId id{batch.ids[i]};
    prepared_.append(batch.images.substr(i * kPageSize, kPageSize));
    char* image = &prepared_[prepared_.size() - kPageSize];
    const uint64_t checksum = SealPage(image, id);
    const auto [entry, is_new] = staged_index_.TryEmplace(id, staged_.size());
    if (is_new) {
      staged_.push_back(id);
      checksums_.push_back(checksum);
      continue;
    }
    const uint32_t block = end_ + entry->second;
    if (block >= first_new) return Error(ErrorCode::kInvalid, "page {} is given twice", id);
    checksums_[entry->second] = checksum;
    RETURN_IF_ERROR(file().Write(OffsetOf(block), {image, kPageSize}));
    prepared_.resize(prepared_.size() - kPageSize);
  }
  return absl::OkStatus();
}

absl::Status Log::WritePrepared() {
  if (prepared_.empty()) return absl::OkStatus();
  // Invariant 2.
  MINISQL_ASSERT(prepared_start_ >= end_ && prepared_.size() % kPageSize == 0);
  RETURN_IF_ERROR(file().Write(OffsetOf(prepared_start_), prepared_));
  prepared_start_ += prepared_.size() / kPageSize;
  prepared_.clear();
  return absl::OkStatus();
}

absl::StatusOr<LogEntry> Log::Commit(PageBatch batch, const StoreState& state, CommitId id,
                                     Version durable) {
  MINISQL_ASSERT(state.version == Next(state_.version));
  RETURN_IF_ERROR(Prepare(batch));
  if (!LeavesNoHole(staged_, state_.page_count, state.page_count)) {
    return Error(ErrorCode::kInvalid, "a commit must hold every page that it adds to the store");
  }
  const uint64_t digest = Digest(checksums_);
  AddRecord(prepared_, {.salt = salt_,
                        .version = state.version,
                        .durable = durable,
                        .digest = digest,
                        .holder = state.holder,
                        .id = id,
                        .first_block = end_,
                        .page_count = state.page_count});
  RETURN_IF_ERROR(WritePrepared());

  LogEntry commit = {state, id, end_, std::move(staged_)};
  DropStaged();
  state_ = state;
  digest_ = digest;
  end_ += commit.pages.size() + 1;
  // Invariant 5: the record came right after one block for each page.
  MINISQL_ASSERT(end_ == prepared_start_);
  if (end_ >= allocated_) AllocateAhead();
  return commit;
}

// A sync of blocks that the file already has is about twice as fast, since no metadata changes.
void Log::AllocateAhead() {
  constexpr uint32_t kMostAtOnce = 256;
  allocated_ = std::max<uint64_t>(end_, file().Size().value_or(0) / kPageSize);
  if (allocated_ > end_ || end_ >= usual_blocks_) return;
  const uint32_t wanted = end_ + std::min({end_, kMostAtOnce, usual_blocks_ - end_});
  while (allocated_ < wanted && AllocateBlock()) {
  }
}

// One block a write, so that a small commit's sync has no larger unit to flush.
bool Log::AllocateBlock() {
  static constexpr char kZeros[kPageSize] = {};
  MINISQL_ASSERT(allocated_ >= end_);
  const absl::Status status = file().Write(OffsetOf(allocated_), {kZeros, kPageSize});
  room_ = IsOutOfRoom(status) ? allocated_ : 0;
  allocated_ += status.ok();
  return status.ok();
}

absl::Status Log::CutOffTail() {
  allocated_ = end_;
  return file().Truncate(OffsetOf(end_));
}

absl::StatusOr<LogEntry> Log::NoteCheckpoint() {
  MINISQL_ASSERT(staged_.empty());
  RETURN_IF_ERROR(Prepare({}));
  AddRecord(prepared_, {.salt = salt_, .durable = state_.version});
  RETURN_IF_ERROR(WritePrepared());
  digest_ = 0;
  return LogEntry{.state = state_, .first_block = end_++, .is_checkpoint = true};
}

void Log::Restart(uint64_t salt) {
  MINISQL_ASSERT(salt != 0);
  DropStaged();
  salt_ = salt;
  end_ = unsure_from_ = start_;
}

void Log::Resize() {
  MINISQL_ASSERT(size() == 0);
  allocated_ = std::max<uint64_t>(start_, file().Size().value_or(0) / kPageSize);
  if (room_ != 0) AllocateBlock();
  // A log that stays too long costs only space.
  if (allocated_ / 2 > usual_blocks_ && file().Truncate(OffsetOf(usual_blocks_ + 1)).ok()) {
    allocated_ = usual_blocks_ + 1;
  }
}

}  // namespace minisql::buffer
