#include "frontend/schema/schema.h"

#include <algorithm>
#include <utility>

#include "base/key_coverage.h"
#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "proto/catalog.rpc.h"

namespace minisql {
namespace {

// The definition came over the network, and may name a type that is not known here.
StorageType StorageTypeOf(const catalog::Column& column) {
  return catalog::ColumnType_IsValid(column.type()) ? static_cast<StorageType>(column.type())
                                                    : StorageType::kAny;
}

Affinity AffinityOfColumn(const catalog::Column& column) {
  switch (column.type()) {
    case catalog::COLUMN_TYPE_INT:
    case catalog::COLUMN_TYPE_FLOAT:
    case catalog::COLUMN_TYPE_NUMERIC:
      return Affinity::kNumeric;
    case catalog::COLUMN_TYPE_TEXT:
      return Affinity::kText;
    case catalog::COLUMN_TYPE_BLOB:
      return Affinity::kBlob;
    default:
      // Only the types of dates and times have a name and yet take any value.
      const bool untyped =
          column.declared_type().empty() || SameName(column.declared_type(), "ANY");
      return AffinityOf(untyped ? ast::TypeKind::kAny : ast::TypeKind::kDateTime);
  }
}

// Leaves out a column that the table does not have: the definition came over the network.
template <typename KeyColumns>
std::vector<KeyColumn> KeyOf(const KeyColumns& from, size_t column_count) {
  std::vector<KeyColumn> key;
  for (const catalog::KeyColumn& part : from) {
    if (part.column() >= column_count) break;
    key.push_back({part.column(), {.descending = part.descending(), .nocase = part.nocase()}});
  }
  return key;
}

template <typename T>
const T* Find(const ByName<T>& things, std::string_view name) {
  const auto found = things.find(name);
  return found == things.end() ? nullptr : found->second.get();
}

void AddDefinitions(const catalog::DescribeResponse& response, Database& database) {
  for (const catalog::Table& table : response.tables()) {
    database.tables[table.name()] = std::make_shared<Table>(table);
  }
  for (const catalog::View& view : response.views()) {
    database.views[view.name()] = std::make_shared<View>(view);
  }
}

}  // namespace

Table::Table(const catalog::Table& from)
    : definition(std::make_unique<catalog::Table>(from)), name(definition->name()), id(from.id()) {
  for (const catalog::Column& column : definition->columns()) {
    columns.push_back({.name = column.name(),
                       .declared_type = column.declared_type(),
                       .type = StorageTypeOf(column),
                       .data_type = TypeOf(StorageTypeOf(column)),
                       .affinity = AffinityOfColumn(column),
                       .collation = column.nocase() ? Collation::kNoCase : Collation::kBinary,
                       .affinity_applied = true,
                       .not_null = column.not_null()});
  }
  std::vector<KeyColumn> primary_key = KeyOf(from.primary_key(), columns.size());
  has_row_number = primary_key.empty();
  if (has_row_number) primary_key.push_back({static_cast<uint32_t>(columns.size())});
  indexes.push_back({.columns = std::move(primary_key), .unique = true});
  for (const catalog::Index& index : definition->indexes()) {
    indexes.push_back({index.name(), KeyOf(index.columns(), columns.size()), index.unique()});
  }
}

Table::~Table() = default;

std::optional<uint32_t> Table::FindColumn(std::string_view column_name) const {
  for (uint32_t i = 0; i < columns.size(); ++i) {
    if (SameName(columns[i].name, column_name)) return i;
  }
  return std::nullopt;
}

absl::StatusOr<uint32_t> ResolveColumn(const Table& table, const ast::Name& name) {
  if (const auto column = table.FindColumn(name.text)) return *column;
  Suggestion suggestion(name.text);
  for (const Column& column : table.columns) suggestion.Consider(column.name);
  return At(name.span, Error(ErrorCode::kNotFound, "table {} has no column \"{}\"{}", table.name,
                             name.text, suggestion.Text()));
}

bool Table::IsKeyAmong(std::span<const uint32_t> numbers) const {
  return std::ranges::find_first_of(key(), numbers, {}, &KeyColumn::column) != key().end();
}

bool Table::IndexCovers(uint32_t index, uint32_t column) const {
  const StorageType type = column < columns.size() ? columns[column].type : StorageType::kInt;
  const auto holds = [&](const std::vector<KeyColumn>& parts) {
    return std::any_of(parts.begin(), parts.end(), [&](const KeyColumn& part) {
      return part.column == column && KeyCovers(type, part.order);
    });
  };
  return holds(indexes[index].columns) || holds(key());
}

View::View(const catalog::View& from)
    : definition(std::make_unique<catalog::View>(from)), name(definition->name()) {
  for (const std::string& column : definition->columns()) columns.push_back({.text = column});
}

View::~View() = default;

absl::StatusOr<const ast::Select*> View::select() const {
  const MutexLock lock(mutex_);
  if (select_ == nullptr) {
    arena_.Reset();
    ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(definition->dialect()));
    ASSIGN_OR_RETURN(select_, ParseSelect(definition->sql(), dialect, &arena_));
  }
  return select_;
}

bool NameLess::operator()(std::string_view a, std::string_view b) const {
  return std::lexicographical_compare(a.begin(), a.end(), b.begin(), b.end(),
                                      [](char x, char y) { return FoldCase(x) < FoldCase(y); });
}

const Table* Database::FindTable(std::string_view table) const { return Find(tables, table); }

const View* Database::FindView(std::string_view view) const { return Find(views, view); }

const Table* Database::FindIndex(std::string_view index, uint32_t* number) const {
  for (const auto& [table_name, table] : tables) {
    for (uint32_t i = 1; i < table->indexes.size(); ++i) {
      if (!SameName(table->indexes[i].name, index)) continue;
      if (number != nullptr) *number = i;
      return table.get();
    }
  }
  return nullptr;
}

absl::Status Database::NoSuchTable(std::string_view table) const {
  Suggestion suggestion(table);
  for (const auto& entry : tables) suggestion.Consider(entry.first);
  for (const auto& entry : views) suggestion.Consider(entry.first);
  return Error(ErrorCode::kNotFound, "there is no table \"{}\" in database {}{}", table, name,
               suggestion.Text());
}

absl::StatusOr<std::shared_ptr<const Schema>> Schema::Load(catalog::CatalogService& catalog,
                                                           const rpc::Call& call,
                                                           uint64_t transaction) {
  catalog::DescribeRequest request;
  catalog::DescribeResponse first;
  catalog::DescribeResponse other;
  request.mutable_scope()->set_transaction(transaction);
  // Outside a transaction, the stamp tells whether all the calls saw one schema.
  for (;;) {
    request.set_database("main");
    request.mutable_scope()->set_stamp(0);
    RETURN_IF_ERROR(catalog.Describe(call, request, &first));
    request.mutable_scope()->set_stamp(first.stamp());
    auto schema = std::make_shared<Schema>();
    schema->stamp_ = first.stamp();
    absl::Status status;
    for (const std::string& name : first.databases()) {
      const bool is_main = SameName(name, "main");
      request.set_database(name);
      if (!is_main) status = catalog.Describe(call, request, &other);
      if (!status.ok()) break;
      auto database = std::make_shared<Database>();
      database->name = name;
      AddDefinitions(is_main ? first : other, *database);
      schema->databases_[name] = std::move(database);
    }
    if (status.ok()) return schema;
    if (CodeOf(status) != ErrorCode::kSchemaChanged || transaction != 0) return status;
  }
}

absl::StatusOr<std::shared_ptr<const Schema>> Schema::Reload(
    catalog::CatalogService& catalog, const rpc::Call& call, uint64_t transaction,
    uint64_t new_stamp, std::string_view database, std::string_view name) const {
  const Database* old = Find(databases_, database);
  if (old == nullptr || name.empty()) return Load(catalog, call, transaction);
  catalog::DescribeRequest request;
  catalog::DescribeResponse response;
  request.mutable_scope()->set_transaction(transaction);
  request.mutable_scope()->set_stamp(new_stamp);
  request.set_database(old->name);
  request.set_name(std::string(name));
  const absl::Status status = catalog.Describe(call, request, &response);
  if (CodeOf(status) == ErrorCode::kSchemaChanged) return Load(catalog, call, transaction);
  RETURN_IF_ERROR(status);

  auto changed = std::make_shared<Database>(*old);
  changed->tables.erase(request.name());
  changed->views.erase(request.name());
  AddDefinitions(response, *changed);
  auto schema = std::make_shared<Schema>(*this);
  schema->stamp_ = new_stamp;
  schema->databases_[old->name] = std::move(changed);
  return schema;
}

absl::StatusOr<const Database*> Schema::FindDatabase(std::string_view name) const {
  if (const Database* database = Find(databases_, name)) return database;
  Suggestion suggestion(name);
  for (const auto& entry : databases_) suggestion.Consider(entry.first);
  return Error(ErrorCode::kNotFound, "there is no database \"{}\"{}", name, suggestion.Text());
}

}  // namespace minisql
