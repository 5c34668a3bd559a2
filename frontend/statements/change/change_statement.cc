// INSERT, UPDATE and DELETE as statements, and EXPLAIN of them.

#include <memory>
#include <string>
#include <vector>

#include "frontend/statements/change/pipeline.h"
#include "frontend/statements/execution.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {
namespace {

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
      : explain_(explain), nesting_(execution), pipeline_(execution, nesting_) {}

  template <typename Tree>
  static CompiledOr Make(Execution& execution, const Tree& tree, const ast::Statement& whole) {
    auto statement = std::make_unique<ChangeStatement>(execution, whole.explain);
    RETURN_IF_ERROR(statement->pipeline_.Compile(
        execution.connection.compile_options(whole.dialect),
        [&](bound::ChangeBinder& binder) { return binder.Bind(tree); }));
    RETURN_IF_ERROR(RequireAllowed(execution.connection, statement->change(), tree.table.name));
    return statement;
  }

  std::span<const Column> columns() const override {
    return explain_ == ast::Explain::kNo ? change().result_columns : std::span<const Column>();
  }
  std::span<const DataType> parameter_types() const override {
    return pipeline_.counts().parameter_types.span();
  }
  const Table* target() const override {
    return pipeline_.plan().fires_triggers() ? nullptr : change().table;
  }
  bool writes_only_temporary() const override {
    return change().database->is_temporary && target() != nullptr && !IsSystemTable(*target());
  }

  absl::Status Start(Execution& execution) override {
    if (explain_ == ast::Explain::kPlan) {
      RETURN_IF_ERROR(RequireCurrentSchema(execution));
      return Explain(execution);
    }
    const bool analyze = explain_ == ast::Explain::kAnalyze;
    RETURN_IF_ERROR(
        pipeline_.Run(execution.parameters, execution.runs, Pipeline::Part::kLast, analyze));
    return analyze ? Explain(execution) : absl::OkStatus();
  }

 private:
  const bound::Change& change() const { return *pipeline_.plan().change; }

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
    return execution.result.SetLines("plan", lines);
  }

  const ast::Explain explain_;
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
