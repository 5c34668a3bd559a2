// What a program, the *host*, adds to one connection of a store in its own process: functions,
// collations and hooks. It is a C++ interface beside sql.proto, since no callback could afford a
// transport. All of it runs on the thread of the call that needs it.
//
// The host's code may call back into the connection: see statements/callback.h.

#ifndef MINISQL_FRONTEND_HOST_HOST_H_
#define MINISQL_FRONTEND_HOST_HOST_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/arena.h"
#include "base/error.h"
#include "base/value.h"
#include "frontend/host/access.h"
#include "frontend/host/ranking.h"
#include "frontend/schema/collation.h"

namespace minisql {

// The state of an aggregate for one group, or for one partition of a window. The bytes of results
// go into `arena`. It is destroyed without Finish() if the statement ends early.
class HostGroup {
 public:
  virtual ~HostGroup() = default;

  virtual absl::Status Add(std::span<const Value> arguments) = 0;
  virtual absl::StatusOr<Value> Finish(Arena& arena) = 0;
  // Only a window calls these two. Rows leave in the order in which they came.
  virtual absl::Status Remove(std::span<const Value> arguments) = 0;
  virtual absl::StatusOr<Value> Current(Arena& arena) = 0;
};

class HostFunction {
 public:
  enum class Kind : uint8_t { kScalar, kAggregate, kWindow };
  static constexpr int kAnyNumber = -1;

  virtual ~HostFunction() = default;

  // For a scalar one. The bytes of the result go into `arena`.
  virtual absl::StatusOr<Value> Call(std::span<const Value> arguments, Arena& arena) = 0;
  // For the others.
  virtual std::unique_ptr<HostGroup> NewGroup() = 0;

  std::string name;
  Kind kind = Kind::kScalar;
  // Its arguments decide its result, so an index may use it.
  bool is_deterministic = false;
  // What the schema keeps may not call it.
  bool is_direct_only = false;
};

class Host {
 public:
  enum class RowChange : uint8_t { kInsert, kUpdate, kDelete };

  // Each may be empty. Call ExpirePlans() after changing the first two.
  struct Hooks {
    // Asked when a statement is planned.
    std::function<absl::StatusOr<Verdict>(const Access&)> authorize;
    // For each row that has a number.
    std::function<void(RowChange, std::string_view database, std::string_view table, int64_t row)>
        row_changed;
    // False turns the commit into a rollback.
    std::function<bool()> allows_commit;
    std::function<void()> rolled_back;
    // Asked now and then by a statement that runs. False cancels it.
    std::function<bool()> goes_on;
    // It may define the collation.
    std::function<void(std::string_view)> needs_collation;
  };

  Host();
  ~Host();

  // These two replace what has that name, and null only removes it. A statement that has begun goes
  // on with the old one, which lasts until Tidy().
  void SetFunction(std::string_view name, int arguments, std::unique_ptr<HostFunction> function);
  void SetCollation(std::string_view name, Ranking::Compare compare);
  bool Defines(std::string_view function, int arguments) const;
  bool DefinesCollation(std::string_view name) const;
  // Makes every statement plan again before it next runs.
  void ExpirePlans() { ++version_; }

  Hooks hooks;
  size_t max_arguments = SIZE_MAX;
  size_t max_attached = SIZE_MAX;
  // For the statements that a door runs on its own account: they ask no hook but those of commits,
  // fire no trigger and count no change.
  bool is_quiet = false;

  // The rest is for the frontend.

  // Changes whenever plans expire.
  uint64_t version() const { return version_; }
  // Gives null if there is none for so many arguments.
  HostFunction* FindFunction(std::string_view name, size_t arguments) const;
  bool HasFunctionNamed(std::string_view name) const;
  std::optional<Collation> FindCollation(std::string_view name);
  // Each with its number of arguments.
  std::vector<std::pair<const HostFunction*, int>> ListFunctions() const;
  void ListCollations(std::vector<std::string_view>* names) const;

  bool authorizes() const { return hooks.authorize && !is_quiet; }
  bool watches_rows() const { return hooks.row_changed && !is_quiet; }
  // Fails for kDeny.
  absl::StatusOr<Verdict> Authorize(const Access& access) const;
  // The same for a whole statement. For kIgnore it fails with Fault::kIgnored.
  absl::Status AuthorizeStatement(const Access& access) const;

  absl::StatusOr<Value> Call(HostFunction& function, std::span<const Value> arguments,
                             bool is_table_rule, Arena& arena);
  // Whether a DEFAULT, a CHECK or a formula is in the midst of such a call.
  bool is_in_table_rule() const { return table_rule_calls_ != 0; }
  // Fails if the running statement is to stop.
  absl::Status Poll() const;
  // Frees the keys of collations, and what was replaced. Requires: no statement runs or has an open
  // result.
  void Tidy() {
    if (key_bytes_ != 0 || !retired_.empty()) DropLeftovers();
  }

 private:
  class OwnCollation;

  template <typename Map>
  void Replace(Map& all, const Map::key_type& key, Map::mapped_type next);
  void DropLeftovers();

  // By the name in lower case.
  std::map<std::pair<std::string, int>, std::unique_ptr<HostFunction>> functions_;
  std::map<std::string, std::unique_ptr<OwnCollation>> collations_;
  std::vector<std::shared_ptr<void>> retired_;
  uint64_t version_ = 1;
  size_t table_rule_calls_ = 0;
  size_t key_bytes_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_HOST_HOST_H_
