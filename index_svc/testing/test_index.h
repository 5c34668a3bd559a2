#ifndef MINISQL_INDEX_SVC_TESTING_TEST_INDEX_H_
#define MINISQL_INDEX_SVC_TESTING_TEST_INDEX_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/sim/simulated_env.h"
#include "index_svc/service.h"

namespace minisql::index {

using Entries = std::vector<std::pair<std::string, std::string>>;

// An index service over a store on a simulated disk, with the packing done for the test.
class TestIndex {
 public:
  static constexpr char kPath[] = "store";

  struct Change {
    Operation operation;
    uint64_t tree;
    std::string key;
    std::string value;
  };

  // Closes the store if it is open, and opens it.
  absl::Status Open(const IndexOptions& options = {}, uint32_t log_pages = 64);
  void Close();

  sim::SimulatedEnv& env() { return env_; }
  IndexService& service() { return *index_; }

  // Each runs in the transaction with that id, or by itself with zero.

  absl::StatusOr<uint64_t> Begin(bool write);
  absl::Status Commit(uint64_t transaction);
  absl::Status Rollback(uint64_t transaction);
  absl::Status Savepoint(uint64_t transaction, common::SavepointAction action, uint32_t depth = 0);
  absl::StatusOr<uint64_t> CreateTree(uint64_t transaction, uint32_t max_fanout);
  absl::Status DropTree(uint64_t transaction, uint64_t tree);
  absl::StatusOr<WriteResponse> Write(uint64_t transaction, const std::vector<Change>& changes);
  absl::Status Load(uint64_t transaction, uint64_t tree, const Entries& entries);
  absl::StatusOr<std::vector<std::optional<std::string>>> Get(uint64_t transaction, uint64_t tree,
                                                              const std::vector<std::string>& keys,
                                                              uint32_t max_bytes = 0);
  // Reads all batches, and gives the entries of each range that the scan reached.
  absl::StatusOr<std::vector<Entries>> Scan(uint64_t transaction, ScanRequest request);
  absl::StatusOr<Entries> ReadAll(uint64_t transaction, uint64_t tree);
  absl::StatusOr<InspectResponse> Inspect(uint64_t transaction, uint64_t tree,
                                          bool estimate = false);
  absl::StatusOr<CheckResponse> Check(uint64_t transaction);
  uint64_t Counter(std::string_view name);

 private:
  sim::SimulatedEnv env_{1};
  std::unique_ptr<buffer::BufferService> store_;
  std::unique_ptr<IndexService> index_;
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TESTING_TEST_INDEX_H_
