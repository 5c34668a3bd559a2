#include "frontend/schema/schema.h"

#include <algorithm>
#include <utility>

#include "base/error_detail.h"
#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "proto/catalog.rpc.h"

namespace minisql {
namespace {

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
  for (const catalog::Trigger& trigger : response.triggers()) {
    database.triggers[trigger.name()] = std::make_shared<Trigger>(trigger);
  }
  database.user_version = response.properties().user_version();
  database.application_id = response.properties().application_id();
}

}  // namespace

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

Dialect View::dialect() const {
  return DialectNumbered(definition->dialect()).value_or(Dialect::kStandard);
}

Trigger::Trigger(const catalog::Trigger& from)
    : definition(std::make_unique<catalog::Trigger>(from)),
      name(definition->name()),
      table(definition->table()) {}

Trigger::~Trigger() = default;

absl::StatusOr<const ast::Statement*> Trigger::statement() const {
  const MutexLock lock(mutex_);
  if (statement_ != nullptr) return statement_;
  arena_.Reset();
  ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(definition->dialect()));
  const absl::StatusOr<const ast::Statement*> parsed = Parse(definition->sql(), dialect, &arena_);
  if (!parsed.ok())
    return Error(CodeOf(parsed.status()), "in trigger {}: {}", name, MessageOf(parsed.status()));
  if (!std::holds_alternative<ast::CreateTrigger>((*parsed)->body))
    return Error(ErrorCode::kCorrupt, "the text of trigger {} makes no trigger", name);
  return statement_ = *parsed;
}

bool NameLess::operator()(std::string_view a, std::string_view b) const {
  return std::lexicographical_compare(a.begin(), a.end(), b.begin(), b.end(),
                                      [](char x, char y) { return FoldCase(x) < FoldCase(y); });
}

const Table* Database::FindTable(std::string_view table) const { return Find(tables, table); }

const View* Database::FindView(std::string_view view) const { return Find(views, view); }

const Trigger* Database::FindTrigger(std::string_view trigger) const {
  return Find(triggers, trigger);
}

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
  return WithDetail(Fault::kNoTable, table,
                    Error(ErrorCode::kNotFound, "there is no table \"{}\" in database {}{}", table,
                          name, suggestion.Text()));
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
      database->is_attached = name.starts_with(kOtherStoreMark);
      database->name = name.substr(database->is_attached ? 1 : 0);
      AddDefinitions(is_main ? first : other, *database);
      if (database->is_attached) schema->attached_.push_back(database->name);
      schema->databases_[database->name] = database;
    }
    request.set_database(std::string(kTemporaryDatabase));
    if (status.ok()) status = catalog.Describe(call, request, &other);
    if (status.ok()) {
      auto temporary = std::make_shared<Database>(Database{.name = "temp", .is_temporary = true});
      AddDefinitions(other, *temporary);
      schema->temporary_ = std::move(temporary);
      return schema;
    }
    if (CodeOf(status) != ErrorCode::kSchemaChanged || transaction != 0) return status;
  }
}

absl::StatusOr<std::shared_ptr<const Schema>> Schema::Reload(
    catalog::CatalogService& catalog, const rpc::Call& call, uint64_t transaction,
    uint64_t new_stamp, const Database& database, std::string_view name) const {
  const Database* old = FindAgain(database).value_or(nullptr);
  if (old == nullptr || name.empty()) return Load(catalog, call, transaction);
  catalog::DescribeRequest request;
  catalog::DescribeResponse response;
  request.mutable_scope()->set_transaction(transaction);
  request.mutable_scope()->set_stamp(new_stamp);
  request.set_database(NameInCatalog(*old));
  request.set_name(std::string(name));
  const absl::Status status = catalog.Describe(call, request, &response);
  if (CodeOf(status) == ErrorCode::kSchemaChanged) return Load(catalog, call, transaction);
  RETURN_IF_ERROR(status);

  auto changed = std::make_shared<Database>(*old);
  changed->tables.erase(request.name());
  changed->views.erase(request.name());
  std::erase_if(changed->triggers, [&](const auto& entry) {
    return SameName(entry.first, name) || SameName(entry.second->table, name);
  });
  AddDefinitions(response, *changed);
  auto schema = std::make_shared<Schema>(*this);
  schema->stamp_ = new_stamp;
  (old->is_temporary ? schema->temporary_ : schema->databases_[old->name]) = std::move(changed);
  return schema;
}

absl::StatusOr<const Database*> Schema::FindDatabase(std::string_view name) const {
  if (const Database* database = Find(databases_, name)) return database;
  if (SameName(name, temporary_->name)) return temporary_.get();
  Suggestion suggestion(name);
  for (const auto& entry : databases_) suggestion.Consider(entry.first);
  return WithDetail(
      Fault::kNoDatabase, name,
      Error(ErrorCode::kNotFound, "there is no database \"{}\"{}", name, suggestion.Text()));
}

std::vector<const Database*> Schema::AllDatabases() const {
  std::vector<const Database*> all = {temporary_.get()};
  for (const auto& entry : databases_) all.push_back(entry.second.get());
  return all;
}

const Database& Schema::FirstThat(absl::FunctionRef<bool(const Database&)> holds,
                                  const Database& current) const {
  if (holds(*temporary_)) return *temporary_;
  if (attached_.empty() || holds(current)) return current;
  for (const std::string& name : attached_) {
    if (const Database* database = Find(databases_, name); holds(*database)) return *database;
  }
  return current;
}

const Database& Schema::HolderOf(std::string_view table, const Database& current) const {
  return FirstThat(
      [&](const Database& one) {
        return one.FindTable(table) != nullptr || one.FindView(table) != nullptr;
      },
      current);
}

std::vector<HeldTrigger> Schema::TriggersOn(const Database& database,
                                            std::string_view table) const {
  std::vector<HeldTrigger> found;
  const auto add = [&](const Database& holder, std::string_view table_database) {
    const size_t start = found.size();
    for (const auto& [name, trigger] : holder.triggers) {
      if (SameName(trigger->table, table) &&
          SameName(trigger->definition->table_database(), table_database)) {
        found.push_back({&holder, trigger.get()});
      }
    }
    std::ranges::sort(std::span(found).subspan(start), std::greater(),
                      [](const HeldTrigger& held) { return held.trigger->definition->serial(); });
  };
  if (!database.is_temporary) add(*temporary_, database.name);
  add(database, "");
  return found;
}

}  // namespace minisql
