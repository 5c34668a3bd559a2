#include "frontend/statements/change/trigger_runner.h"

#include <algorithm>
#include <iterator>
#include <type_traits>
#include <variant>

#include "absl/cleanup/cleanup.h"
#include "base/call_stack.h"
#include "base/limits.h"
#include "frontend/statements/change/pipeline.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {

using Raised = FunctionContext::Raised;

namespace {

// Whether a foreign key's action or test may follow from the change.
bool MayReachChildren(const ChangePlan& plan) {
  const bound::Change& change = *plan.change;
  const bool only_adds_or_sets =
      change.kind != bound::Change::Kind::kDelete && !MayReplace(change) && change.upserts.empty();
  return std::ranges::any_of(plan.rules->children(*change.database), [&](const ChildLink& link) {
    return !only_adds_or_sets || (change.kind == bound::Change::Kind::kUpdate &&
                                  (change.table->has_formulas || link.RefersToAny(change.columns)));
  });
}

}  // namespace

// A trigger's condition and statements. It never runs inside itself.
class TriggerProgram {
 public:
  TriggerProgram(Execution& execution, TriggerRunner& runner)
      : execution_(execution), runner_(runner) {}

  absl::Status Compile(const HeldTrigger& held, const Table& table, ast::OnConflict on_conflict) {
    ASSIGN_OR_RETURN(const ast::Statement* statement, held.trigger->statement());
    const auto& tree = std::get<ast::CreateTrigger>(statement->body);
    const TriggerRows rows = {&table, tree.event, held.trigger->name};
    CompileOptions options =
        execution_.connection.options_within(*held.database, statement->dialect);
    options.trigger = &rows;
    options.authorizes = options.host != nullptr && options.host->authorizes();
    if (tree.when != nullptr) {
      ASSIGN_OR_RETURN(when_,
                       RowExpressions::Compile({&tree.when, 1}, {}, options, execution_.context));
    }
    for (const ast::CreateTrigger::Step& step : tree.steps) {
      RETURN_IF_ERROR(
          std::visit([&](const auto& body) { return Add(body, options, on_conflict); }, step));
    }
    return absl::OkStatus();
  }

  // `rows` has `width` values for each firing.
  absl::Status Run(std::span<const Value> rows, size_t width) {
    std::vector<Value> chosen;
    if (when_ != nullptr) {
      for (size_t at = 0; at < rows.size(); at += width) {
        ASSIGN_OR_RETURN(const bool fires, Fires(rows.subspan(at, width)));
        if (fires) chosen.insert(chosen.end(), &rows[at], &rows[at] + width);
      }
      if (chosen.empty()) return absl::OkStatus();
      rows = chosen;
    }
    for (const Step& step : steps_) {
      RETURN_IF_ERROR(step.query != nullptr ? RunQuery(*step.query, rows, width)
                                            : RunChange(*step.pipeline, rows, width));
    }
    return absl::OkStatus();
  }

  // Adds the tables that its statements write, and the others that they read. Gives false if that
  // is not all that they depend on or change.
  bool ListTables(std::vector<const Table*>& written, std::vector<const Table*>& read) const {
    if (when_ != nullptr && when_->reads_tables()) return false;
    for (const Step& step : steps_) {
      if (step.query != nullptr) {
        std::ranges::copy(step.query->tables(), std::back_inserter(read));
        continue;
      }
      const ChangePlan& plan = step.pipeline->plan();
      if (plan.fires_triggers() || MayReachChildren(plan)) return false;
      written.push_back(plan.change->table);
      std::ranges::remove_copy(step.pipeline->counts().tables.span(), std::back_inserter(read),
                               written.back());
    }
    return true;
  }

 private:
  // It has either a query or the other two.
  struct Step {
    std::unique_ptr<Query> query;
    std::unique_ptr<Nesting> nesting;
    std::unique_ptr<Pipeline> pipeline;
  };

  absl::Status Add(const ast::Query& query, const CompileOptions& options, ast::OnConflict) {
    ASSIGN_OR_RETURN(steps_.emplace_back().query,
                     Query::Compile(*query.select, options, execution_.context));
    return absl::OkStatus();
  }

  template <typename Tree>
  absl::Status Add(const Tree& tree, const CompileOptions& options, ast::OnConflict on_conflict) {
    Step& step = steps_.emplace_back();
    step.nesting = std::make_unique<Nesting>(execution_, &runner_);
    step.pipeline = std::make_unique<Pipeline>(execution_, *step.nesting);
    return step.pipeline->Compile(
        options, [&](bound::ChangeBinder& binder) -> absl::StatusOr<bound::Change*> {
          ASSIGN_OR_RETURN(bound::Change * change, binder.Bind(tree));
          // It would act with the rights of whoever fires it.
          if (IsSystemTable(*change->table)) {
            return Error(ErrorCode::kPermission, "a trigger cannot change {}", change->table->name);
          }
          if (on_conflict != ast::OnConflict::kUnstated && !std::is_same_v<Tree, ast::Delete>)
            change->on_conflict = on_conflict;
          return change;
        });
  }

  void ShowConnection(std::span<const Value> rows) {
    execution_.context.parameters = rows;
    execution_.functions.last_insert_rowid = execution_.last_insert_id;
  }

  absl::StatusOr<bool> Fires(std::span<const Value> rows) {
    ShowConnection(rows);
    when_->Open(execution_.context);
    const absl::Cleanup close = [&] { when_->Close(); };
    ASSIGN_OR_RETURN(const auto condition, when_->Evaluate({}));
    return IsTrue(condition[0]);
  }

  absl::Status RunQuery(Query& query, std::span<const Value> rows, size_t width) {
    for (size_t at = 0; at < rows.size(); at += width) {
      ShowConnection(rows.subspan(at, width));
      RETURN_IF_ERROR(ForEachBatch(query, execution_.context, /*analyze=*/false,
                                   [](const Batch&) { return absl::OkStatus(); }));
    }
    return absl::OkStatus();
  }

  absl::Status RunChange(Pipeline& pipeline, std::span<const Value> rows, size_t width) {
    ShowConnection(rows);
    const uint64_t outer_changes = std::exchange(execution_.changes, 0);
    absl::Status status =
        pipeline.Run(rows, rows.size() / width, Pipeline::Part::kEarly, /*analyze=*/false);
    const uint64_t changes = std::exchange(execution_.changes, outer_changes);
    execution_.action_changes += changes;
    execution_.functions.changes = static_cast<int64_t>(changes);
    execution_.functions.total_changes =
        execution_.connection.total_changes + static_cast<int64_t>(execution_.action_changes);
    return status;
  }

  Execution& execution_;
  TriggerRunner& runner_;
  std::unique_ptr<RowExpressions> when_;
  std::vector<Step> steps_;
};

TriggerRunner::TriggerRunner(Execution& execution) : execution_(execution) {}

TriggerRunner::~TriggerRunner() = default;

absl::StatusOr<bool> TriggerRunner::Fire(std::span<const HeldTrigger> triggers, const Table& table,
                                         std::span<const Value> rows, ast::OnConflict on_conflict) {
  FunctionContext& functions = execution_.functions;
  for (const HeldTrigger& held : triggers) {
    if (!execution_.connection.settings.recursive_triggers &&
        std::ranges::count(running_, held.trigger) != 0) {
      continue;
    }
    const absl::Status status = Run(held, table, rows, on_conflict);
    if (status.ok()) continue;
    const Raised raised = std::exchange(functions.raised, Raised::kNothing);
    if (raised == Raised::kNothing) return WithoutPlace(status);
    execution_.resolution = raised == Raised::kFail       ? ast::OnConflict::kFail
                            : raised == Raised::kRollback ? ast::OnConflict::kRollback
                            : raised == Raised::kAbort    ? ast::OnConflict::kAbort
                                                          : ast::OnConflict::kUnstated;
    if (raised == Raised::kIgnore) return false;
    return WithoutPlace(status);
  }
  return true;
}

absl::Status TriggerRunner::Run(const HeldTrigger& held, const Table& table,
                                std::span<const Value> rows, ast::OnConflict on_conflict) {
  if (running_.size() == kMaxNesting) {
    return Error(ErrorCode::kLimit, "triggers may fire one another at most {} deep; {} goes on",
                 kMaxNesting, held.trigger->name);
  }
  if (running_.size() >= kShallowDepth / 2) RETURN_IF_ERROR(CheckStack());
  ASSIGN_OR_RETURN(Programs * idle, Idle(held, table, on_conflict));
  std::unique_ptr<TriggerProgram> program = std::move(idle->back());
  idle->pop_back();

  // What a trigger does to these lasts only until it ends.
  FunctionContext& functions = execution_.functions;
  const std::span<const Value> parameters = execution_.context.parameters;
  const int64_t last_insert_id = execution_.last_insert_id;
  const int64_t changes = functions.changes;
  running_.push_back(held.trigger);
  absl::Status status = program->Run(rows, 2 * table.width());
  running_.pop_back();
  execution_.context.parameters = parameters;
  functions.last_insert_rowid = execution_.last_insert_id = last_insert_id;
  functions.changes = changes;
  idle->push_back(std::move(program));
  return status;
}

absl::StatusOr<TriggerRunner::Programs*> TriggerRunner::Idle(const HeldTrigger& held,
                                                             const Table& table,
                                                             ast::OnConflict on_conflict) {
  Programs& idle = idle_[{held.trigger, on_conflict}];
  if (idle.empty()) {
    auto made = std::make_unique<TriggerProgram>(execution_, *this);
    const absl::Status status = made->Compile(held, table, on_conflict);
    RETURN_IF_ERROR(WithoutPlace(status, fmt::format("in trigger {}: ", held.trigger->name)));
    idle.push_back(std::move(made));
  }
  return &idle;
}

bool TriggerRunner::AreIndependent(const Triggers& triggers, const Table& table,
                                   ast::OnConflict on_conflict) {
  std::vector<const Table*> written = {&table};
  std::vector<const Table*> read;
  for (const auto* list : {&triggers.before, &triggers.after}) {
    for (const HeldTrigger& held : *list) {
      // One that does not compile fails when it fires.
      const absl::StatusOr<Programs*> idle = Idle(held, table, on_conflict);
      if (!idle.ok() || !(*idle)->back()->ListTables(written, read)) return false;
    }
  }
  const auto writers = [&](const Table* one) { return std::ranges::count(written, one); };
  return std::ranges::all_of(written, [&](const Table* one) { return writers(one) == 1; }) &&
         std::ranges::all_of(
             read, [&](const Table* one) { return writers(one) == 0 && !IsSystemTable(*one); });
}

absl::Status TriggerRunner::FireForEach(std::span<const HeldTrigger> triggers, const Table& table,
                                        std::span<const Value> rows, ast::OnConflict on_conflict) {
  for (const HeldTrigger& held : triggers) RETURN_IF_ERROR(Run(held, table, rows, on_conflict));
  return absl::OkStatus();
}

}  // namespace minisql
