#include "frontend/statements/change/upsert_clause.h"

namespace minisql {

absl::StatusOr<std::vector<UpsertClause>> UpsertClause::AllOf(const bound::Change& change,
                                                              const Compilation& compilation) {
  std::vector<UpsertClause> clauses;
  for (const bound::Upsert& upsert : change.upserts) {
    UpsertClause& clause = clauses.emplace_back(UpsertClause(*change.table, upsert));
    if (!upsert.values.outputs.empty()) {
      ASSIGN_OR_RETURN(clause.values_, RowExpressions::Plan(upsert.values, compilation));
    }
    if (!upsert.where.outputs.empty()) {
      ASSIGN_OR_RETURN(clause.where_, RowExpressions::Plan(upsert.where, compilation));
    }
  }
  return clauses;
}

void UpsertClause::Open(Context& context) const {
  if (values_ != nullptr) values_->Open(context);
  if (where_ != nullptr) where_->Open(context);
}

void UpsertClause::Close() const {
  if (values_ != nullptr) values_->Close();
  if (where_ != nullptr) where_->Close();
}

absl::StatusOr<std::span<const Value>> UpsertClause::Evaluate(std::span<const Value> in_the_way,
                                                              std::span<const Value> excluded,
                                                              Arena& arena) {
  if (!updates()) return std::span<const Value>();
  both_.assign(in_the_way.begin(), in_the_way.end());
  for (size_t i = 0; i < table_->columns.size(); ++i) {
    // The catalog has converted the same values, before it looked for a conflict.
    static_cast<void>(
        ConvertForStorage(table_->columns[i].type, &both_.emplace_back(excluded[i]), arena));
  }
  if (where_ != nullptr) {
    ASSIGN_OR_RETURN(const auto condition, where_->Evaluate(both_));
    if (!IsTrue(condition[0])) return std::span<const Value>();
  }
  return values_->Evaluate(both_);
}

}  // namespace minisql
