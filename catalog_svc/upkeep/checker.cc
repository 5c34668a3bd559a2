#include "catalog_svc/upkeep/checker.h"

#include <functional>
#include <set>
#include <vector>

#include "base/text/utf8.h"
#include "catalog_svc/accounts/users.h"
#include "catalog_svc/schema/schema_store.h"
#include "catalog_svc/trees/first_use.h"
#include "catalog_svc/write/sequence.h"

namespace minisql::catalog {
namespace {

constexpr int kMaxProblems = 100;

// Stands for a set of entries, in whatever order they were added.
struct Digest {
  void Add(Entry entry) {
    const std::hash<std::string_view> hash;
    ++count;
    // The product ties each value to its key.
    sum += hash(entry.key) * (hash(entry.value) | 1);
  }
  bool operator==(const Digest&) const = default;

  uint64_t count = 0;
  uint64_t sum = 0;
};

class Checker {
 public:
  Checker(IndexTransaction& transaction, CheckResponse* response)
      : transaction_(transaction), response_(response) {}

  absl::Status Run() {
    index::CheckResponse trees;
    RETURN_IF_ERROR(transaction_.Check(&trees));
    for (const std::string& problem : trees.problems()) Report(problem);
    unclaimed_.insert(trees.trees().begin(), trees.trees().end());
    // A stamp that cannot be read is reported with the schema.
    if (!IsBlank(transaction_).value_or(false)) {
      for (const TreeId tree : kOwnTrees) unclaimed_.erase(Raw(tree));
      RETURN_IF_ERROR(Judge("the users", transaction_.ForEachEntry(kUserTree, "", VerifyUser)));
    }

    // A store of its own has nothing cached, so the schema is read from its tree.
    const auto schema = SchemaStore().Get(transaction_, 0);
    if (!schema.ok()) return Judge("the schema", schema.status());
    for (const auto& [database_name, database] : (*schema)->databases()) {
      for (const auto& [table_name, table] : database.tables) {
        RETURN_IF_ERROR(Judge(database.name + "." + table->name(), CheckTable(*table)));
      }
    }
    for (const uint64_t tree : unclaimed_) Report(fmt::format("tree {} belongs to no table", tree));
    return absl::OkStatus();
  }

 private:
  void Report(std::string_view problem) {
    if (response_->problems_size() < kMaxProblems) response_->add_problems(RepairUtf8(problem));
  }

  // Reports a failure that is the store's fault, and passes on any other.
  absl::Status Judge(std::string_view subject, absl::Status status) {
    if (CodeOf(status) != ErrorCode::kCorrupt && CodeOf(status) != ErrorCode::kNotFound) {
      return status;
    }
    Report(fmt::format("{}: {}", subject, MessageOf(status)));
    return absl::OkStatus();
  }

  absl::Status CheckTable(const TableLayout& table) {
    for (const IndexLayout& index : table.indexes()) unclaimed_.erase(Raw(index.tree));
    ASSIGN_OR_RETURN(const int64_t sequence, SequenceReader().Read(transaction_, table.id()));
    const std::span<const IndexLayout> indexes = table.indexes().subspan(1);
    std::vector<Digest> expected(indexes.size());
    std::vector<Value> row(table.width());
    Arena arena;
    Scratch encoded;
    RETURN_IF_ERROR(transaction_.ForEachEntry(table.primary().tree, "", [&](Entry entry) {
      arena.Reset();
      RETURN_IF_ERROR(table.Verify(entry, arena, row));
      for (size_t i = 0; i < indexes.size(); ++i) {
        if (indexes[i].Holds(row)) expected[i].Add(table.Encode(indexes[i], row, encoded));
      }
      return CheckAgainstSequence(table, row, sequence);
    }));

    for (size_t i = 0; i < indexes.size(); ++i) {
      Digest actual;
      RETURN_IF_ERROR(transaction_.ForEachEntry(indexes[i].tree, "", [&](Entry entry) {
        actual.Add(entry);
        return absl::OkStatus();
      }));
      if (actual == expected[i]) continue;
      Report(
          fmt::format("{} does not match table {}: it has {} entries for {} rows; REINDEX builds "
                      "it anew",
                      table.NameOf(indexes[i]), table.name(), actual.count, expected[i].count));
    }
    return absl::OkStatus();
  }

  IndexTransaction& transaction_;
  CheckResponse* response_;
  std::set<uint64_t> unclaimed_;
};

}  // namespace

absl::Status CheckStore(IndexTransaction& transaction, CheckResponse* response) {
  response->clear_problems();
  return Checker(transaction, response).Run();
}

}  // namespace minisql::catalog
