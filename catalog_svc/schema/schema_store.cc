#include "catalog_svc/schema/schema_store.h"

#include <algorithm>
#include <set>

#include "base/mutex.h"
#include "base/text/name.h"
#include "catalog_svc/trees/first_use.h"

namespace minisql::catalog {
namespace {

constexpr size_t kMaxCached = 8;

// An entry's key is the database's folded name, and then for a definition its kind and name.
enum class Kind : int64_t { kTable = 1, kView = 2, kTrigger = 3, kProperties = 4 };

std::string DatabaseKey(std::string_view database) {
  std::string key;
  AppendKey(&key, Value::Text(database));
  return key;
}

std::string DefinitionKey(std::string_view database, Kind kind, std::string_view name) {
  std::string key = DatabaseKey(database);
  AppendKey(&key, Value::Int(static_cast<int64_t>(kind)));
  AppendKey(&key, Value::Text(name));
  return key;
}

Databases FirstDatabases() {
  const std::string main(kMainDatabase);
  return {{main, {.name = main}}};
}

const Table& DefinitionOf(const TableLayout& table) { return table.definition(); }
const View& DefinitionOf(const View& view) { return view; }
const Trigger& DefinitionOf(const Trigger& trigger) { return trigger; }

template <typename Map>
void AppendDifference(std::string_view database, Kind kind, const Map& before, const Map& after,
                      ByteWriter& out) {
  for (const auto& [name, unused] : before) {
    if (after.contains(name)) continue;
    AppendChange(out, index::OPERATION_DELETE, kSchemaTree, {DefinitionKey(database, kind, name)});
  }
  for (const auto& [name, object] : after) {
    if (const auto old = before.find(name); old != before.end() && old->second == object) continue;
    AppendChange(out, index::OPERATION_PUT, kSchemaTree,
                 {DefinitionKey(database, kind, name), DefinitionOf(*object).SerializeAsString()});
  }
}

void AppendDifference(std::string_view name, const Database& before, const Database& after,
                      ByteWriter& out) {
  if (before.name != after.name) {
    AppendChange(out, after.name.empty() ? index::OPERATION_DELETE : index::OPERATION_PUT,
                 kSchemaTree, {DatabaseKey(name), after.name});
  }
  AppendDifference(name, Kind::kTable, before.tables, after.tables, out);
  AppendDifference(name, Kind::kView, before.views, after.views, out);
  AppendDifference(name, Kind::kTrigger, before.triggers, after.triggers, out);
  const std::string properties = after.properties.SerializeAsString();
  if (properties == before.properties.SerializeAsString()) return;
  AppendChange(out, properties.empty() ? index::OPERATION_DELETE : index::OPERATION_PUT,
               kSchemaTree, {DefinitionKey(name, Kind::kProperties, ""), properties});
}

// Rebuilds the databases from the schema tree's entries, which come in their order.
class Loader {
 public:
  // Returns false if the entry is damaged.
  bool Add(Entry entry) {
    if (database_ != nullptr && entry.key.starts_with(DatabaseKey(folded_))) {
      return AddTable(entry) || AddText(entry, Kind::kView, database_->views) ||
             AddText(entry, Kind::kTrigger, database_->triggers) || AddProperties(entry);
    }
    folded_ = FoldName(entry.value);
    database_ = &databases_[folded_];
    database_->name = entry.value;
    return entry.key == DatabaseKey(folded_) && CheckName("database", entry.value).ok();
  }

  Databases Take() { return std::move(databases_); }

 private:
  template <typename Definition>
  bool Parse(Entry entry, Kind kind, Definition* definition) const {
    std::string start = DatabaseKey(folded_);
    AppendKey(&start, Value::Int(static_cast<int64_t>(kind)));
    return entry.key.starts_with(start) &&
           definition->ParseFromArray(entry.value.data(), static_cast<int>(entry.value.size())) &&
           entry.key == DefinitionKey(folded_, kind, FoldName(definition->name()));
  }

  bool AddTable(Entry entry) {
    Table definition;
    if (!Parse(entry, Kind::kTable, &definition) || !ids_.insert(definition.id()).second) {
      return false;
    }
    const auto table = TableLayout::Create(std::move(definition));
    if (!table.ok()) return false;
    database_->tables[FoldName((*table)->name())] = *table;
    return true;
  }

  template <typename Definition>
  bool AddText(Entry entry, Kind kind,
               std::map<std::string, std::shared_ptr<const Definition>>& all) {
    const auto definition = std::make_shared<Definition>();
    if (!Parse(entry, kind, definition.get())) return false;
    all[FoldName(definition->name())] = definition;
    return true;
  }

  bool AddProperties(Entry entry) {
    return entry.key == DefinitionKey(folded_, Kind::kProperties, "") &&
           database_->properties.ParseFromArray(entry.value.data(),
                                                static_cast<int>(entry.value.size()));
  }

  Databases databases_;
  Database* database_ = nullptr;
  std::string folded_;
  std::set<uint64_t> ids_;
};

}  // namespace

absl::Status SchemaStore::SetUp(IndexTransaction& transaction) {
  ASSIGN_OR_RETURN(const bool blank, IsBlank(transaction));
  if (!blank) return absl::OkStatus();
  for (const TreeId tree : kOwnTrees) RETURN_IF_ERROR(transaction.CreateTree(0, tree).status());
  return Save(transaction, Schema(kBlankStamp, {}), FirstDatabases(), CallOrder::kMoreFollow)
      .status();
}

absl::StatusOr<std::shared_ptr<const Schema>> SchemaStore::Get(IndexTransaction& transaction,
                                                               uint64_t stamp) {
  if (auto schema = FindCached(stamp)) return schema;
  ASSIGN_OR_RETURN(stamp, transaction.Stamp());
  if (auto schema = FindCached(stamp)) return schema;
  if (stamp == kBlankStamp) return std::make_shared<const Schema>(stamp, FirstDatabases());

  ++loads_;
  Loader loader;
  RETURN_IF_ERROR(transaction.ForEachEntry(kSchemaTree, "", [&](Entry entry) {
    if (loader.Add(entry)) return absl::OkStatus();
    return Error(ErrorCode::kCorrupt, "the stored schema has a damaged entry");
  }));
  auto schema = std::make_shared<const Schema>(stamp, loader.Take());
  Cache(schema);
  return schema;
}

absl::StatusOr<uint64_t> SchemaStore::Save(IndexTransaction& transaction, const Schema& old,
                                           Databases databases, CallOrder order) {
  Scratch changes;
  const Database none;
  for (const auto& [name, before] : old.databases()) {
    if (!databases.contains(name)) AppendDifference(name, before, none, changes.writer());
  }
  for (const auto& [name, after] : databases) {
    const auto before = old.databases().find(name);
    AppendDifference(name, before == old.databases().end() ? none : before->second, after,
                     changes.writer());
  }
  // Mixing in the old stamp keeps them apart even where an Env repeats its numbers after a restart.
  uint64_t stamp = 0;
  while (stamp <= kBlankStamp || stamp == old.stamp()) {
    stamp = transaction.env().Random() + old.stamp() * 0x9e3779b97f4a7c15;
  }
  RETURN_IF_ERROR(transaction.Apply(changes.view(), order, stamp));
  Cache(std::make_shared<const Schema>(stamp, std::move(databases)));
  return stamp;
}

std::shared_ptr<const Schema> SchemaStore::FindCached(uint64_t stamp) {
  const MutexLock lock(mutex_);
  const auto found = std::find_if(cached_.begin(), cached_.end(),
                                  [&](const auto& schema) { return schema->stamp() == stamp; });
  if (found == cached_.end()) return nullptr;
  std::rotate(cached_.begin(), found, found + 1);
  return cached_.front();
}

void SchemaStore::Cache(std::shared_ptr<const Schema> schema) {
  const MutexLock lock(mutex_);
  cached_.push_front(std::move(schema));
  if (cached_.size() > kMaxCached) cached_.pop_back();
}

}  // namespace minisql::catalog
