#include "base/sim/simulated_file.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace minisql::sim {
namespace {

// Stands for the lock on the whole file, beyond all that a caller can lock.
constexpr LockRange kWhole = LockRange::Byte(uint64_t{1} << 63);

void WriteInto(std::string& content, uint64_t offset, std::string_view bytes) {
  if (content.size() < offset + bytes.size()) content.resize(offset + bytes.size());
  bytes.copy(&content[offset], bytes.size());
}

char* MustMap(char* at, size_t bytes, int protection, int flags, int descriptor) {
  void* const memory = mmap(at, bytes, protection, flags, descriptor, 0);
  if (memory == MAP_FAILED) std::abort();
  return static_cast<char*>(memory);
}

}  // namespace

// A real one, since that alone can be taken from a dead process while its code has pointers there.
class SimulatedMapping final : public SharedMemory {
 public:
  SimulatedMapping(SimulatedEnv& env, std::shared_ptr<Life> life, int descriptor, size_t bytes,
                   bool writable)
      : env_(env),
        life_(std::move(life)),
        bytes_(bytes),
        data_(MustMap(nullptr, bytes, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED,
                      descriptor)) {
    life_->mappings.push_back(this);
  }
  ~SimulatedMapping() override {
    std::erase(life_->mappings, this);
    munmap(data_, bytes_);
  }

  void MakePrivate() {
    const std::string content(data_, bytes_);
    MustMap(data_, bytes_, PROT_READ | PROT_WRITE, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1);
    content.copy(data_, bytes_);
  }

  char* data() override { return data_; }
  void Wait(const std::atomic<uint32_t>&, uint32_t, int64_t micros) override {
    env_.SleepMicros(micros);
  }
  void Wake(const std::atomic<uint32_t>&) override {}

 private:
  SimulatedEnv& env_;
  const std::shared_ptr<Life> life_;
  const size_t bytes_;
  char* const data_;
};

void Life::End() {
  if (std::exchange(is_over, true)) return;
  for (SimulatedMapping* const mapping : mappings) mapping->MakePrivate();
}

Inode::~Inode() {
  if (memory >= 0) close(memory);
}

void Inode::Land(uint64_t offset, std::string_view bytes) {
  bytes.empty() ? durable.resize(offset) : WriteInto(durable, offset, bytes);
}

SimulatedFile::SimulatedFile(SimulatedEnv& env, std::shared_ptr<Life> life, std::string path,
                             std::shared_ptr<Inode> inode, bool writable)
    : env_(env),
      life_(std::move(life)),
      path_(std::move(path)),
      inode_(std::move(inode)),
      writable_(writable) {
  inode_->openings.push_back(this);
}

SimulatedFile::~SimulatedFile() { std::erase(inode_->openings, this); }

absl::StatusOr<size_t> SimulatedFile::Read(uint64_t offset, std::span<char> bytes) {
  RETURN_IF_ERROR(env_.Pass(*life_, "read", path_));
  return offset >= inode_->cached.size() ? 0
                                         : inode_->cached.copy(bytes.data(), bytes.size(), offset);
}

absl::Status SimulatedFile::Write(uint64_t offset, std::string_view bytes) {
  if (!writable_) return Error(ErrorCode::kPermission, "{} is read-only", path_);
  ASSIGN_OR_RETURN(std::optional<Fault> fault, env_.Step(*life_));
  const uint64_t size = inode_->cached.size();
  if (fault && env_.Chance(75)) bytes = bytes.substr(0, env_.Random() % (bytes.size() + 1));
  if (env_.is_full_ && offset + bytes.size() > size) {
    bytes = bytes.substr(0, size - std::min(offset, size));
    fault = fault.value_or(Fault::kDiskFull);
  }
  if (!bytes.empty()) {
    WriteInto(inode_->cached, offset, bytes);
    inode_->pending.push_back({offset, std::string(bytes)});
  }
  return env_.Finish(*life_, fault, "write", path_);
}

absl::Status SimulatedFile::Sync() {
  ASSIGN_OR_RETURN(const std::optional<Fault> fault, env_.Step(*life_));
  if (fault == Fault::kIoError) {
    ++env_.failed_syncs_;
    env_.SettleBadly(*inode_);
  } else if (!fault || env_.Chance(50)) {
    for (const auto& [offset, bytes] : inode_->pending) inode_->Land(offset, bytes);
    inode_->pending.clear();
    inode_->durable.resize(inode_->cached.size());
  }
  return env_.Finish(*life_, fault, "sync", path_);
}

absl::Status SimulatedFile::Truncate(uint64_t size) {
  if (!writable_) return Error(ErrorCode::kPermission, "{} is read-only", path_);
  ASSIGN_OR_RETURN(const std::optional<Fault> fault, env_.Step(*life_));
  if (!fault || env_.Chance(50)) {
    inode_->cached.resize(size);
    inode_->pending.push_back({size, ""});
  }
  return env_.Finish(*life_, fault, "resize", path_);
}

absl::StatusOr<uint64_t> SimulatedFile::Size() {
  if (life_->is_over) return SimulatedEnv::Down();
  return inode_->cached.size();
}

absl::StatusOr<bool> SimulatedFile::IsNamed(const std::string& path) {
  if (life_->is_over) return SimulatedEnv::Down();
  const auto found = env_.files_.find(path);
  return found != env_.files_.end() && found->second == inode_;
}

absl::Status SimulatedFile::LockWhole(LockMode mode) {
  if (life_->is_over) return SimulatedEnv::Down();
  if (FindConflict(kWhole, mode)) return Error(ErrorCode::kBusy, "{} is locked", path_);
  locks_.push_back({kWhole, mode});
  return absl::OkStatus();
}

absl::StatusOr<bool> SimulatedFile::TryLock(LockRange range, LockMode mode) {
  if (mode == LockMode::kExclusive && !writable_) {
    return Error(ErrorCode::kIo, "cannot lock {}: Bad file descriptor", path_);
  }
  RETURN_IF_ERROR(env_.Pass(*life_, "lock", path_));
  if (FindConflict(range, mode)) return false;
  Release(range);
  locks_.push_back({range, mode});
  return true;
}

void SimulatedFile::Unlock(LockRange range) {
  env_.Pass(*life_, "unlock", path_).IgnoreError();
  Release(range);
}

absl::StatusOr<std::optional<LockRange>> SimulatedFile::FindLock(LockRange range) {
  RETURN_IF_ERROR(env_.Pass(*life_, "test a lock on", path_));
  return FindConflict(range, LockMode::kExclusive);
}

std::optional<LockRange> SimulatedFile::FindConflict(LockRange range, LockMode mode) const {
  for (const SimulatedFile* const other : inode_->openings) {
    if (other == this || other->life_->is_over) continue;
    for (const HeldLock& held : other->locks_) {
      const bool overlaps = held.range.begin < range.end && range.begin < held.range.end;
      if (overlaps && (mode == LockMode::kExclusive || held.mode == LockMode::kExclusive)) {
        return held.range;
      }
    }
  }
  return std::nullopt;
}

void SimulatedFile::Release(LockRange range) {
  for (const auto& [held, mode] : std::exchange(locks_, {})) {
    for (const LockRange rest : {LockRange{held.begin, std::min(held.end, range.begin)},
                                 LockRange{std::max(held.begin, range.end), held.end}}) {
      if (rest.begin < rest.end) locks_.push_back({rest, mode});
    }
  }
}

absl::StatusOr<std::unique_ptr<SharedMemory>> SimulatedFile::Map(size_t bytes) {
  RETURN_IF_ERROR(env_.Pass(*life_, "map", path_));
  if (inode_->memory < 0) {
    inode_->memory = memfd_create("simulated", MFD_CLOEXEC);
    const std::string& content = inode_->cached;
    if (write(inode_->memory, content.data(), content.size()) != std::ssize(content)) std::abort();
  }
  return std::make_unique<SimulatedMapping>(env_, life_, inode_->memory, bytes, writable_);
}

}  // namespace minisql::sim
