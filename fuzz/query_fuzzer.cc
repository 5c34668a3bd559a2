// Generated schemas, rows, queries and changes. Each statement must do the same in MiniSQL, in
// MiniSQL with its optimizations off, and in SQLite, and the store must be sound at the end.

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/error.h"
#include "base/limits.h"
#include "fuzz/query/engines.h"
#include "fuzz/query/script.h"
#include "fuzz/query/terms.h"
#include "wiring/stack.h"

namespace minisql::fuzz {
namespace {

using Lines = std::vector<std::string>;

// Zero loses its sign. For SQLite, a whole float also becomes an integer: version 3.40 may give 1
// for 1.0, and the reverse, after a sort or in RETURNING.
std::string Normalized(const std::string& row, bool for_sqlite) {
  if (row.find_first_of(".+-") == std::string::npos) return row;
  Lines values = absl::StrSplit(row, ", ");
  for (std::string& value : values) {
    if (value == "-0.0" || value == "-0") value.erase(0, 1);
    if (!for_sqlite || value.starts_with('\'')) continue;
    if (value.ends_with(".0")) value.resize(value.size() - 2);
    if (value.find("e+") != std::string::npos) value = fmt::format("{:.0f}", std::stod(value));
  }
  return absl::StrJoin(values, ", ");
}

// What must be the same in every engine. Only a constraint can make a generated statement fail.
Lines Essence(const Outcome& outcome, bool is_sorted, bool for_sqlite) {
  if (!outcome.ok()) {
    if (CodeOf(outcome.status()) == ErrorCode::kConstraint) return {"a broken constraint"};
    return {std::string(MessageOf(outcome.status()))};
  }
  Lines rows;
  rows.reserve(outcome->size());
  for (const std::string& row : *outcome) rows.push_back(Normalized(row, for_sqlite));
  if (!is_sorted) std::ranges::sort(rows);
  return rows;
}

// Runs statements in the three engines, and aborts with the script so far if they differ.
class Comparison {
 public:
  explicit Comparison(const StackOptions& options)
      : optimized_(options),
        plain_({.cache_bytes = 4 * kMiB, .frontend = {.optimize = false}}),
        script_(fmt::format("-- bytes of work memory: {}, of a batch: {}, of the pool: {}\n",
                            options.frontend.work_memory_bytes, options.frontend.batch_bytes,
                            options.cache_bytes)) {}

  void RunInOptimized(const std::string& sql) {
    script_ += sql + ";\n";
    if (!optimized_.Run(sql).ok()) Report("-- failed");
  }

  void Run(const GeneratedStatement& statement) {
    using enum GeneratedStatement::When;
    if (has_left_sqlite_) return;
    if (statement.when == (sqlite_.in_transaction() ? kOutsideTransaction : kInTransaction)) return;
    const Outcome outcome = Compare(statement.sql, statement.is_sorted);
    if (!outcome.ok() && !has_left_sqlite_) has_left_sqlite_ = OnlySqliteHasOrphans();
    if (statement.is_query || has_left_sqlite_) return;
    script_ += FormOf(statement.sql, /*for_sqlite=*/false);
    script_ += outcome.ok() ? ";\n" : ";  -- fails\n";
    if (statement.is_counted) Compare("SELECT changes()").IgnoreError();
    CompareState(/*is_counted=*/statement.is_counted && outcome.ok());
  }

  void Finish() {
    // A deferred foreign key may keep the transaction from committing.
    Run({.sql = "COMMIT", .when = GeneratedStatement::When::kInTransaction});
    Run({.sql = "ROLLBACK", .when = GeneratedStatement::When::kInTransaction});
    if (has_left_sqlite_) optimized_.Run("ROLLBACK").IgnoreError();
    if (const absl::Status status = optimized_.Check(); !status.ok()) Report(status.ToString());
  }

 private:
  struct Counters {
    int64_t total_changes = 0;
    int64_t last_insert_rowid = 0;
  };

  [[noreturn]] void Report(const std::string& finding) const {
    std::fputs((script_ + finding + "\n").c_str(), stderr);
    std::abort();
  }

  void ExpectSame(const std::string& sql, std::string_view name, const Lines& found,
                  std::string_view other_name, const Lines& other) const {
    if (found == other) return;
    const auto [here, there] = std::ranges::mismatch(found, other);
    Report(fmt::format(
        "{};\n-- After {} equal rows:\n-- {} ({} rows): {:.400}\n"
        "-- {} ({} rows): {:.400}",
        sql, here - found.begin(), name, found.size(), absl::StrJoin(here, found.end(), " | "),
        other_name, other.size(), absl::StrJoin(there, other.end(), " | ")));
  }

  Outcome Compare(const std::string& either, bool is_sorted = false) {
    const std::string sql = FormOf(either, /*for_sqlite=*/false);
    const std::string theirs = FormOf(either, /*for_sqlite=*/true);
    const Outcome from_sqlite = sqlite_.Run(theirs);
    Outcome from_plain = plain_.Run(sql);
    const Outcome from_optimized = optimized_.Run(sql);
    if (from_plain != from_optimized) {
      ExpectSame(sql, "plain", Essence(from_plain, is_sorted, /*for_sqlite=*/false), "optimized",
                 Essence(from_optimized, is_sorted, /*for_sqlite=*/false));
    }
    has_left_sqlite_ = CodeOf(from_sqlite.status()) == ErrorCode::kUnsupported;
    if (from_plain != from_sqlite && !has_left_sqlite_) {
      ExpectSame(theirs == sql ? sql : "-- For SQLite: " + theirs + "\n" + sql, "MiniSQL",
                 Essence(from_plain, is_sorted, /*for_sqlite=*/true), "SQLite",
                 Essence(from_sqlite, is_sorted, /*for_sqlite=*/true));
    }
    return from_plain;
  }

  // OR FAIL in a trigger can stop its cascade half way, and SQLite then keeps the half.
  bool OnlySqliteHasOrphans() {
    const Outcome theirs = sqlite_.Run("PRAGMA foreign_key_check");
    if (!theirs.ok() || theirs->empty()) return false;
    const Outcome ours = plain_.Run("PRAGMA foreign_key_check");
    return ours.ok() && ours->empty();
  }

  template <typename Engine>
  Counters CountersOf(Engine& engine) const {
    const Outcome outcome = engine.Run("SELECT total_changes(), last_insert_rowid()");
    if (!outcome.ok()) Report(outcome.status().ToString());
    const Lines values = absl::StrSplit(outcome->at(0), ", ");
    return {std::stoll(values[0]), std::stoll(values[1])};
  }

  // In SQLite a statement that fails leaves the rows that it had reached in the counters. So they
  // are compared by how a statement that succeeds moves them.
  void CompareState(bool is_counted) {
    const Counters ours = std::exchange(ours_, CountersOf(optimized_));
    const Counters theirs = std::exchange(theirs_, CountersOf(sqlite_));
    const auto describe = [&](const Counters& before, const Counters& after, bool in_transaction) {
      Lines lines = {in_transaction ? "in a transaction" : "in no transaction"};
      if (!is_counted) return lines;
      lines.push_back(
          fmt::format("total_changes() grew by {}", after.total_changes - before.total_changes));
      if (ours.last_insert_rowid == theirs.last_insert_rowid) {
        lines.push_back(fmt::format("last_insert_rowid() is {}", after.last_insert_rowid));
      }
      return lines;
    };
    ExpectSame("-- The connection's state", "MiniSQL",
               describe(ours, ours_, optimized_.in_transaction()), "SQLite",
               describe(theirs, theirs_, sqlite_.in_transaction()));
  }

  MiniSqlEngine optimized_;
  MiniSqlEngine plain_;
  SqliteEngine sqlite_;
  std::string script_;
  // SQLite could not run a statement, or has damaged its rows, so the script ends there.
  bool has_left_sqlite_ = false;
  Counters ours_;
  Counters theirs_;
};

// With little memory everything spills, and with small batches every scan is resumed.
StackOptions ChooseOptions(Choices& choices) {
  StackOptions options;
  options.cache_bytes = choices.Among<size_t>({4 * kMiB, 4 * kMiB, 256 * kKiB});
  sql::FrontendOptions& frontend = options.frontend;
  if (choices.OneIn(3)) {
    frontend.work_memory_bytes = choices.Among<size_t>({kKiB, 16 * kKiB, 128 * kKiB});
  }
  if (choices.OneIn(3)) frontend.batch_bytes = choices.Among<uint32_t>({1, 100, 3000});
  return options;
}

void CompareEngines(Choices choices) {
  Comparison comparison(ChooseOptions(choices));
  if (choices.OneIn(2)) {
    comparison.RunInOptimized("PRAGMA fanout = " + choices.Of({"3", "3", "8"}));
  }
  const Script script = choices.Among({GenerateQueryScript, GenerateQueryScript,
                                       GenerateChangeScript, GenerateTriggerScript})(choices);
  for (const GeneratedStatement& statement : script) comparison.Run(statement);
  comparison.Finish();
}

}  // namespace
}  // namespace minisql::fuzz

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  minisql::fuzz::CompareEngines(minisql::fuzz::Choices({data, size}));
  return 0;
}
