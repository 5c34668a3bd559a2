#include "tests/catalog/table_model.h"

#include <algorithm>

#include "base/key.h"
#include "base/row_encoding.h"
#include "base/storage_type.h"

namespace minisql::catalog {
namespace {

using sim::Choices;
using Row = std::vector<Value>;

Value NewValue(Choices& choices, ColumnType type) {
  static const std::string long_text(3000, 'b');
  static const std::string_view texts[] = {"",  "a", "A", "ab",     {"a\0", 2},
                                           "b", "7", "é", long_text};
  constexpr double kFloats[] = {-0.0, 1, 2.5, -2.5, 7, 1e300, 0x1p63};
  if (choices.OneIn(8)) return {};
  if (type == COLUMN_TYPE_UNSPECIFIED || choices.OneIn(32)) type = ColumnType(1 + choices.Below(5));
  if (type == COLUMN_TYPE_TEXT) return Value::Text(choices.Among(texts));
  if (type == COLUMN_TYPE_BLOB) return Value::Blob(choices.Among(texts));
  if (type != COLUMN_TYPE_INT && choices.OneIn(2)) return Value::Float(choices.Among(kFloats));
  return Value::Int(static_cast<int64_t>(choices.Below(20)) - 4);
}

Column NewColumn(Choices& choices, int number) {
  Column column;
  column.set_name("c" + std::to_string(number));
  column.set_type(ColumnType(choices.Below(6)));
  column.set_not_null(choices.OneIn(8));
  return column;
}

template <typename Parts>
void AddKeyColumns(Choices& choices, int column_count, size_t count, Parts* parts) {
  for (size_t i = 0; i < count; ++i) {
    const auto column = static_cast<uint32_t>(choices.Below(column_count));
    if (!parts->empty() && parts->Get(0).column() == column) continue;
    KeyColumn* const part = parts->Add();
    part->set_column(column);
    part->set_descending(choices.OneIn(3));
    part->set_nocase(choices.OneIn(4));
  }
}

Index NewIndex(Choices& choices, int column_count) {
  Index index;
  index.set_unique(choices.OneIn(2));
  index.set_max_fanout(choices.OneIn(2) ? 3 : 0);
  AddKeyColumns(choices, column_count, 1 + choices.Below(3), index.mutable_columns());
  return index;
}

int CompareBy(bool nocase, Value a, Value b) {
  return nocase ? CompareNoCase(a, b) : Compare(a, b);
}

int CompareRows(const std::vector<KeyColumn>& key, const Row& a, const Row& b) {
  for (const KeyColumn& part : key) {
    const int order = CompareBy(part.nocase(), a[part.column()], b[part.column()]);
    if (order != 0) return part.descending() ? -order : order;
  }
  return 0;
}

bool Conflict(const std::vector<KeyColumn>& key, const Row& a, const Row& b) {
  return CompareRows(key, a, b) == 0 && std::none_of(key.begin(), key.end(), [&](const auto& part) {
           return a[part.column()].is_null();
         });
}

bool Holds(const Condition& condition, Value left, Value right) {
  const int order = CompareBy(condition.nocase(), left, right);
  const bool outcomes[] = {false,     order == 0, order != 0, order < 0, order <= 0,
                           order > 0, order >= 0, order == 0, order != 0};
  return outcomes[condition.comparison()] &&
         (condition.comparison() >= COMPARISON_IS || (!left.is_null() && !right.is_null()));
}

void AppendRow(std::string* out, const Row& row) {
  for (const Value value : row) AppendValue(out, value);
}

}  // namespace

TableModel::Key TableModel::OwnColumns(uint32_t index) const {
  const auto& parts =
      index == 0 ? table_.primary_key() : table_.indexes(static_cast<int>(index) - 1).columns();
  Key key(parts.begin(), parts.end());
  if (key.empty()) key.emplace_back().set_column(table_.columns_size());
  return key;
}

std::vector<Row> TableModel::Sorted(uint32_t index) const {
  Key key = OwnColumns(index);
  for (const KeyColumn& part : OwnColumns(0)) key.push_back(part);
  std::vector<Row> rows = state_.rows;
  std::sort(rows.begin(), rows.end(),
            [&](const Row& a, const Row& b) { return CompareRows(key, a, b) < 0; });
  return rows;
}

bool TableModel::HasDuplicates(const Key& key) const {
  for (size_t i = 0; i < state_.rows.size(); ++i) {
    for (size_t j = 0; j < i; ++j) {
      if (Conflict(key, state_.rows[i], state_.rows[j])) return true;
    }
  }
  return false;
}

void TableModel::Erase(const Row& row) {
  const Key key = OwnColumns(0);
  std::erase_if(state_.rows, [&](const Row& other) { return Conflict(key, row, other); });
}

Value TableModel::SomeValue(Choices& choices, uint32_t column) const {
  if (!state_.rows.empty() && !choices.OneIn(3)) {
    return state_.rows[choices.Below(state_.rows.size())][column];
  }
  return NewValue(choices, COLUMN_TYPE_UNSPECIFIED);
}

absl::Status TableModel::Start(Choices& choices) {
  RETURN_IF_ERROR(catalog_.Open());
  ChangeSchemaRequest request;
  Table& table = *request.add_changes()->mutable_create_table();
  table.set_name("t");
  table.set_max_fanout(choices.OneIn(2) ? 4 : 0);
  const int count = 1 + static_cast<int>(choices.Below(4));
  for (int number = 0; number < count; ++number) *table.add_columns() = NewColumn(choices, number);
  AddKeyColumns(choices, count, choices.Below(3), table.mutable_primary_key());
  if (choices.OneIn(2)) {
    const bool is_key = table.primary_key_size() == 1;
    Column& column = *table.mutable_columns(is_key ? table.primary_key(0).column() : 0);
    column.set_type(COLUMN_TYPE_INT);
    column.set_generation(is_key && choices.OneIn(2) ? GENERATION_AFTER_LARGEST
                                                     : GENERATION_NEVER_REUSED);
  }
  for (size_t i = choices.Below(3); i > 0; --i) *table.add_indexes() = NewIndex(choices, count);
  RETURN_IF_ERROR(catalog_.Change(request));
  return Verify(catalog_);
}

absl::Status TableModel::Step(Choices& choices) {
  const uint64_t kind = choices.Below(16);
  if (kind < 6) return Scan(choices);
  RETURN_IF_ERROR(kind < 13   ? Write(choices)
                  : kind < 15 ? Alter(choices)
                              : MoveTransaction(choices));
  return Verify(catalog_);
}

absl::Status TableModel::Finish() {
  ASSIGN_OR_RETURN(const std::vector<std::string> chunks, catalog_.Backup());
  TestCatalog copy;
  RETURN_IF_ERROR(copy.Open());
  RETURN_IF_ERROR(copy.Restore(chunks));
  return Verify(copy);
}

absl::Status TableModel::Verify(TestCatalog& catalog) {
  ASSIGN_OR_RETURN(table_, catalog.Describe("t"));
  ScanRequest request;
  request.set_table(table_.id());
  for (uint32_t column = 0; column < width(); ++column) request.add_columns(column);
  ASSIGN_OR_RETURN(const std::string rows, catalog.Scan(request));
  std::string expected;
  for (const Row& row : Sorted(0)) AppendRow(&expected, row);
  MODEL_EXPECT(rows == expected);
  return catalog.Check();
}

absl::Status TableModel::MoveTransaction(Choices& choices) {
  if (choices.OneIn(3)) return catalog_.Restart();
  if (catalog_.transaction == 0) {
    committed_ = state_;
    return catalog_.Begin();
  }
  const bool commit = choices.OneIn(2);
  if (!commit) state_ = committed_;
  return catalog_.End(commit);
}

absl::Status TableModel::Write(Choices& choices) {
  WriteRequest request;
  request.set_table(table_.id());
  request.set_kind(choices.Among({WRITE_KIND_INSERT, WRITE_KIND_INSERT, WRITE_KIND_INSERT,
                                  WRITE_KIND_UPDATE, WRITE_KIND_UPDATE, WRITE_KIND_DELETE}));
  request.set_on_conflict(OnConflict(choices.Below(4)));
  request.set_returning(true);
  const int target = static_cast<int>(choices.Below(table_.indexes_size() + 1));
  if (request.on_conflict() != ON_CONFLICT_REPLACE && choices.OneIn(3) &&
      (target == 0 || table_.indexes(target - 1).unique())) {
    request.set_conflict_target(target);
  }
  const bool inserts = request.kind() == WRITE_KIND_INSERT;
  std::vector<int> columns;
  for (int column = 0; column < table_.columns_size(); ++column) {
    if (request.kind() == WRITE_KIND_DELETE || (!inserts && choices.OneIn(2))) continue;
    columns.push_back(column);
    if (!inserts) request.add_columns(column);
  }
  std::vector<Row> rows(choices.Below(7));
  for (Row& row : rows) {
    const size_t source = choices.Below(state_.rows.size() + 1);
    for (const KeyColumn& part : inserts ? Key() : OwnColumns(0)) {
      row.push_back(source < state_.rows.size() ? state_.rows[source][part.column()]
                                                : SomeValue(choices, part.column()));
    }
    for (const int column : columns)
      row.push_back(NewValue(choices, table_.columns(column).type()));
    AppendRow(request.mutable_rows(), row);
  }

  const State before = state_;
  WriteResponse expected;
  Outcome outcome = Outcome::kGoOn;
  for (size_t i = 0; i < rows.size() && outcome == Outcome::kGoOn; ++i) {
    outcome = WriteRow(request, rows[i], expected);
  }
  const absl::StatusOr<WriteResponse> response = catalog_.Write(request);
  if (outcome == Outcome::kFail) {
    const ErrorCode code = CodeOf(response.status());
    MODEL_EXPECT(code == ErrorCode::kType || code == ErrorCode::kConstraint);
    state_ = before;
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(response.status());
  MODEL_EXPECT(response->transaction() == catalog_.transaction);
  MODEL_EXPECT(response->changes() == expected.changes());
  MODEL_EXPECT(response->rows() == expected.rows());
  MODEL_EXPECT(response->conflict_row() == expected.conflict_row());
  MODEL_EXPECT(response->conflict_index() == expected.conflict_index());
  return absl::OkStatus();
}

TableModel::Outcome TableModel::WriteRow(const WriteRequest& request, const Row& given,
                                         WriteResponse& expected) {
  Row row = given;
  std::optional<Row> before;
  const Key key = OwnColumns(0);
  if (request.kind() != WRITE_KIND_INSERT) {
    row.assign(width(), Value());
    for (size_t i = 0; i < key.size(); ++i) row[key[i].column()] = given[i];
    for (const Row& stored : state_.rows) {
      if (Conflict(key, stored, row)) before = stored;
    }
    if (!before) return Outcome::kGoOn;
    row = *before;
    for (int i = 0; i < request.columns_size(); ++i)
      row[request.columns(i)] = given[key.size() + i];
  }
  if (request.kind() == WRITE_KIND_DELETE) {
    Erase(row);
    expected.set_changes(expected.changes() + 1);
    AppendRow(expected.mutable_rows(), row);
    return Outcome::kGoOn;
  }

  row.resize(width());
  const auto after_largest = [&] {
    Value largest;
    for (const Row& stored : state_.rows) {
      if (Compare(stored[key[0].column()], largest) > 0) largest = stored[key[0].column()];
    }
    return Value::Int(largest.is_null() ? 1 : largest.as_int() + 1);
  };
  if (!before && table_.primary_key().empty()) row.back() = after_largest();
  bool missing = false;
  for (int i = 0; i < table_.columns_size(); ++i) {
    const Column& column = table_.columns(i);
    if (!ConvertForStorage(StorageType(column.type()), &row[i], arena_)) return Outcome::kFail;
    if (!before && row[i].is_null() && column.generation() != GENERATION_UNSPECIFIED) {
      row[i] = column.generation() == GENERATION_AFTER_LARGEST ? after_largest()
                                                               : Value::Int(state_.sequence + 1);
    }
    missing |= row[i].is_null() && column.not_null();
  }
  if (!missing) return Store(request, before, row, expected);
  const bool skips = request.on_conflict() == ON_CONFLICT_IGNORE && !request.has_conflict_target();
  return skips ? Outcome::kGoOn : Outcome::kFail;
}

TableModel::Outcome TableModel::Store(const WriteRequest& request, const std::optional<Row>& before,
                                      Row row, WriteResponse& expected) {
  std::vector<uint32_t> indexes = {request.conflict_target(), 0};
  for (int i = 0; i < table_.indexes_size(); ++i) {
    if (table_.indexes(i).unique()) indexes.push_back(i + 1);
  }
  for (const uint32_t index : indexes) {
    const Key key = OwnColumns(index);
    const auto other = std::find_if(state_.rows.begin(), state_.rows.end(), [&](const Row& stored) {
      return Conflict(key, stored, row) && !(before && Conflict(OwnColumns(0), stored, *before));
    });
    if (other == state_.rows.end()) continue;
    if (request.on_conflict() == ON_CONFLICT_UNSPECIFIED ||
        (request.has_conflict_target() && request.conflict_target() != index)) {
      return Outcome::kFail;
    }
    if (request.on_conflict() == ON_CONFLICT_IGNORE) return Outcome::kGoOn;
    if (request.on_conflict() == ON_CONFLICT_REPORT) {
      AppendRow(expected.mutable_conflict_row(), *other);
      expected.set_conflict_index(index);
      return Outcome::kStop;
    }
    state_.rows.erase(other);
  }
  if (before) Erase(*before);
  for (int i = 0; i < table_.columns_size(); ++i) {
    if (table_.columns(i).generation() == GENERATION_NEVER_REUSED && row[i].is_int()) {
      state_.sequence = std::max(state_.sequence, row[i].as_int());
    }
  }
  expected.set_changes(expected.changes() + 1);
  AppendRow(expected.mutable_rows(), row);
  state_.rows.push_back(std::move(row));
  return Outcome::kGoOn;
}

std::vector<Row> TableModel::AddRange(Choices& choices, ScanRequest& request) {
  const Key key = OwnColumns(request.index());
  const size_t count = choices.Below(key.size() + 1);
  const uint64_t flags = count == key.size() ? 0 : choices.Below(16);
  std::string& out = *request.mutable_ranges();
  out += static_cast<char>(flags);
  AppendVarint(&out, count);
  std::vector<Row> rows = Sorted(request.index());
  const auto keep = [&](const KeyColumn& part, Value bound, auto test) {
    std::erase_if(rows, [&](const Row& row) {
      return !test(CompareBy(part.nocase(), row[part.column()], bound));
    });
  };
  const auto add = [&](const KeyColumn& part, auto test) {
    const Value bound = SomeValue(choices, part.column());
    AppendValue(&out, bound);
    keep(part, bound, test);
  };
  for (size_t i = 0; i < count; ++i) add(key[i], [](int order) { return order == 0; });
  if ((flags & RANGE_FLAG_HAS_LOW) != 0) {
    add(key[count],
        [&](int order) { return flags & RANGE_FLAG_LOW_OPEN ? order > 0 : order >= 0; });
  } else if ((flags & RANGE_FLAG_HAS_HIGH) != 0) {
    keep(key[count], Value(), [](int order) { return order != 0; });
  }
  if ((flags & RANGE_FLAG_HAS_HIGH) != 0) {
    add(key[count],
        [&](int order) { return flags & RANGE_FLAG_HIGH_OPEN ? order < 0 : order <= 0; });
  }
  if (request.reverse()) std::reverse(rows.begin(), rows.end());
  return rows;
}

absl::Status TableModel::Scan(Choices& choices) {
  ScanRequest request;
  request.set_table(table_.id());
  request.set_index(choices.Below(table_.indexes_size() + 1));
  request.set_reverse(choices.OneIn(2));
  request.set_with_range_numbers(true);
  request.set_max_bytes(choices.Among({0, 1, 40, 600}));
  request.set_limit(choices.OneIn(3) ? choices.Below(6) : 0);
  for (uint32_t column = width(); column-- > 0;) {
    if (choices.OneIn(2)) request.add_columns(column);
  }
  Row operands(choices.Among({0, 0, 1, 2}));
  for (Value& operand : operands) {
    Condition& condition = *request.add_conditions();
    condition.set_column(choices.Below(width()));
    condition.set_comparison(Comparison(1 + choices.Below(8)));
    condition.set_nocase(choices.OneIn(4));
    operand = SomeValue(choices, condition.column());
  }
  AppendRow(request.mutable_condition_values(), operands);

  std::string expected;
  uint64_t room = request.limit() == 0 ? UINT64_MAX : request.limit();
  for (int64_t range = 0, count = 1 + static_cast<int64_t>(choices.Below(4)); range < count;
       ++range) {
    for (const Row& row : AddRange(choices, request)) {
      bool passes = room > 0;
      for (int i = 0; i < request.conditions_size(); ++i) {
        passes &= Holds(request.conditions(i), row[request.conditions(i).column()], operands[i]);
      }
      if (!passes) continue;
      --room;
      AppendValue(&expected, Value::Int(range));
      for (const uint32_t column : request.columns()) AppendValue(&expected, row[column]);
    }
  }
  ASSIGN_OR_RETURN(const std::string rows, catalog_.Scan(request));
  MODEL_EXPECT(rows == expected);
  return absl::OkStatus();
}

absl::Status TableModel::Alter(Choices& choices) {
  ChangeSchemaRequest request;
  SchemaChange& change = *request.add_changes();
  change.set_table("t");
  const int count = table_.columns_size();
  State after = state_;
  bool valid = true;
  const uint64_t kind = choices.Below(6);
  if (kind == 0 && !table_.indexes().empty()) {
    change.set_drop_index(table_.indexes(0).name());
  } else if (kind <= 1) {
    const Index& index = *change.mutable_create_index() = NewIndex(choices, count);
    valid = !index.unique() || !HasDuplicates({index.columns().begin(), index.columns().end()});
  } else if (kind == 2) {
    const int last = std::stoi(table_.columns(count - 1).name().substr(1));
    Column& column = *change.mutable_add_column() = NewColumn(choices, last + 1);
    Value fill = NewValue(choices, column.type());
    AppendValue(column.mutable_fill(), fill);
    valid = ConvertForStorage(StorageType(column.type()), &fill, arena_) &&
            !(column.not_null() && fill.is_null() && !after.rows.empty());
    for (Row& row : after.rows) row.insert(row.begin() + count, fill);
  } else if (kind == 3) {
    change.set_drop_column(choices.Below(count));
    valid = count > 1 && table_.columns(change.drop_column()).generation() == 0;
    for (int index = 0; index <= table_.indexes_size(); ++index) {
      for (const KeyColumn& part : OwnColumns(index))
        valid &= part.column() != change.drop_column();
    }
    for (Row& row : after.rows) row.erase(row.begin() + change.drop_column());
  } else if (kind == 4) {
    auto& parts = *change.mutable_add_primary_key()->mutable_columns();
    AddKeyColumns(choices, count, 2, &parts);
    valid = table_.primary_key().empty() && !HasDuplicates({parts.begin(), parts.end()});
    for (Row& row : after.rows) {
      for (const KeyColumn& part : parts) valid &= !row[part.column()].is_null();
      row.pop_back();
    }
  } else {
    change.set_reindex("t");
  }
  absl::Status status = catalog_.Change(request);
  if (!valid) {
    MODEL_EXPECT(!status.ok() && CodeOf(status) != ErrorCode::kCorrupt);
    return absl::OkStatus();
  }
  state_ = after;
  return status;
}

}  // namespace minisql::catalog
