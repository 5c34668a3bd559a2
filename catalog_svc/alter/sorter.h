// Sorts the entries of a new tree within a memory budget.
//
// In memory it is a radix sort on *heads*: eight bytes of each key, kept in the array that is
// sorted, so that the keys themselves are seldom read. Where heads are equal it takes the next
// eight. Each time the budget is used up, the entries go to a temporary file as one sorted run, and
// the runs are merged at the end.

#ifndef MINISQL_CATALOG_SVC_ALTER_SORTER_H_
#define MINISQL_CATALOG_SVC_ALTER_SORTER_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "base/arena.h"
#include "base/env.h"
#include "catalog_svc/trees/index_transaction.h"

namespace minisql::catalog {

class Sorter {
 public:
  // `keep_alive` is called now and then during long work, and its failure ends the sort.
  Sorter(Env& env, size_t budget_bytes, std::function<absl::Status()> keep_alive)
      : env_(env), budget_bytes_(budget_bytes), keep_alive_(std::move(keep_alive)) {}

  absl::Status Add(Entry entry);

  // Visits all entries in the order of their keys, equal ones too. It can be called only once.
  absl::Status Finish(IndexTransaction::EntryVisitor visit);

 private:
  struct Item {
    uint64_t head;
    // The key's and the value's size in four bytes each, and then both.
    const char* record;
  };
  // Items whose keys agree in the `depth` bytes before their heads.
  struct Task {
    Item* begin;
    Item* end;
    size_t depth;
  };
  // Whole entries of one run, in the file.
  struct Block {
    uint64_t offset;
    size_t size;
    size_t checksum;
  };
  class RunReader;

  absl::Status SortItems();
  static void SortStep(Task task, std::vector<Task>& tasks);
  absl::Status VisitItems(IndexTransaction::EntryVisitor visit);
  absl::Status Spill();
  absl::Status Merge(IndexTransaction::EntryVisitor visit);

  Env& env_;
  const size_t budget_bytes_;
  const std::function<absl::Status()> keep_alive_;
  Arena records_;
  std::vector<Item> items_;
  std::unique_ptr<File> file_;
  uint64_t file_size_ = 0;
  std::vector<std::vector<Block>> runs_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_ALTER_SORTER_H_
