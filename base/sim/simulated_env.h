// A disk, a clock and a source of randomness that follow from one seed, and fail on demand.
//
// The disk promises only what POSIX does. What a file shows is a cache; a sync makes that durable.
// When the power fails, each sector of each unsynced write lands, vanishes or tears, in no order,
// and so does each unsynced change of a size or of a directory. A sync that fails leaves the disk
// like that too, while the cache goes on showing the writes and later syncs succeed.

#ifndef MINISQL_BASE_SIM_SIMULATED_ENV_H_
#define MINISQL_BASE_SIM_SIMULATED_ENV_H_

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "base/env.h"

namespace minisql::sim {

struct Inode;
struct Life;
class SimulatedEnv;
class SimulatedFile;

enum class Fault {
  kIoError,    // One operation fails. A write may have landed in part, or whole.
  kDiskFull,   // From then on, writes are cut short where a file would grow, until Heal().
  kKill,       // The process dies: see Kill().
  kPowerLoss,  // See LosePower().
};

// One process's view of a simulated machine, which must outlive it and its files.
class SimulatedProcess : public Env {
 public:
  // Starts a process that can die alone.
  explicit SimulatedProcess(SimulatedEnv& machine);

  absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path, IfMissing if_missing) final;
  absl::StatusOr<std::unique_ptr<File>> OpenAsAllowed(const std::string& path,
                                                      const OpenOptions& options) final;
  absl::StatusOr<std::unique_ptr<File>> Create(const std::string& path, std::string_view content,
                                               const File& model, bool sync) final;
  absl::StatusOr<std::unique_ptr<File>> OpenTemporary() final;
  absl::Status Remove(const std::string& path) final;
  absl::Status SyncDirectoryOf(const std::string& path) final;
  absl::StatusOr<std::string> RealPath(const std::string& path) final { return path; }

  // Each look at the clock takes a microsecond, and sleeping only moves it.
  int64_t WallMicros() final;
  int64_t MonotonicMicros() final;
  void SleepMicros(int64_t micros) final;
  uint64_t Random() final;

  // Its operations fail for good, so what ran before can be destroyed and leaves no trace. Its
  // locks are released. Unsynced writes stay in the cache.
  void Die();
  bool is_dead() const;

 protected:
  SimulatedProcess(SimulatedEnv* machine, std::shared_ptr<Life> life);

  SimulatedEnv& machine_;
  std::shared_ptr<Life> life_;
};

// A machine, and its first process. For one thread at a time.
class SimulatedEnv final : public SimulatedProcess {
 public:
  explicit SimulatedEnv(uint64_t seed);

  // How many reads, writes, syncs, truncations, openings, removals and uses of range locks there
  // have been.
  uint64_t operations() const { return operations_; }
  // Lets `count` more operations pass, and meets the next with `fault`. Replaces an earlier plan.
  void FailAfter(uint64_t count, Fault fault) { plan_ = {operations_ + count, fault}; }
  // How many planned faults have happened.
  uint64_t faults() const { return faults_; }
  // How many operations have failed with Fault::kIoError, and how many for a full disk.
  uint64_t io_errors() const { return io_errors_; }
  uint64_t refused_writes() const { return refused_writes_; }
  // How many of those I/O errors were of a sync.
  uint64_t failed_syncs() const { return failed_syncs_; }
  // Runs before each operation. Whatever other processes do in it, they do while that one stands.
  std::function<void()> before_operation;
  std::function<void()> after_power_loss;

  // All processes die, and every operation fails until Heal().
  void Kill();
  // Kill(), and the cache is gone.
  void LosePower();
  bool is_down() const { return is_dead(); }
  // Ends the downtime, makes room on the disk and drops a planned fault.
  void Heal();

  // What a file shows, or nothing if it does not exist.
  std::optional<std::string> Content(const std::string& path) const;
  // Creates or replaces a file durably, as damage to the disk would. Open files see it.
  void SetContent(const std::string& path, const std::string& bytes);
  std::vector<std::string> Names() const;

 private:
  friend class SimulatedFile;
  friend class SimulatedProcess;

  using Directory = std::map<std::string, std::shared_ptr<Inode>>;

  static absl::Status Down();

  // Counts an operation, and tells whether it fails. A crash comes after what it does.
  absl::StatusOr<std::optional<Fault>> Step(const Life& life);
  absl::Status Finish(Life& life, std::optional<Fault> fault, std::string_view action,
                      std::string_view path);
  // Both, for an operation that does nothing if it fails.
  absl::Status Pass(Life& life, std::string_view action, std::string_view path);
  bool Chance(int percent) { return static_cast<int>(random_() % 100) < percent; }
  std::shared_ptr<Inode> NewInode();
  void SettleBadly(Inode& inode);

  std::mt19937_64 random_;
  int64_t now_ = 0;
  Directory files_;
  Directory durable_files_;
  uint64_t inodes_ = 0;
  std::vector<std::weak_ptr<Life>> other_lives_;

  uint64_t operations_ = 0;
  std::optional<std::pair<uint64_t, Fault>> plan_;
  uint64_t faults_ = 0;
  uint64_t io_errors_ = 0;
  uint64_t refused_writes_ = 0;
  uint64_t failed_syncs_ = 0;
  bool is_full_ = false;
};

}  // namespace minisql::sim

#endif  // MINISQL_BASE_SIM_SIMULATED_ENV_H_
