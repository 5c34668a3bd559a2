#ifndef MINISQL_INDEX_SVC_TESTING_TREE_MODEL_H_
#define MINISQL_INDEX_SVC_TESTING_TREE_MODEL_H_

#include <cstdint>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "base/sim/state_machine.h"
#include "index_svc/testing/test_index.h"

namespace minisql::index {

// Holds the index service to a std::map for each tree, and runs the checker after every step. See
// state_machine.h.
class TreeModel {
 public:
  absl::Status Start(sim::Choices& choices);
  absl::Status Step(sim::Choices& choices);
  absl::Status Finish();

 private:
  using Map = std::map<std::string, std::string>;
  struct Tree {
    uint32_t max_fanout;
    Map entries;
  };
  using Forest = std::map<uint64_t, Tree>;
  struct Reader {
    uint64_t transaction;
    Forest forest;
  };

  absl::Status Act(sim::Choices& choices);
  absl::Status CreateOrDrop(sim::Choices& choices);
  absl::Status Write(sim::Choices& choices, uint64_t id, Map& entries);
  absl::Status Load(sim::Choices& choices, uint64_t id, Map& entries);
  absl::Status LoadAmidKeys(uint64_t id, const Map& entries);
  absl::Status Read(sim::Choices& choices, uint64_t transaction, const Forest& forest);
  absl::Status MoveTransaction(sim::Choices& choices);
  absl::Status Reopen(bool lose_power);
  absl::Status Verify(uint64_t transaction, const Forest& forest);
  absl::Status VerifyShape(uint64_t id, const Tree& tree);

  // These follow from random_, which each step seeds, and from the step's style of key and value.
  std::string NewKey();
  std::string SomeKey(const Map& entries);
  std::string NewValue();

  TestIndex index_;
  IndexOptions options_;
  std::minstd_rand random_;
  uint64_t key_style_ = 0;
  size_t value_size_ = 0;

  // What the writer sees; without one, what is committed.
  Forest forest_;
  uint64_t writer_ = 0;
  // The forest at the writer's start, and then at each savepoint.
  std::vector<Forest> saved_;
  std::vector<Reader> readers_;
};

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TESTING_TREE_MODEL_H_
