#include "frontend/query/query.h"

#include <utility>

#include "absl/container/inlined_vector.h"
#include "frontend/binder/binder.h"
#include "frontend/executor/build.h"
#include "frontend/executor/frame.h"
#include "frontend/executor/table_reader.h"

namespace minisql {
namespace {

class PlannedQuery : public Query {
 public:
  PlannedQuery(NodeArena& arena, uint64_t stamp) : frame_(arena, stamp) {}

  absl::Status Build(const bound::Select& select, const Compilation& compilation,
                     std::span<const bool> wanted) {
    select_ = &select;
    depends_on_schema_ = compilation.counts.schema_names > 0;
    tables_ = compilation.counts.tables.span();
    ASSIGN_OR_RETURN(plan_, compilation.PlanQuery(select, wanted));
    ASSIGN_OR_RETURN(root_, exec::BuildOperators(*plan_, frame_));
    return absl::OkStatus();
  }

  std::span<const DataType> parameter_types() const override {
    return plan_->counts->parameter_types.span();
  }
  std::span<const Column> columns() const override { return select_->columns; }
  std::span<const Table* const> tables() const override { return tables_; }

  absl::Status Open(Context& context, bool analyze) override {
    frame_.Begin(context, analyze);
    state_ = State::kOpen;
    return absl::OkStatus();
  }

  absl::Status Next(Batch* batch) override {
    *batch = {};
    if (state_ == State::kEnded) return absl::OkStatus();
    frame_.ForgetStack();
    // It stays so if anything below fails.
    if (std::exchange(state_, State::kEnded) == State::kOpen) RETURN_IF_ERROR(root_->Open());
    ASSIGN_OR_RETURN(const Rows rows, root_->Next());
    // An answer that needed no scan so far must still be the current schema's. And a later batch
    // may need one, after other statements have run.
    if (depends_on_schema_ && !frame_.stamp_tested()) {
      const bool scan_may_follow = !tables_.empty() && !rows.empty() && !root_->IsExhausted();
      RETURN_IF_ERROR(exec::BeginSnapshot(frame_, scan_may_follow));
    }
    if (rows.empty()) return absl::OkStatus();
    state_ = State::kRunning;
    *batch = {frame_.slots.subspan(Number(select_->slots.first), select_->slots.count), rows,
              root_->IsExhausted()};
    return absl::OkStatus();
  }

  void Close() override {
    state_ = State::kEnded;
    frame_.End();
  }

  std::vector<std::string> Explain() const override { return exec::Explain(*plan_, frame_); }

 private:
  enum class State : uint8_t { kOpen, kRunning, kEnded };

  exec::Frame frame_;
  const bound::Select* select_ = nullptr;
  const plan::Plan* plan_ = nullptr;
  exec::Operator* root_ = nullptr;
  std::span<const Table* const> tables_;
  bool depends_on_schema_ = false;
  State state_ = State::kEnded;
};

class OwningQuery final : public ArenaOwner, public PlannedQuery {
 public:
  explicit OwningQuery(uint64_t stamp) : PlannedQuery(own_arena, stamp) {}
};

}  // namespace

absl::StatusOr<std::unique_ptr<Query>> Query::Compile(const ast::Select& select,
                                                      const CompileOptions& options,
                                                      Context& context) {
  auto query = std::make_unique<OwningQuery>(options.schema->stamp());
  bound::Binder binder(options, query->own_arena);
  ASSIGN_OR_RETURN(const bound::Select* bound, binder.Bind(select));
  RETURN_IF_ERROR(query->Build(
      *bound,
      {query->own_arena, binder.counts(), context, options.schema->stamp(), options.optimize}, {}));
  return query;
}

absl::StatusOr<std::unique_ptr<Query>> Query::Plan(const bound::Select& select,
                                                   const Compilation& compilation,
                                                   std::span<const bool> wanted) {
  auto query = std::make_unique<PlannedQuery>(compilation.arena, compilation.stamp);
  RETURN_IF_ERROR(query->Build(select, compilation, wanted));
  return query;
}

absl::Status ForEachBatch(Query& query, Context& context, bool analyze,
                          absl::FunctionRef<absl::Status(const Batch&)> visit) {
  const auto read = [&]() -> absl::Status {
    RETURN_IF_ERROR(query.Open(context, analyze));
    for (Batch batch; !batch.is_last();) {
      RETURN_IF_ERROR(query.Next(&batch));
      if (batch.empty()) break;
      RETURN_IF_ERROR(visit(batch));
    }
    return absl::OkStatus();
  };
  absl::Status status = read();
  query.Close();
  return status;
}

absl::Status ForEachRow(Query& query, Context& context, bool analyze,
                        absl::FunctionRef<absl::Status(std::span<const Value>)> visit) {
  absl::InlinedVector<Value, 16> row(query.columns().size());
  return ForEachBatch(query, context, analyze, [&](const Batch& batch) {
    for (size_t i = 0; i < batch.size(); ++i) {
      for (size_t column = 0; column < row.size(); ++column) row[column] = batch.at(i, column);
      RETURN_IF_ERROR(visit({row.data(), row.size()}));
    }
    return absl::OkStatus();
  });
}

}  // namespace minisql
