// A disk, a clock and a source of randomness that follow from one seed, and fail on demand.
//
// The disk promises only what POSIX does. What a file shows is a cache; a sync makes that durable.
// When the power fails, each sector of each unsynced write lands, vanishes or tears, in no order,
// and so does each unsynced change of a size or of a directory. A sync that fails leaves the disk
// like that too, while the cache goes on showing the writes and later syncs succeed.

#ifndef MINISQL_BASE_SIM_SIMULATED_ENV_H_
#define MINISQL_BASE_SIM_SIMULATED_ENV_H_

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "base/env.h"

namespace minisql::sim {

enum class Fault {
  kIoError,    // One operation fails. A write may have landed in part, or whole.
  kDiskFull,   // From then on, writes are cut short where a file would grow, until Heal().
  kKill,       // The process dies: see Kill().
  kPowerLoss,  // See LosePower().
};

// For one thread. It must outlive its files.
class SimulatedEnv final : public Env {
 public:
  explicit SimulatedEnv(uint64_t seed) : random_(seed) {}

  absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path,
                                             IfMissing if_missing) override;
  absl::StatusOr<std::unique_ptr<File>> OpenTemporary() override;
  absl::Status Remove(const std::string& path) override;
  absl::Status SyncDirectoryOf(const std::string& path) override;
  absl::StatusOr<std::string> RealPath(const std::string& path) override { return path; }

  // Each look at the clock takes a microsecond, and sleeping only moves it.
  int64_t WallMicros() override { return kEpochMicros + MonotonicMicros(); }
  int64_t MonotonicMicros() override { return ++now_; }
  void SleepMicros(int64_t micros) override { now_ += micros; }
  uint64_t Random() override { return random_(); }

  // How many reads, writes, syncs, truncations, openings and removals there have been.
  uint64_t operations() const { return operations_; }
  // Lets `count` more operations pass, and meets the next with `fault`. Replaces an earlier plan.
  void FailAfter(uint64_t count, Fault fault) { plan_ = {operations_ + count, fault}; }
  // How many planned faults have happened.
  uint64_t faults() const { return faults_; }

  // Every operation fails until Heal(), so what ran before can be destroyed and leaves no trace.
  // Its files fail for good, and their locks are released. Unsynced writes stay in the cache.
  void Kill();
  // Kill(), and the cache is gone.
  void LosePower();
  bool is_down() const { return is_down_; }
  // Ends the downtime, makes room on the disk and drops a planned fault.
  void Heal();

  // What a file shows, or nothing if it does not exist.
  std::optional<std::string> Content(const std::string& path) const;
  // Creates or replaces a file durably, as damage to the disk would. Open files see it.
  void SetContent(const std::string& path, const std::string& bytes);

 private:
  class SimulatedFile;

  // With no bytes, it sets the size to `offset`.
  struct PendingWrite {
    uint64_t offset;
    std::string bytes;
  };
  struct Inode {
    std::string cached;
    std::string durable;
    std::vector<PendingWrite> pending;
    bool locked = false;
  };
  using Directory = std::map<std::string, std::shared_ptr<Inode>>;

  static constexpr int64_t kEpochMicros = 1'700'000'000'000'000;

  // Counts an operation, and tells whether it fails. A crash comes after what it does.
  std::optional<Fault> Step();
  absl::Status Finish(std::optional<Fault> fault, std::string_view action, std::string_view path);
  bool Chance(int percent) { return static_cast<int>(random_() % 100) < percent; }
  void SettleBadly(Inode& inode);

  std::mt19937_64 random_;
  int64_t now_ = 0;
  Directory files_;
  Directory durable_files_;

  uint64_t operations_ = 0;
  std::optional<std::pair<uint64_t, Fault>> plan_;
  uint64_t faults_ = 0;
  bool is_full_ = false;
  bool is_down_ = false;
  // Counts the crashes. A file works only in the life that opened it.
  uint64_t life_ = 0;
};

}  // namespace minisql::sim

#endif  // MINISQL_BASE_SIM_SIMULATED_ENV_H_
