// UPDATE and DELETE. To the catalog, a DELETE is an UPDATE with no new values.

#include <algorithm>
#include <utility>

#include "base/key.h"
#include "base/row_encoding.h"
#include "base/text/name.h"
#include "frontend/executor/key_set.h"
#include "frontend/statements/change/change.h"
#include "frontend/statements/change/given_row.h"
#include "frontend/statements/inspect/system_tables.h"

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
    overrules_action_ = FindOverruledAction();
    replaces_keys_ = on_conflict_ == ast::OnConflict::kReplace &&
                     std::any_of(table().key().begin(), table().key().end(),
                                 [&](const KeyColumn& key) { return Sets(key.column); });
    if (execution.connection.options.optimize && where_ != nullptr && from_ == nullptr &&
        !needs_old_row_ && !IsSystemTable(table())) {
      given_ = GivenRow::Find(target_, *where_, set_);
    }
    // OR REPLACE looks at the new values.
    if (given_ && !given_->added_columns().empty() && on_conflict_ == ast::OnConflict::kReplace)
      given_.reset();
    return given_ ? absl::OkStatus() : CompileQuery(execution);
  }

  void Close() override { moved_to_.reset(); }

 private:
  bool Sets(uint32_t column) const {
    return std::find(set_.columns.begin(), set_.columns.end(), column) != set_.columns.end();
  }

  // A column that the statement sets, and that the table's reference to itself changes when another
  // column that the statement sets does.
  std::optional<uint32_t> FindOverruledAction() const {
    if (IsSystemTable(table())) return std::nullopt;
    for (const catalog::ForeignKey& key : table().definition->foreign_keys()) {
      if (!SameName(key.parent(), table().name) ||
          key.on_update() < catalog::REFERENCE_ACTION_CASCADE)
        continue;
      const auto child = std::find_if(key.columns().begin(), key.columns().end(),
                                      [&](uint32_t column) { return Sets(column); });
      bool sets_parent = false;
      for (const std::string& name : key.parent_columns())
        sets_parent |= Sets(table().FindColumn(name).value_or(UINT32_MAX));
      for (const KeyColumn& part : table().key())
        sets_parent |= key.parent_columns().empty() && Sets(part.column);
      if (child != key.columns().end() && sets_parent) return *child;
    }
    return std::nullopt;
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

  absl::Status Collect(Execution& execution, PendingRows& rows) override {
    took_given_ = given_ && given_->Take(execution.context, row_);
    if (took_given_) return Add(execution, {}, rows);
    RETURN_IF_ERROR(CompileQuery(execution));
    const size_t keys = table().key().size();
    const size_t values = set_.values.size();
    size_t count = 0;
    return ForEachRow(*query_, execution.context, analyze(), [&](std::span<const Value> found) {
      if (++count > 1 && overrules_action_ && execution.connection.settings.foreign_keys) {
        return Error(ErrorCode::kUnsupported,
                     "an UPDATE of several rows cannot set both {0}.{1} and what it refers to, "
                     "since its ON UPDATE action changes {1} too; use two statements",
                     table().name, table().columns[*overrules_action_].name);
      }
      std::copy_n(found.begin(), keys, row_.begin());
      std::copy_n(found.end() - values, values, row_.begin() + keys);
      return Add(execution, found.subspan(keys, found.size() - keys - values), rows);
    });
  }

  absl::Status Add(Execution& execution, std::span<const Value> old, PendingRows& rows) {
    ASSIGN_OR_RETURN(const bool passes,
                     CheckUpdate(execution, set_.columns, std::span(row_).last(set_.columns.size()),
                                 old, on_conflict_));
    return passes ? rows.Add(row_) : absl::OkStatus();
  }

  absl::Status Send(Execution& execution, uint64_t first_row, Part part) override {
    if (replaces_keys_ && !took_given_) return SendSingly(execution, first_row);
    catalog::WriteRequest& request = Address(execution, kind_, set_.columns);
    if (took_given_) {
      for (const uint32_t column : given_->added_columns()) request.add_added_columns(column);
    }
    return Write(execution, part);
  }

  // A row that moves onto the key of a later one replaces it, and must not get that one's values.
  absl::Status SendSingly(Execution& execution, uint64_t first_row) {
    if (first_row == 0) moved_to_.emplace(execution.context);
    const std::string chunk = execution.connection.write_request.rows();
    std::vector<Value> values;
    RETURN_IF_ERROR(DecodeValues(chunk, &values));
    for (size_t at = 0; at < values.size(); at += row_.size()) {
      const std::span<const Value> row(&values[at], row_.size());
      ASSIGN_OR_RETURN(const bool was_replaced, moved_to_->Contains(KeyOf(row, /*updated=*/false)));
      if (was_replaced) continue;
      std::string* const rows = Address(execution, kind_, set_.columns).mutable_rows();
      rows->clear();
      for (const Value value : row) AppendValue(rows, value);
      RETURN_IF_ERROR(Write(execution, Part::kEarly));
      if (execution.connection.write_response.changes() == 0) continue;
      RETURN_IF_ERROR(moved_to_->Insert(KeyOf(row, /*updated=*/true)).status());
    }
    return absl::OkStatus();
  }

  // `row` is laid out as `row_` is.
  std::string KeyOf(std::span<const Value> row, bool updated) const {
    std::string bytes;
    Arena arena;
    const size_t size = table().key().size();
    for (size_t i = 0; i < size; ++i) {
      const KeyColumn& key = table().key()[i];
      const size_t set =
          std::find(set_.columns.begin(), set_.columns.end(), key.column) - set_.columns.begin();
      Value value = row[updated && set < set_.columns.size() ? size + set : i];
      // The catalog has taken the value, so it converts.
      static_cast<void>(ConvertForStorage(table().columns[key.column].type, &value, arena));
      AppendKey(&bytes, value, key.order);
    }
    return bytes;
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
  std::optional<uint32_t> overrules_action_;
  // OR REPLACE, with a new value for the key.
  bool replaces_keys_ = false;
  std::optional<exec::KeySet> moved_to_;
  // If there is one, `query_` is compiled only for a run that cannot use it.
  std::optional<GivenRow> given_;
  bool took_given_ = false;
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
