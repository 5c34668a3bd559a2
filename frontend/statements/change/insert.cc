// INSERT and REPLACE, and their ON CONFLICT clauses.

#include <algorithm>
#include <utility>

#include "base/row_encoding.h"
#include "frontend/statements/change/change.h"
#include "frontend/statements/inspect/system_tables.h"
#include "frontend/statements/names.h"

namespace minisql {
namespace {

constexpr uint32_t kNotGiven = UINT32_MAX;

// With no table in scope, it can only be a string.
bool IsQuotedWord(const ast::Expr& expr) {
  return expr.kind == ast::ExprKind::kColumn && expr.As<ast::Column>().double_quoted;
}

// The number of the unique index that has just these columns, in any order.
absl::StatusOr<uint32_t> FindConflictTarget(const Table& table, const ast::Upsert& upsert) {
  std::vector<uint32_t> wanted;
  for (const ast::Name& name : upsert.target) {
    ASSIGN_OR_RETURN(wanted.emplace_back(), ResolveColumn(table, name));
  }
  for (uint32_t number = 0; number < table.indexes.size(); ++number) {
    std::vector<uint32_t> columns;
    for (const KeyColumn& part : table.indexes[number].columns) columns.push_back(part.column);
    if (table.indexes[number].unique &&
        std::is_permutation(columns.begin(), columns.end(), wanted.begin(), wanted.end())) {
      return number;
    }
  }
  return At(upsert.span,
            Error(ErrorCode::kInvalid,
                  "ON CONFLICT needs the columns of the primary key or of a unique index of {}",
                  table.name));
}

class InsertPlan final : public ChangePlan {
 public:
  InsertPlan(const ast::Insert& insert, ast::Explain explain)
      : ChangePlan(catalog::WRITE_KIND_INSERT, explain), insert_(insert) {}

  absl::Status Compile(Execution& execution) {
    RETURN_IF_ERROR(Init(execution, {insert_.with, insert_.table, insert_.alias,
                                     insert_.on_conflict, insert_.returning}));
    RETURN_IF_ERROR(CompileSource(execution));
    RETURN_IF_ERROR(MapColumns());
    for (const ast::Upsert& upsert : insert_.upserts) {
      RETURN_IF_ERROR(CompileUpsert(execution, upsert));
    }
    for (uint32_t i = 0; rules_->has_checks() && i < table().columns.size(); ++i) {
      check_stored_rows_ |= rules_->Checks(i) && table().definition->columns(i).generation() !=
                                                     catalog::GENERATION_UNSPECIFIED;
    }
    return absl::OkStatus();
  }

 private:
  struct Upsert {
    std::optional<uint32_t> index;
    std::vector<uint32_t> columns;
    // Both over the row in the way and then the row that was to be inserted. Null if absent.
    RowExpressions* values = nullptr;
    RowExpressions* where = nullptr;
  };

  absl::Status CompileSource(Execution& execution) {
    if (insert_.select != nullptr) {
      ASSIGN_OR_RETURN(query_,
                       Query::Compile(*insert_.select, execution.connection.compile_options(with_),
                                      execution.context));
      return absl::OkStatus();
    }
    std::vector<const ast::Expr*> trees;
    for (const ast::ExprList row : insert_.rows) {
      for (const ast::Expr* cell : row) {
        if (!IsLiteralOrParameter(*cell) && !IsQuotedWord(*cell)) trees.push_back(cell);
      }
    }
    if (!trees.empty()) {
      ASSIGN_OR_RETURN(computed_cells_, CompileExpressions(execution, trees, {}));
    }
    return absl::OkStatus();
  }

  absl::Status MapColumns() {
    const size_t count = table().columns.size();
    const size_t given = query_ != nullptr      ? query_->columns().size()
                         : insert_.rows.empty() ? 0
                                                : insert_.rows[0].size();
    values_.resize(count + given);
    sources_.assign(count, kNotGiven);
    for (uint32_t i = 0; i < insert_.columns.size(); ++i) {
      const ast::Name& name = insert_.columns[i];
      ASSIGN_OR_RETURN(const uint32_t column, ResolveColumn(table(), name));
      if (std::exchange(sources_[column], i) != kNotGiven) {
        return At(name.span, Error(ErrorCode::kInvalid, "column {} is listed twice", name.text));
      }
    }
    const size_t wanted = !insert_.columns.empty() ? insert_.columns.size()
                          : given != 0             ? count
                                                   : 0;
    if (given != wanted) {
      return At(insert_.table.name.span,
                Error(ErrorCode::kInvalid, "{} value{} given for {} column{} of table {}", given,
                      given == 1 ? " is" : "s are", wanted, wanted == 1 ? "" : "s", table().name));
    }
    for (uint32_t i = 0; insert_.columns.empty() && i < given; ++i) sources_[i] = i;
    return absl::OkStatus();
  }

  absl::Status CompileUpsert(Execution& execution, const ast::Upsert& clause) {
    if (IsSystemTable(table())) {
      return At(clause.span,
                Error(ErrorCode::kUnsupported, "ON CONFLICT is not supported on {}", table().name));
    }
    Upsert& upsert = upserts_.emplace_back();
    if (!clause.target.empty()) {
      ASSIGN_OR_RETURN(upsert.index, FindConflictTarget(table(), clause));
    }
    if (clause.assignments.empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Assignments set, Assignments::Resolve(table(), clause.assignments));
    upsert.columns = set.columns;
    RETURN_IF_ERROR(WatchUpdates(execution, set.columns));
    const NamedTable tables[] = {{.table = &table(), .name = target_.name, .with_row_number = true},
                                 {.table = &table(), .name = "excluded"}};
    ASSIGN_OR_RETURN(upsert.values, CompileExpressions(execution, set.values, tables));
    if (clause.where != nullptr) {
      ASSIGN_OR_RETURN(upsert.where, CompileExpressions(execution, {&clause.where, 1}, tables));
    }
    return absl::OkStatus();
  }

  absl::Status Collect(Execution& execution, PendingRows& rows) override {
    if (query_ != nullptr) {
      return ForEachRow(*query_, execution.context, analyze(),
                        [&](std::span<const Value> given) { return Add(execution, given, rows); });
    }
    if (insert_.rows.empty()) return Add(execution, {}, rows);
    const Value* computed = nullptr;
    if (computed_cells_ != nullptr) {
      ASSIGN_OR_RETURN(const auto values, computed_cells_->Evaluate({}));
      computed = values.data();
    }
    const std::span<Value> given = std::span(values_).subspan(sources_.size());
    for (const ast::ExprList row : insert_.rows) {
      for (size_t i = 0; i < row.size(); ++i) {
        const ast::Expr& cell = *row[i];
        given[i] = IsLiteralOrParameter(cell) ? ValueOf(cell, execution.context)
                   : IsQuotedWord(cell)       ? Value::Text(cell.As<ast::Column>().name.text)
                                              : *computed++;
      }
      if (absl::Status status = Add(execution, given, rows); !status.ok()) {
        return At(SpanOfRow(row), std::move(status));
      }
    }
    return absl::OkStatus();
  }

  absl::Status Add(Execution& execution, std::span<const Value> given, PendingRows& rows) {
    execution.arena.Reset();
    const std::span<Value> row(values_.data(), sources_.size());
    for (uint32_t i = 0; i < row.size(); ++i) {
      if (sources_[i] == kNotGiven) {
        ASSIGN_OR_RETURN(row[i], rules_->Default(i));
      } else {
        row[i] = given[sources_[i]];
        if (on_conflict_ == ast::OnConflict::kReplace) RETURN_IF_ERROR(ReplaceNull(i, &row[i]));
      }
      row[i] = rules_->Settle(execution, i, row[i]);
    }
    if (rules_->has_checks()) {
      ASSIGN_OR_RETURN(const bool passes,
                       rules_->Check(execution, row, on_conflict_ == ast::OnConflict::kIgnore));
      if (!passes) return absl::OkStatus();
    }
    return rows.Add(row);
  }

  bool RunsAreIndependent() const override {
    return query_ == nullptr && upserts_.empty() && !has_returning() &&
           (computed_cells_ == nullptr || !computed_cells_->reads_tables());
  }

  absl::Status Send(Execution& execution, uint64_t first_row, Part part) override {
    if (!upserts_.empty()) return SendUpserts(execution, part);
    catalog::WriteRequest& request = Address(execution, catalog::WRITE_KIND_INSERT, {});
    // The rows of the request are those of the text, unless some were skipped. Other errors than
    // the catalog's can arise only from rows that come back.
    const bool locate =
        !insert_.rows.empty() && on_conflict_ != ast::OnConflict::kIgnore && !request.returning();
    request.set_locate_errors(locate);
    absl::Status status = Write(execution, part);
    return locate && !status.ok() ? Locate(std::move(status), first_row) : status;
  }

  static Span SpanOfRow(ast::ExprList row) {
    const size_t start = row.front()->span.offset;
    return {start, row.back()->span.offset + row.back()->span.length - start};
  }

  // Turns the catalog's row and column into a place in the text.
  absl::Status Locate(absl::Status status, uint64_t first_row) const {
    const std::optional<Span> place = SpanOf(status);
    if (!place) return status;
    const ast::ExprList row = insert_.rows[(first_row + place->offset) % insert_.rows.size()];
    const size_t column = place->length - 1;
    const bool given = column < sources_.size() && sources_[column] != kNotGiven;
    return At(given ? row[sources_[column]]->span : SpanOfRow(row),
              Error(CodeOf(status), "{}", MessageOf(status)));
  }

  // The catalog inserts rows until one meets another. Sending all that remain each time would be
  // quadratic where most rows meet one, so the window closes at a conflict and doubles without.
  absl::Status SendUpserts(Execution& execution, Part part) {
    const std::string chunk = execution.connection.write_request.rows();
    const catalog::WriteResponse& response = execution.connection.write_response;
    std::vector<Value> values;
    RETURN_IF_ERROR(DecodeValues(chunk, &values));
    const size_t width = sources_.size();
    // Trying one clause after the other works only a row at a time.
    const bool singly = upserts_.size() > 1 || HasFallback();
    part = part == Part::kLast && values.size() == width ? Part::kOnly : Part::kEarly;
    size_t window = singly ? 1 : values.size() / width;
    for (std::span<const Value> rest(values); !rest.empty();) {
      const auto rows = rest.first(std::min(window * width, rest.size()));
      ASSIGN_OR_RETURN(const Upsert* upsert, Offer(execution, rows, part));
      if (upsert == nullptr || response.conflict_row().empty()) {
        rest = rest.subspan(rows.size());
        window = singly ? 1 : 2 * window;
        continue;
      }
      if (response.changes() >= rows.size() / width) return MalformedConflict();
      rest = rest.subspan(response.changes() * width);
      if (upsert->values != nullptr) {
        RETURN_IF_ERROR(Update(execution, *upsert, rest.first(width), part));
      }
      rest = rest.subspan(width);
      window = 1;
    }
    return absl::OkStatus();
  }

  static absl::Status MalformedConflict() {
    return Error(ErrorCode::kCorrupt, "the catalog's report of a conflict is malformed");
  }

  // OR IGNORE and OR REPLACE deal with the conflicts that no clause names.
  bool HasFallback() const {
    return on_conflict_ == ast::OnConflict::kIgnore || on_conflict_ == ast::OnConflict::kReplace;
  }

  // Inserts rows under the first clause that has room for their conflicts, and gives that clause.
  absl::StatusOr<const Upsert*> Offer(Execution& execution, std::span<const Value> rows,
                                      Part part) {
    SetRows(execution, rows);
    for (const Upsert& upsert : upserts_) {
      catalog::WriteRequest& request = Address(execution, catalog::WRITE_KIND_INSERT, {});
      request.set_on_conflict(catalog::ON_CONFLICT_REPORT);
      if (upsert.index) request.set_conflict_target(*upsert.index);
      if (upsert.index && upsert.values == nullptr) {
        request.set_on_conflict(catalog::ON_CONFLICT_IGNORE);
      }
      const uint64_t changes_before = execution.changes;
      absl::Status status = Write(execution, part);
      if (status.ok()) return &upsert;
      const bool more = &upsert != &upserts_.back() || HasFallback();
      if (!more || CodeOf(status) != ErrorCode::kConstraint ||
          execution.changes != changes_before) {
        return status;
      }
    }
    Address(execution, catalog::WRITE_KIND_INSERT, {});
    RETURN_IF_ERROR(Write(execution, part));
    return nullptr;
  }

  static void SetRows(Execution& execution, std::span<const Value> values) {
    ByteWriter out(execution.connection.write_request.mutable_rows());
    for (const Value value : values) AppendValue(out, value);
  }

  // DO UPDATE, for the row that the last response reported.
  absl::Status Update(Execution& execution, const Upsert& upsert, std::span<const Value> excluded,
                      Part part) {
    std::vector<Value> both;
    RETURN_IF_ERROR(DecodeValues(execution.connection.write_response.conflict_row(), &both));
    if (both.size() != excluded.size() + (table().has_row_number ? 1 : 0)) {
      return MalformedConflict();
    }
    Arena converted;
    for (size_t i = 0; i < excluded.size(); ++i) {
      // The catalog has converted the same values, before it looked for a conflict.
      static_cast<void>(
          ConvertForStorage(table().columns[i].type, &both.emplace_back(excluded[i]), converted));
    }
    if (upsert.where != nullptr) {
      ASSIGN_OR_RETURN(const auto condition, upsert.where->Evaluate(both));
      if (!IsTrue(condition[0])) return absl::OkStatus();
    }
    std::vector<Value> row;
    for (const KeyColumn& key : table().key()) row.push_back(both[key.column]);
    ASSIGN_OR_RETURN(const auto values, upsert.values->Evaluate(both));
    row.insert(row.end(), values.begin(), values.end());
    RETURN_IF_ERROR(CheckUpdate(execution, upsert.columns, std::span(row).last(values.size()),
                                std::span(both).first(excluded.size()), ast::OnConflict::kAbort)
                        .status());
    SetRows(execution, row);
    Address(execution, catalog::WRITE_KIND_UPDATE, upsert.columns)
        .set_on_conflict(catalog::ON_CONFLICT_UNSPECIFIED);
    return Write(execution, part == Part::kOnly ? Part::kLast : part);
  }

  absl::StatusOr<std::vector<std::string>> ExplainSource(Execution&) override {
    if (query_ != nullptr) return query_->Explain();
    const size_t count = std::max<size_t>(insert_.rows.size(), 1);
    return std::vector{fmt::format("Values: {} row{}", count, count == 1 ? "" : "s")};
  }

  const ast::Insert& insert_;
  std::unique_ptr<Query> query_;
  // The cells of VALUES that are neither literals nor parameters, in the order of the text.
  RowExpressions* computed_cells_ = nullptr;
  // For each column of the table, its place among the given values.
  std::vector<uint32_t> sources_;
  // Room for a row of the table, and then for the given values.
  std::vector<Value> values_;
  std::vector<Upsert> upserts_;
};

}  // namespace

PlanOr Compile(Execution& execution, const ast::Insert& insert, ast::Explain explain) {
  auto plan = std::make_unique<InsertPlan>(insert, explain);
  RETURN_IF_ERROR(plan->Compile(execution));
  return plan;
}

}  // namespace minisql
