#include "base/sim/simulated_env.h"

#include <algorithm>

namespace minisql::sim {
namespace {

constexpr size_t kSectorSize = 512;

void WriteInto(std::string& content, uint64_t offset, std::string_view bytes) {
  if (content.size() < offset + bytes.size()) content.resize(offset + bytes.size());
  bytes.copy(&content[offset], bytes.size());
}

absl::Status Down() { return Error(ErrorCode::kIo, "the simulated machine is down"); }

}  // namespace

class SimulatedEnv::SimulatedFile final : public File {
 public:
  SimulatedFile(SimulatedEnv& env, std::string path, std::shared_ptr<Inode> inode)
      : env_(env), path_(std::move(path)), inode_(std::move(inode)), life_(env.life_) {}

  ~SimulatedFile() override {
    if (holds_lock_ && is_alive()) inode_->locked = false;
  }

  absl::StatusOr<size_t> Read(uint64_t offset, std::span<char> bytes) override {
    if (!is_alive()) return Down();
    RETURN_IF_ERROR(env_.Finish(env_.Step(), "read", path_));
    return offset >= inode_->cached.size()
               ? 0
               : inode_->cached.copy(bytes.data(), bytes.size(), offset);
  }

  absl::Status Write(uint64_t offset, std::string_view bytes) override {
    if (!is_alive()) return Down();
    std::optional<Fault> fault = env_.Step();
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
    return env_.Finish(fault, "write", path_);
  }

  absl::Status Sync() override {
    if (!is_alive()) return Down();
    const std::optional<Fault> fault = env_.Step();
    if (fault == Fault::kIoError) {
      env_.SettleBadly(*inode_);
    } else if (!fault || env_.Chance(50)) {
      for (const auto& [offset, bytes] : inode_->pending) {
        bytes.empty() ? inode_->durable.resize(offset) : WriteInto(inode_->durable, offset, bytes);
      }
      inode_->pending.clear();
      inode_->durable.resize(inode_->cached.size());
    }
    return env_.Finish(fault, "sync", path_);
  }

  absl::Status Truncate(uint64_t size) override {
    if (!is_alive()) return Down();
    const std::optional<Fault> fault = env_.Step();
    if (!fault || env_.Chance(50)) {
      inode_->cached.resize(size);
      inode_->pending.push_back({size, ""});
    }
    return env_.Finish(fault, "resize", path_);
  }

  absl::StatusOr<uint64_t> Size() override {
    if (!is_alive()) return Down();
    return inode_->cached.size();
  }

  absl::Status Lock() override {
    if (!is_alive()) return Down();
    if (inode_->locked && !holds_lock_) return Error(ErrorCode::kBusy, "{} is locked", path_);
    inode_->locked = holds_lock_ = true;
    return absl::OkStatus();
  }

 private:
  bool is_alive() const { return life_ == env_.life_; }

  SimulatedEnv& env_;
  const std::string path_;
  const std::shared_ptr<Inode> inode_;
  const uint64_t life_;
  bool holds_lock_ = false;
};

std::optional<Fault> SimulatedEnv::Step() {
  const uint64_t number = operations_++;
  if (!plan_ || plan_->first != number) return std::nullopt;
  ++faults_;
  const Fault fault = std::exchange(plan_, std::nullopt)->second;
  if (fault != Fault::kDiskFull) return fault;
  is_full_ = true;
  return std::nullopt;
}

absl::Status SimulatedEnv::Finish(std::optional<Fault> fault, std::string_view action,
                                  std::string_view path) {
  if (!fault) return absl::OkStatus();
  if (fault == Fault::kKill) Kill();
  if (fault == Fault::kPowerLoss) LosePower();
  return Error(ErrorCode::kIo, "cannot {} {}: {}", action, path,
               fault == Fault::kDiskFull ? "No space left on device" : "Input/output error");
}

absl::StatusOr<std::unique_ptr<File>> SimulatedEnv::Open(const std::string& path,
                                                         IfMissing if_missing) {
  if (is_down_) return Down();
  RETURN_IF_ERROR(Finish(Step(), "open", path));
  if (!files_.contains(path)) {
    if (if_missing == IfMissing::kFail) return Error(ErrorCode::kNotFound, "no file {}", path);
    files_[path] = std::make_shared<Inode>();
  }
  return std::make_unique<SimulatedFile>(*this, path, files_[path]);
}

absl::StatusOr<std::unique_ptr<File>> SimulatedEnv::OpenTemporary() {
  if (is_down_) return Down();
  RETURN_IF_ERROR(Finish(Step(), "create", "a temporary file"));
  return std::make_unique<SimulatedFile>(*this, "a temporary file", std::make_shared<Inode>());
}

absl::Status SimulatedEnv::Remove(const std::string& path) {
  if (is_down_) return Down();
  RETURN_IF_ERROR(Finish(Step(), "remove", path));
  return files_.erase(path) == 1 ? absl::OkStatus()
                                 : Error(ErrorCode::kNotFound, "no file {}", path);
}

absl::Status SimulatedEnv::SyncDirectoryOf(const std::string& path) {
  if (is_down_) return Down();
  RETURN_IF_ERROR(Finish(Step(), "sync the directory of", path));
  durable_files_ = files_;
  return absl::OkStatus();
}

void SimulatedEnv::SettleBadly(Inode& inode) {
  // Mostly-landed is the hardest case to tell from landed.
  constexpr int kPercentLanding[] = {0, 50, 90, 98, 100};
  const int percent = kPercentLanding[random_() % std::size(kPercentLanding)];
  const bool whole_writes = Chance(50);
  for (const auto& [offset, bytes] : inode.pending) {
    if (whole_writes && !Chance(percent)) continue;
    if (bytes.empty()) inode.durable.resize(offset);
    for (size_t done = 0; done < bytes.size();) {
      const size_t size =
          std::min(bytes.size() - done, kSectorSize - (offset + done) % kSectorSize);
      std::string_view landed = std::string_view(bytes).substr(done, size);
      if (!whole_writes && !Chance(percent))
        landed = landed.substr(0, Chance(25) ? random_() % size : 0);
      if (!landed.empty()) WriteInto(inode.durable, offset + done, landed);
      done += size;
    }
  }
  inode.pending.clear();
}

void SimulatedEnv::Kill() {
  is_down_ = true;
  ++life_;
  for (const auto& [path, inode] : files_) inode->locked = false;
}

void SimulatedEnv::LosePower() {
  Kill();
  Directory names = files_;
  names.insert(durable_files_.begin(), durable_files_.end());
  for (const auto& [path, unused] : names) {
    const Directory& source = Chance(50) ? files_ : durable_files_;
    if (const auto found = source.find(path); found == source.end()) {
      durable_files_.erase(path);
    } else {
      durable_files_[path] = found->second;
    }
  }
  files_ = durable_files_;
  for (const auto& [path, inode] : files_) {
    SettleBadly(*inode);
    inode->cached = inode->durable;
    inode->locked = false;
  }
}

void SimulatedEnv::Heal() {
  is_down_ = is_full_ = false;
  plan_.reset();
}

std::optional<std::string> SimulatedEnv::Content(const std::string& path) const {
  const auto found = files_.find(path);
  return found == files_.end() ? std::nullopt : std::optional(found->second->cached);
}

void SimulatedEnv::SetContent(const std::string& path, const std::string& bytes) {
  std::shared_ptr<Inode>& inode = files_[path];
  if (inode == nullptr) inode = std::make_shared<Inode>();
  inode->cached = inode->durable = bytes;
  inode->pending.clear();
  durable_files_[path] = inode;
}

}  // namespace minisql::sim
