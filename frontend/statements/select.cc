// SELECT, and EXPLAIN of it.

#include <utility>

#include "frontend/query/query.h"
#include "frontend/statements/execution.h"

namespace minisql {
namespace {

class SelectStatement final : public CompiledStatement {
 public:
  explicit SelectStatement(std::unique_ptr<Query> query) : query_(std::move(query)) {}

  std::span<const Column> columns() const override { return query_->columns(); }
  std::span<const DataType> parameter_types() const override { return query_->parameter_types(); }
  std::span<const Table* const> tables() const override { return query_->tables(); }
  absl::Status Start(Execution& execution) override { return query_->Open(execution.context); }
  absl::Status Next(Execution&, Batch* batch) override { return query_->Next(batch); }
  void Close() override { query_->Close(); }

 private:
  const std::unique_ptr<Query> query_;
};

class ExplainStatement final : public CompiledStatement {
 public:
  ExplainStatement(std::unique_ptr<Query> query, bool analyze)
      : query_(std::move(query)), analyze_(analyze) {}

  std::span<const DataType> parameter_types() const override { return query_->parameter_types(); }
  absl::Status Start(Execution& execution) override {
    if (analyze_) {
      RETURN_IF_ERROR(query_->Open(execution.context, /*analyze=*/true));
      Batch batch;
      do {
        RETURN_IF_ERROR(query_->Next(&batch));
      } while (!batch.empty());
    } else {
      RETURN_IF_ERROR(RequireCurrentSchema(execution));
    }
    return GivePlan(execution, query_->Explain());
  }
  void Close() override { query_->Close(); }

 private:
  const std::unique_ptr<Query> query_;
  const bool analyze_;
};

}  // namespace

CompiledOr Compile(Execution& execution, const ast::Query& query, const ast::Statement& whole) {
  ASSIGN_OR_RETURN(
      auto compiled,
      Query::Compile(*query.select, execution.connection.statement_options(whole.dialect),
                     execution.context));
  if (whole.explain == ast::Explain::kNo)
    return std::make_unique<SelectStatement>(std::move(compiled));
  return std::make_unique<ExplainStatement>(std::move(compiled),
                                            whole.explain == ast::Explain::kAnalyze);
}

}  // namespace minisql
