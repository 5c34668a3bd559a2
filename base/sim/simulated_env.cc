#include "base/sim/simulated_env.h"

#include <algorithm>
#include <utility>

#include "base/sim/simulated_file.h"

namespace minisql::sim {
namespace {

constexpr size_t kSectorSize = 512;
constexpr int64_t kEpochMicros = 1'700'000'000'000'000;

}  // namespace

SimulatedProcess::SimulatedProcess(SimulatedEnv* machine, std::shared_ptr<Life> life)
    : machine_(*machine), life_(std::move(life)) {}

SimulatedProcess::SimulatedProcess(SimulatedEnv& machine)
    : SimulatedProcess(&machine, std::make_shared<Life>(machine.is_down(), /*dies_alone=*/true)) {
  std::erase_if(machine.other_lives_, [](const auto& life) { return life.expired(); });
  machine.other_lives_.push_back(life_);
}

absl::StatusOr<std::unique_ptr<File>> SimulatedProcess::Open(const std::string& path,
                                                             IfMissing if_missing) {
  return OpenAsAllowed(path, {.if_missing = if_missing});
}

absl::StatusOr<std::unique_ptr<File>> SimulatedProcess::OpenAsAllowed(const std::string& path,
                                                                      const OpenOptions& options) {
  RETURN_IF_ERROR(machine_.Pass(*life_, "open", path));
  if (!machine_.files_.contains(path)) {
    if (options.if_missing == IfMissing::kFail || options.read_only) {
      return Error(ErrorCode::kNotFound, "no file {}", path);
    }
    machine_.files_[path] = machine_.NewInode();
  }
  return std::make_unique<SimulatedFile>(machine_, life_, path, machine_.files_[path],
                                         !options.read_only);
}

absl::StatusOr<std::unique_ptr<File>> SimulatedProcess::Create(const std::string& path,
                                                               std::string_view content,
                                                               const File&, bool sync) {
  std::shared_ptr<Inode> inode = machine_.NewInode();
  auto file = std::make_unique<SimulatedFile>(machine_, life_, path, inode, /*writable=*/true);
  RETURN_IF_ERROR(file->Write(0, content));
  if (sync) RETURN_IF_ERROR(file->Sync());
  RETURN_IF_ERROR(machine_.Pass(*life_, "create", path));
  if (machine_.files_.try_emplace(path, std::move(inode)).second) return file;
  return Error(ErrorCode::kExists, "{} exists", path);
}

absl::StatusOr<std::unique_ptr<File>> SimulatedProcess::OpenTemporary() {
  RETURN_IF_ERROR(machine_.Pass(*life_, "create", "a temporary file"));
  return std::make_unique<SimulatedFile>(machine_, life_, "a temporary file", machine_.NewInode(),
                                         /*writable=*/true);
}

absl::Status SimulatedProcess::Remove(const std::string& path) {
  RETURN_IF_ERROR(machine_.Pass(*life_, "remove", path));
  return machine_.files_.erase(path) == 1 ? absl::OkStatus()
                                          : Error(ErrorCode::kNotFound, "no file {}", path);
}

absl::Status SimulatedProcess::SyncDirectoryOf(const std::string& path) {
  RETURN_IF_ERROR(machine_.Pass(*life_, "sync the directory of", path));
  machine_.durable_files_ = machine_.files_;
  return absl::OkStatus();
}

int64_t SimulatedProcess::WallMicros() { return kEpochMicros + MonotonicMicros(); }
int64_t SimulatedProcess::MonotonicMicros() { return ++machine_.now_; }
void SimulatedProcess::SleepMicros(int64_t micros) { machine_.now_ += micros; }
uint64_t SimulatedProcess::Random() { return machine_.random_(); }

void SimulatedProcess::Die() { life_->End(); }
bool SimulatedProcess::is_dead() const { return life_->is_over; }

SimulatedEnv::SimulatedEnv(uint64_t seed)
    : SimulatedProcess(this, std::make_shared<Life>()), random_(seed) {}

absl::Status SimulatedEnv::Down() { return Error(ErrorCode::kIo, "the simulated process is dead"); }

absl::StatusOr<std::optional<Fault>> SimulatedEnv::Step(const Life& life) {
  if (!life.is_over && before_operation) before_operation();
  if (life.is_over) return Down();
  std::optional<Fault> fault;
  if (const uint64_t number = operations_++; !plan_ || plan_->first != number) return fault;
  ++faults_;
  fault = std::exchange(plan_, std::nullopt)->second;
  if (fault == Fault::kDiskFull) {
    is_full_ = true;
    fault.reset();
  }
  return fault;
}

absl::Status SimulatedEnv::Finish(Life& life, std::optional<Fault> fault, std::string_view action,
                                  std::string_view path) {
  if (!fault) return absl::OkStatus();
  if (fault == Fault::kKill) life.dies_alone ? life.End() : Kill();
  if (fault == Fault::kPowerLoss) LosePower();
  io_errors_ += fault == Fault::kIoError;
  if (fault == Fault::kDiskFull) {
    ++refused_writes_;
    return OutOfRoom(Error(ErrorCode::kIo, "cannot {} {}: No space left on device", action, path));
  }
  return Error(ErrorCode::kIo, "cannot {} {}: Input/output error", action, path);
}

absl::Status SimulatedEnv::Pass(Life& life, std::string_view action, std::string_view path) {
  ASSIGN_OR_RETURN(const std::optional<Fault> fault, Step(life));
  return Finish(life, fault, action, path);
}

std::shared_ptr<Inode> SimulatedEnv::NewInode() {
  auto inode = std::make_shared<Inode>();
  inode->number = ++inodes_;
  return inode;
}

void SimulatedEnv::SettleBadly(Inode& inode) {
  // Mostly-landed is the hardest case to tell from landed.
  constexpr int kPercentLanding[] = {0, 50, 90, 98, 100};
  const int percent = kPercentLanding[random_() % std::size(kPercentLanding)];
  const bool whole_writes = Chance(50);
  for (const auto& [offset, bytes] : inode.pending) {
    if (whole_writes && !Chance(percent)) continue;
    if (bytes.empty()) inode.Land(offset, bytes);
    for (size_t done = 0; done < bytes.size();) {
      const size_t size =
          std::min(bytes.size() - done, kSectorSize - (offset + done) % kSectorSize);
      std::string_view landed = std::string_view(bytes).substr(done, size);
      if (!whole_writes && !Chance(percent))
        landed = landed.substr(0, Chance(25) ? random_() % size : 0);
      if (!landed.empty()) inode.Land(offset + done, landed);
      done += size;
    }
  }
  inode.pending.clear();
}

void SimulatedEnv::Kill() {
  Die();
  for (const std::weak_ptr<Life>& other : other_lives_) {
    if (const std::shared_ptr<Life> life = other.lock()) life->End();
  }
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
  }
  if (after_power_loss) after_power_loss();
}

void SimulatedEnv::Heal() {
  if (is_down()) life_ = std::make_shared<Life>();
  is_full_ = false;
  plan_.reset();
}

std::optional<std::string> SimulatedEnv::Content(const std::string& path) const {
  const auto found = files_.find(path);
  return found == files_.end() ? std::nullopt : std::optional(found->second->cached);
}

void SimulatedEnv::SetContent(const std::string& path, const std::string& bytes) {
  std::shared_ptr<Inode>& inode = files_[path];
  if (inode == nullptr) inode = NewInode();
  inode->cached = inode->durable = bytes;
  inode->pending.clear();
  durable_files_[path] = inode;
}

std::vector<std::string> SimulatedEnv::Names() const {
  std::vector<std::string> names;
  names.reserve(files_.size());
  for (const auto& [path, inode] : files_) names.push_back(path);
  return names;
}

}  // namespace minisql::sim
