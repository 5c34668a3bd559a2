// The reports as table-valued functions: pragma_table_info(table [, database]) and the like.

#include <algorithm>
#include <memory>
#include <vector>

#include "frontend/statements/inspect/pragma.h"
#include "frontend/statements/inspect/reports.h"

namespace minisql {
namespace {

class ReportRows final : public FunctionRows {
 public:
  void Prepare(const TableFunction& function, Context& context) override {
    connection_ = static_cast<ConnectionState*>(function.owner);
    report_ = &*std::ranges::find(Reports(), function.name, &Report::function_name);
    context_ = &context;
  }

  absl::Status Start(Arguments arguments, Arena* arena) override {
    values_.clear();
    next_ = 0;
    context_->functions->saw_changes = true;
    // Another statement may have run since the query began.
    if (connection_->schema == nullptr) {
      RETURN_IF_ERROR(
          connection_->RefreshSchema(context_->call, connection_->transaction.id()).status());
    }
    Execution execution(*connection_);
    execution.dialect = connection_->settings.running_dialect;
    execution.context = *context_;
    execution.functions = *context_->functions;
    execution.context.functions = &execution.functions;
    const auto name = [&](size_t i) {
      return ast::Name{i < arguments.size() ? ToText(arguments[i], arena) : ""};
    };
    const absl::Status status = report_->Run(execution, name(1), name(0));
    context_->transaction = execution.context.transaction;
    if (!status.ok()) return DescribesNothing(status) ? absl::OkStatus() : WithoutPlace(status);
    for (Batch batch;;) {
      RETURN_IF_ERROR(execution.result.Next(&batch));
      if (batch.empty()) return absl::OkStatus();
      for (size_t row = 0; row < batch.size(); ++row) {
        for (size_t i = 0; i < report_->columns.size(); ++i) values_.emplace_back(batch.at(row, i));
      }
    }
  }

  bool Next() override { return ++next_ * report_->columns.size() <= values_.size(); }

  Value Get(size_t column, Arena* arena) override {
    const Value value = values_[(next_ - 1) * report_->columns.size() + column].get();
    return value.has_bytes() ? Value::Bytes(value.type(), arena->Copy(value.bytes())) : value;
  }

 private:
  ConnectionState* connection_ = nullptr;
  const Report* report_ = nullptr;
  Context* context_ = nullptr;
  std::vector<OwnedValue> values_;
  size_t next_ = 0;
};

std::unique_ptr<FunctionRows> NewReportRows() { return std::make_unique<ReportRows>(); }

}  // namespace

std::vector<TableFunction> PragmaFunctions(ConnectionState& connection) {
  using enum Report::Subject;
  constexpr double kUsualRows = 10;
  std::vector<TableFunction> functions;
  functions.reserve(Reports().size());
  for (const Report& report : Reports()) {
    const size_t least = report.subject == kTable || report.subject == kIndex ? 1 : 0;
    const size_t most = report.subject == kNothing ? 0 : 2;
    functions.push_back({report.function_name, least, most, DataType::kText, report.columns,
                         kUsualRows, NewReportRows, &connection});
  }
  return functions;
}

}  // namespace minisql
