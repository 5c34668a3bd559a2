#include "frontend/statements/change/stepwise_writer.h"

#include <algorithm>
#include <utility>

#include "base/error_detail.h"
#include "base/row_encoding.h"
#include "frontend/statements/change/trigger_runner.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {
namespace {

using Kind = bound::Change::Kind;

// What does not convert stays as it is, for the catalog to refuse.
void Convert(const Table& table, uint32_t column, std::span<Value> row, Arena& arena) {
  static_cast<void>(ConvertForStorage(table.columns[column].type, &row[column], arena));
}

Value Copy(Value value, Arena& arena) {
  return value.has_bytes() ? Value::Bytes(value.type(), arena.Copy(value.bytes())) : value;
}

}  // namespace

absl::Status StepwiseWriter::Compile(const Compilation& compilation) {
  stamp_ = compilation.stamp;
  if (!change_.values_of_row.outputs.empty()) {
    ASSIGN_OR_RETURN(values_of_row_, RowExpressions::Plan(change_.values_of_row, compilation));
  }
  ASSIGN_OR_RETURN(clauses_, UpsertClause::AllOf(change_, compilation));
  scan_.set_table(table_.id);
  for (uint32_t column = 0; column < table_.width(); ++column) scan_.add_columns(column);
  return absl::OkStatus();
}

void StepwiseWriter::Open() {
  goes_one_by_one_ = false;
  writer_.Open();
  if (values_of_row_ != nullptr) values_of_row_->Open(execution_.context);
  for (const UpsertClause& clause : clauses_) clause.Open(execution_.context);
}

void StepwiseWriter::Close() {
  writer_.Close();
  if (values_of_row_ != nullptr) values_of_row_->Close();
  for (const UpsertClause& clause : clauses_) clause.Close();
  if (chunk_.capacity() > kBatchBytes / 16) {
    chunk_ = {};
    given_ = {};
  }
}

absl::Status StepwiseWriter::Take(std::string_view chunk, bool ends_statement) {
  ends_statement_ = ends_statement;
  chunk_.assign(chunk);
  RETURN_IF_ERROR(DecodeValues(chunk_, &given_));
  waiting_ = given_;
  return absl::OkStatus();
}

absl::Status StepwiseWriter::WriteNext() {
  const size_t width = change_.kind == Kind::kInsert
                           ? table_.columns.size()
                           : table_.key().size() + change_.columns.size() +
                                 (table_.is_view ? table_.columns.size() : 0);
  MINISQL_ASSERT(waiting_.size() >= width);
  const Row given = waiting_.first(width);
  waiting_ = waiting_.subspan(width);
  bytes_.Reset();
  if (table_.is_view) return ChangeView(given);
  if (change_.kind == Kind::kInsert) return Insert(given);
  if (change_.kind == Kind::kUpdate) return UpdateByKey(given);
  RowChange change = NewChange(plan_.triggers, Mode::kUnstated);
  for (size_t i = 0; i < given.size(); ++i) change.before()[table_.key()[i].column] = given[i];
  return Delete(change, /*replaces=*/false);
}

absl::Status StepwiseWriter::ChangeView(Row given) {
  RowChange change = NewChange(plan_.triggers, change_.on_conflict);
  std::ranges::copy(given.last(table_.width()), change.before().begin());
  std::ranges::copy(given.last(table_.width()), change.after().begin());
  for (size_t i = 0; change_.kind == Kind::kUpdate && i < change_.columns.size(); ++i) {
    change.after()[change_.columns[i]] = given[i];
    Convert(table_, change_.columns[i], change.after(), bytes_);
  }
  // SQLite converts nothing that is inserted into a view, but reads a REAL column's integer as a
  // float.
  for (uint32_t column = 0; change_.kind == Kind::kInsert && column < table_.columns.size();
       ++column) {
    if (table_.columns[column].type == StorageType::kLaxFloat && change.after()[column].is_int())
      Convert(table_, column, change.after(), bytes_);
  }
  ASSIGN_OR_RETURN(const bool goes_on, Fire(plan_.triggers.before, change));
  return goes_on ? writer_.ReturnRow(change.after()) : absl::OkStatus();
}

absl::Status StepwiseWriter::Insert(Row given) {
  RowChange change = NewChange(plan_.triggers, change_.on_conflict);
  const std::span<Value> row = change.after();
  std::ranges::copy(given, row.begin());
  if (!change.triggers.before.empty()) {
    RowChange shown = change;
    RETURN_IF_ERROR(ShowAsOffered(shown.after()));
    ASSIGN_OR_RETURN(const bool goes_on, Fire(change.triggers.before, shown));
    if (!goes_on) return absl::OkStatus();
  }
  if (plan_.assigned_key) RETURN_IF_ERROR(AssignKey(change));
  ASSIGN_OR_RETURN(const bool admitted, Admit(change));
  return admitted ? Store(change) : absl::OkStatus();
}

absl::Status StepwiseWriter::ShowAsOffered(std::span<Value> row) {
  for (uint32_t column = 0; column < table_.columns.size(); ++column)
    Convert(table_, column, row, bytes_);
  if (table_.has_row_number) row.back() = Value::Int(-1);
  if (const auto key = plan_.rules->generating_column(); key && row[*key].is_null())
    row[*key] = Value::Int(-1);
  return plan_.rules->Generate(row, {}, bytes_);
}

absl::Status StepwiseWriter::AssignKey(RowChange& change) {
  const std::optional<uint32_t> column = plan_.rules->generating_column();
  if (!column || !change.after()[*column].is_null()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::optional<int64_t> key, writer_.NextKey());
  if (key) change.after()[*column] = Value::Int(*key);
  return absl::OkStatus();
}

absl::Status StepwiseWriter::UpdateByKey(Row given) {
  RowChange change = NewChange(plan_.triggers, change_.on_conflict, change_.columns);
  const std::vector<KeyColumn>& key = table_.key();
  for (size_t i = 0; i < key.size(); ++i) change.before()[key[i].column] = given[i];
  ASSIGN_OR_RETURN(const bool found, Read(change.before()));
  if (!found) return absl::OkStatus();
  Row values = given.subspan(key.size());
  if (values_of_row_ != nullptr) {
    ASSIGN_OR_RETURN(values, values_of_row_->Evaluate(change.before()));
  }
  return Update(change, values);
}

absl::Status StepwiseWriter::Update(RowChange& change, Row values) {
  absl::InlinedVector<Value, 8> converted(values.begin(), values.end());
  RETURN_IF_ERROR(preparer_.Convert(change.columns, std::span(converted), Mode::kUnstated));
  const std::span<Value> row = change.after();
  std::ranges::copy(change.before(), row.begin());
  for (size_t i = 0; i < converted.size(); ++i) {
    row[change.columns[i]] = Copy(converted[i], bytes_);
    Convert(table_, change.columns[i], row, bytes_);
  }
  if (!change.triggers.before.empty()) {
    RETURN_IF_ERROR(plan_.rules->Generate(row, change.columns, bytes_));
    ASSIGN_OR_RETURN(const bool goes_on, Fire(change.triggers.before, change));
    if (!goes_on) return absl::OkStatus();
    ASSIGN_OR_RETURN(const bool is_there, Refresh(change));
    if (!is_there) return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const bool admitted, Admit(change));
  return admitted ? Store(change) : absl::OkStatus();
}

absl::Status StepwiseWriter::Delete(RowChange& change, bool replaces) {
  const bool knows_row = replaces || !change.triggers.before.empty();
  if (knows_row) {
    ASSIGN_OR_RETURN(const bool found, Read(change.before()));
    if (!found) return absl::OkStatus();
    ASSIGN_OR_RETURN(const bool goes_on, Fire(change.triggers.before, change));
    if (!goes_on) return absl::OkStatus();
  }
  if (replaces) {
    RETURN_IF_ERROR(writer_.Remove(change.before()));
  } else {
    catalog::WriteRequest& request = writer_.Address(catalog::WRITE_KIND_DELETE, {}, Mode::kAbort);
    request.clear_rows();
    for (const KeyColumn& part : table_.key())
      AppendValue(request.mutable_rows(), change.before()[part.column]);
    if (!knows_row && !change.triggers.after.empty()) request.set_returning(true);
    RETURN_IF_ERROR(writer_.Write(RowWriter::Part::kEarly));
  }
  if (writer_.response().changes() == 0) return absl::OkStatus();
  if (!knows_row && !change.triggers.after.empty())
    RETURN_IF_ERROR(Keep(writer_.response().rows(), change.before()));
  return Finish(change);
}

absl::Status StepwiseWriter::Finish(RowChange& change) {
  RETURN_IF_ERROR(writer_.RunDueActions());
  return Fire(change.triggers.after, change).status();
}

absl::StatusOr<bool> StepwiseWriter::Fire(std::span<const HeldTrigger> triggers,
                                          RowChange& change) {
  if (triggers.empty()) return true;
  return nesting_.triggers().Fire(triggers, table_, std::span(change.values), change.mode);
}

absl::StatusOr<bool> StepwiseWriter::Read(std::span<Value> row) {
  {
    ByteWriter range(scan_.mutable_ranges());
    range.Byte(0);
    range.Varint(table_.key().size());
    for (const KeyColumn& part : table_.key()) AppendValue(range, row[part.column]);
  }
  Context& context = execution_.context;
  ReadIn(context, scan_.mutable_scope());
  scan_.mutable_scope()->set_stamp(stamp_);
  scan_.set_limit(1);
  RETURN_IF_ERROR(context.catalog->Scan(context.call, scan_, &scanned_));
  context.transaction = scanned_.transaction();
  if (scanned_.row_count() == 0) return false;
  RETURN_IF_ERROR(Keep(scanned_.rows(), row));
  return true;
}

absl::StatusOr<bool> StepwiseWriter::Refresh(RowChange& change) {
  absl::InlinedVector<Value, 8> now(change.before().begin(), change.before().end());
  ASSIGN_OR_RETURN(const bool found, Read(std::span(now)));
  for (const uint32_t column : change.columns) now[column] = change.after()[column];
  std::ranges::copy(now, change.after().begin());
  return found;
}

absl::Status StepwiseWriter::Keep(std::string_view encoded, std::span<Value> row) {
  ByteReader in(bytes_.Copy(encoded));
  if (std::ranges::all_of(row, [&](Value& value) { return ReadValue(in, &value); }) && in.empty())
    return absl::OkStatus();
  return Error(ErrorCode::kCorrupt, "the catalog gave a malformed row of table {}", table_.name);
}

absl::StatusOr<bool> StepwiseWriter::Admit(RowChange& change) {
  ASSIGN_OR_RETURN(bool admitted, RequireValues(change, /*generated=*/false));
  TableRules& rules = *plan_.rules;
  if (!admitted || (change.inserts() ? !plan_.checks : !rules.ChecksAny(change.columns)))
    return admitted;
  RETURN_IF_ERROR(rules.Generate(change.after(), change.columns, bytes_));
  ASSIGN_OR_RETURN(admitted, RequireValues(change, /*generated=*/true));
  if (!admitted) return false;
  absl::StatusOr<bool> passes = rules.Check(change.after(), change.mode == Mode::kIgnore);
  if (passes.ok()) return passes;
  return Refuse(passes.status(), change.mode);
}

absl::StatusOr<bool> StepwiseWriter::RequireValues(RowChange& change, bool generated) {
  const std::span<Value> row = change.after();
  for (uint32_t number = 0; number < table_.columns.size(); ++number) {
    const Column& column = table_.columns[number];
    if (!row[number].is_null() || !column.not_null || column.generated != generated) continue;
    if (change.inserts() && number == plan_.rules->generating_column()) continue;
    const Mode mode = change.mode != Mode::kUnstated ? change.mode : column.on_null;
    if (mode == Mode::kIgnore) return false;
    if (mode == Mode::kReplace) {
      ASSIGN_OR_RETURN(const Value value, plan_.rules->Default(number));
      row[number] = Copy(value, bytes_);
      if (!value.is_null()) continue;
    }
    return Refuse(
        WithDetail(Fault::kNotNull, fmt::format("{}.{}", table_.name, column.name),
                   Error(ErrorCode::kConstraint, "column {}.{} is NOT NULL and cannot hold NULL",
                         table_.name, column.name)),
        mode);
  }
  return true;
}

absl::Status StepwiseWriter::Refuse(absl::Status failure, Mode mode) {
  if (CodeOf(failure) == ErrorCode::kConstraint && !IsFromForeignKey(failure) &&
      (mode == Mode::kFail || mode == Mode::kRollback)) {
    execution_.resolution = mode;
  }
  return failure;
}

}  // namespace minisql
