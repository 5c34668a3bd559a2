// UPDATE and DELETE. To the catalog, a DELETE is an UPDATE with no new values.

#include <algorithm>
#include <utility>

#include "frontend/statements/change.h"
#include "frontend/statements/system_tables.h"

namespace minisql {
namespace {

class UpdatePlan final : public ChangePlan {
 public:
  UpdatePlan(catalog::WriteKind kind, ast::Explain explain, const ast::Source* from,
             const ast::Expr* where)
      : ChangePlan(kind, explain), kind_(kind), from_(from), where_(where) {}

  absl::Status Compile(Execution& execution, const Clauses& clauses,
                       ast::List<ast::Assignment> assignments) {
    RETURN_IF_ERROR(Init(execution, clauses));
    ASSIGN_OR_RETURN(set_, Assignments::Resolve(table(), assignments));
    RETURN_IF_ERROR(WatchUpdates(execution, set_.columns));
    needs_old_row_ = std::any_of(set_.columns.begin(), set_.columns.end(),
                                 [&](uint32_t column) { return rules_->Checks(column); });
    row_.resize(table().key().size() + set_.columns.size());
    if (execution.connection.options.optimize && FindGivenKey()) return absl::OkStatus();
    given_key_.clear();
    return CompileQuery(execution);
  }

 private:
  // A statement that spells out its key and its new values needs to read nothing.
  bool FindGivenKey() {
    if (where_ == nullptr || from_ != nullptr || needs_old_row_ || table().has_row_number ||
        IsSystemTable(table()) ||
        !std::all_of(set_.values.begin(), set_.values.end(),
                     [](const ast::Expr* value) { return IsLiteralOrParameter(*value); })) {
      return false;
    }
    const ast::ExprList terms =
        where_->kind == ast::ExprKind::kAnd ? where_->operands : ast::ExprList(&where_, 1);
    if (terms.size() != table().key().size()) return false;
    for (const KeyColumn& key : table().key()) {
      if (key.order.nocase || table().columns[key.column].collation != Collation::kBinary) {
        return false;
      }
      const auto term = std::find_if(terms.begin(), terms.end(), [&](const ast::Expr* candidate) {
        return Fixes(*candidate, key.column);
      });
      if (term == terms.end()) return false;
      given_key_.push_back((*term)->operands[1]);
    }
    return true;
  }

  // Whether the term is `column = value`.
  bool Fixes(const ast::Expr& term, uint32_t column) const {
    if (term.kind != ast::ExprKind::kBinary || term.As<ast::Binary>().op != ast::BinaryOp::kEqual ||
        term.operands[0]->kind != ast::ExprKind::kColumn) {
      return false;
    }
    const auto& left = term.operands[0]->As<ast::Column>();
    return left.table.empty() && table().FindColumn(left.name.text) == column &&
           IsLiteralOrParameter(*term.operands[1]);
  }

  // Fills `row_`, unless a value is of a type that the comparison would have to convert.
  bool TakeGivenRow(const Context& context) {
    if (given_key_.empty()) return false;
    for (size_t i = 0; i < given_key_.size(); ++i) {
      row_[i] = ValueOf(*given_key_[i], context);
      const StorageType type = table().columns[table().key()[i].column].type;
      if (!(type == StorageType::kInt && row_[i].is_int()) &&
          !(type == StorageType::kText && row_[i].is_text())) {
        return false;
      }
    }
    for (size_t i = 0; i < set_.values.size(); ++i) {
      row_[given_key_.size() + i] = ValueOf(*set_.values[i], context);
    }
    return true;
  }

  absl::Status CompileQuery(Execution& execution) {
    if (query_ != nullptr) return absl::OkStatus();
    const Target target = {.table = target_,
                           .from = from_,
                           .where = where_,
                           .all_columns = needs_old_row_,
                           .values = set_.values};
    ASSIGN_OR_RETURN(query_, Query::Compile(target, execution.connection.compile_options(with_),
                                            execution.context));
    return absl::OkStatus();
  }

  absl::Status Collect(Execution& execution, RowBuffer& rows) override {
    if (TakeGivenRow(execution.context)) return Add(execution, {}, rows);
    RETURN_IF_ERROR(CompileQuery(execution));
    const size_t keys = table().key().size();
    const size_t values = set_.values.size();
    return ForEachRow(*query_, execution.context, analyze(), [&](std::span<const Value> found) {
      std::copy_n(found.begin(), keys, row_.begin());
      std::copy_n(found.end() - values, values, row_.begin() + keys);
      return Add(execution, found.subspan(keys, found.size() - keys - values), rows);
    });
  }

  absl::Status Add(Execution& execution, std::span<const Value> old, RowBuffer& rows) {
    ASSIGN_OR_RETURN(const bool passes,
                     CheckUpdate(execution, set_.columns, std::span(row_).last(set_.columns.size()),
                                 old, on_conflict_));
    return passes ? rows.Add(row_) : absl::OkStatus();
  }

  absl::Status Send(Execution& execution, uint64_t, Part part) override {
    Address(execution, kind_, set_.columns);
    return Write(execution, part);
  }

  absl::StatusOr<std::vector<std::string>> ExplainSource(Execution&) override {
    if (query_ != nullptr) return query_->Explain();
    return std::vector{fmt::format("Search {} using primary key, within the write", table().name)};
  }

  const catalog::WriteKind kind_;
  const ast::Source* const from_;
  const ast::Expr* const where_;
  Assignments set_;
  // A CHECK reads an assigned column.
  bool needs_old_row_ = false;
  // What each column of the key must equal. If there are any, `query_` is compiled only if needed.
  std::vector<const ast::Expr*> given_key_;
  std::unique_ptr<Query> query_;
  // The key, and then the new values.
  std::vector<Value> row_;
};

}  // namespace

PlanOr Compile(Execution& execution, const ast::Update& update, ast::Explain explain) {
  auto plan =
      std::make_unique<UpdatePlan>(catalog::WRITE_KIND_UPDATE, explain, update.from, update.where);
  RETURN_IF_ERROR(plan->Compile(
      execution, {update.with, update.table, update.alias, update.on_conflict, update.returning},
      update.assignments));
  return plan;
}

PlanOr Compile(Execution& execution, const ast::Delete& removal, ast::Explain explain) {
  auto plan =
      std::make_unique<UpdatePlan>(catalog::WRITE_KIND_DELETE, explain, nullptr, removal.where);
  RETURN_IF_ERROR(plan->Compile(
      execution,
      {removal.with, removal.table, removal.alias, ast::OnConflict::kUnstated, removal.returning},
      {}));
  return plan;
}

}  // namespace minisql
