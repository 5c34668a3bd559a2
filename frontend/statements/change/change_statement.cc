// INSERT, UPDATE and DELETE as statements, and EXPLAIN of them.

#include <memory>
#include <string>
#include <vector>

#include "frontend/statements/change/pipeline.h"
#include "frontend/statements/execution.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {
namespace {

// For PRAGMA count_changes, by Change::Kind.
constexpr Column kCountColumns[] = {{"rows inserted"}, {"rows updated"}, {"rows deleted"}};

absl::Status RequireAllowed(const ConnectionState& connection, const bound::Change& change,
                            const ast::Name& name) {
  const Table& table = *change.table;
  if (!IsSystemTable(table)) return absl::OkStatus();
  RETURN_IF_ERROR(At(name.span, MayChangeSystemTable(connection, table)));
  if (!change.upserts.empty()) {
    return At(name.span,
              Error(ErrorCode::kUnsupported, "ON CONFLICT is not supported on {}", table.name));
  }
  if (!change.returning.outputs.empty() || change.on_conflict == ast::OnConflict::kIgnore ||
      change.on_conflict == ast::OnConflict::kReplace) {
    return Error(ErrorCode::kUnsupported, "RETURNING, REPLACE and IGNORE are not supported on {}",
                 table.name);
  }
  return absl::OkStatus();
}

class ChangeStatement final : public CompiledStatement {
 public:
  ChangeStatement(Execution& execution, ast::Explain explain)
      : explain_(explain),
        counts_(execution.connection.settings.count_changes),
        nesting_(execution),
        pipeline_(execution, nesting_) {}

  template <typename Tree>
  static CompiledOr Make(Execution& execution, const Tree& tree, const ast::Statement& whole) {
    auto statement = std::make_unique<ChangeStatement>(execution, whole.explain);
    RETURN_IF_ERROR(statement->pipeline_.Compile(
        execution.connection.statement_options(whole.dialect), [&](bound::ChangeBinder& binder) {
          absl::StatusOr<bound::Change*> change = binder.Bind(tree);
          if (change.ok() && execution.connection.host != nullptr)
            (*change)->fires_triggers = !execution.connection.host->is_quiet;
          return change;
        }));
    RETURN_IF_ERROR(RequireAllowed(execution.connection, statement->change(), tree.table.name));
    return statement;
  }

  std::span<const Column> columns() const override {
    if (explain_ != ast::Explain::kNo) return {};
    return gives_count() ? std::span(&kCountColumns[static_cast<size_t>(change().kind)], 1)
                         : change().result_columns;
  }
  std::span<const DataType> parameter_types() const override {
    return pipeline_.counts().parameter_types.span();
  }
  const Table* target() const override {
    return pipeline_.plan().fires_triggers() ? nullptr : change().table;
  }
  const Database* other_store() const override {
    const Database& database = *change().database;
    // A temporary trigger may change the store.
    const bool is_apart = database.is_attached || (database.is_temporary && target() != nullptr);
    return is_apart && (database.is_attached || !IsSystemTable(*change().table)) ? &database
                                                                                 : nullptr;
  }

  absl::Status Start(Execution& execution) override {
    if (explain_ == ast::Explain::kPlan) {
      RETURN_IF_ERROR(RequireCurrentSchema(execution));
      return Explain(execution);
    }
    const bool analyze = explain_ == ast::Explain::kAnalyze;
    RETURN_IF_ERROR(
        pipeline_.Run(execution.parameters, execution.runs, Pipeline::Part::kLast, analyze));
    if (analyze) return Explain(execution);
    return gives_count()
               ? execution.result.Add({Value::Int(static_cast<int64_t>(execution.changes))})
               : absl::OkStatus();
  }

 private:
  const bound::Change& change() const { return *pipeline_.plan().change; }

  bool gives_count() const { return counts_ && change().result_columns.empty(); }

  absl::Status Explain(Execution& execution) const {
    constexpr const char* kVerbs[] = {"Insert into", "Update", "Delete from"};
    std::vector<std::string> lines = {
        fmt::format("{} {}", kVerbs[static_cast<size_t>(change().kind)], change().table->name)};
    if (const std::string stages = pipeline_.plan().StagesText(); !stages.empty())
      lines[0] += ": " + stages;
    if (explain_ == ast::Explain::kAnalyze)
      lines[0] += fmt::format(" (rows={})", execution.changes);
    for (const std::string& line : pipeline_.ExplainSource())
      lines.push_back((lines.size() == 1 ? "└─ " : "   ") + line);
    return GivePlan(execution, lines);
  }

  const ast::Explain explain_;
  const bool counts_;
  Nesting nesting_;
  Pipeline pipeline_;
};

}  // namespace

CompiledOr Compile(Execution& execution, const ast::Insert& insert, const ast::Statement& whole) {
  return ChangeStatement::Make(execution, insert, whole);
}

CompiledOr Compile(Execution& execution, const ast::Update& update, const ast::Statement& whole) {
  return ChangeStatement::Make(execution, update, whole);
}

CompiledOr Compile(Execution& execution, const ast::Delete& removal, const ast::Statement& whole) {
  return ChangeStatement::Make(execution, removal, whole);
}

}  // namespace minisql
