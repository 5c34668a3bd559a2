#include "frontend/query/row_expressions.h"

#include "frontend/binder/binder.h"
#include "frontend/executor/build.h"
#include "frontend/executor/evaluator.h"
#include "frontend/executor/frame.h"

namespace minisql {
namespace {

class PlannedExpressions : public RowExpressions {
 public:
  PlannedExpressions(NodeArena& arena, uint64_t stamp) : frame_(arena, stamp), evaluator_(frame_) {}

  absl::Status Build(const bound::RowProgram& program, const Compilation& compilation) {
    program_ = program;
    results_ = compilation.arena.NewArray<Value>(program.outputs.size());
    ASSIGN_OR_RETURN(const plan::Plan* plan, compilation.PlanExpressions(program.outputs));
    reads_tables_ = plan->scans > 0;
    return exec::BuildOperators(*plan, frame_).status();
  }

  const bound::RowProgram& program() const override { return program_; }
  bool reads_tables() const override { return reads_tables_; }
  void Open(Context& context) override { frame_.Begin(context, /*analyze=*/false); }
  void Close() override { frame_.End(); }

  absl::StatusOr<std::span<const Value>> Evaluate(std::span<const Value> row) override {
    MINISQL_ASSERT(row.size() >= program_.inputs.count);
    for (size_t i = 0; i < program_.inputs.count; ++i) {
      frame_[program_.inputs[i]] = Vector::Repeat(&row[i]);
    }
    evaluator_.Reset();
    for (size_t i = 0; i < results_.size(); ++i) {
      RETURN_IF_ERROR(evaluator_.EvaluateAt(*program_.outputs[i], 0, &results_[i]));
    }
    return results_;
  }

 private:
  exec::Frame frame_;
  exec::Evaluator evaluator_;
  bound::RowProgram program_;
  std::span<Value> results_;
  bool reads_tables_ = false;
};

class OwningExpressions final : public ArenaOwner, public PlannedExpressions {
 public:
  explicit OwningExpressions(uint64_t stamp) : PlannedExpressions(own_arena, stamp) {}
};

}  // namespace

absl::StatusOr<std::unique_ptr<RowExpressions>> RowExpressions::Compile(
    std::span<const ast::Expr* const> expressions, std::span<const NamedTable> tables,
    const CompileOptions& options, Context& context) {
  auto planned = std::make_unique<OwningExpressions>(options.schema->stamp());
  bound::Binder binder(options, planned->own_arena);
  ASSIGN_OR_RETURN(const bound::RowProgram program, binder.Bind(expressions, tables));
  RETURN_IF_ERROR(planned->Build(program, {planned->own_arena, binder.counts(), context,
                                           options.schema->stamp(), options.optimize}));
  return planned;
}

absl::StatusOr<std::unique_ptr<RowExpressions>> RowExpressions::Plan(
    const bound::RowProgram& program, const Compilation& compilation) {
  auto planned = std::make_unique<PlannedExpressions>(compilation.arena, compilation.stamp);
  RETURN_IF_ERROR(planned->Build(program, compilation));
  return planned;
}

}  // namespace minisql
