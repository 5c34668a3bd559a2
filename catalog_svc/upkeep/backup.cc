#include "catalog_svc/upkeep/backup.h"

#include <vector>

#include "base/text/name.h"
#include "catalog_svc/accounts/users.h"
#include "catalog_svc/alter/schema_editor.h"
#include "catalog_svc/trees/first_use.h"
#include "catalog_svc/write/sequence.h"

namespace minisql::catalog {
namespace {

// A chunk is a byte for this version, a varint for its number, a byte for its kind, and then:
constexpr uint8_t kChunkVersion = 1;
enum class Kind : uint8_t {
  kUsers,        // Entries of the user tree.
  kDefinitions,  // A ChangeSchemaRequest, as are the next two.
  kSequence,
  kIndexes,
  kRows,  // The database's and the table's name as strings, and entries of the table's tree.
  kEnd,
};

struct Step {
  Kind kind;
  const Database* database = nullptr;
  const TableLayout* table = nullptr;
};

std::vector<Step> StepsOf(const Schema& schema) {
  std::vector<Step> steps;
  if (schema.stamp() != kBlankStamp) steps.push_back({Kind::kUsers});
  for (const auto& [database_name, database] : schema.databases()) {
    steps.push_back({Kind::kDefinitions, &database});
    for (const auto& [table_name, table] : database.tables) {
      const auto add = [&](Kind kind) { steps.push_back({kind, &database, table.get()}); };
      if (table->sequence_column() != kNowhere) add(Kind::kSequence);
      add(Kind::kRows);
      if (table->indexes().size() > 1) add(Kind::kIndexes);
    }
  }
  steps.push_back({Kind::kEnd});
  return steps;
}

absl::StatusOr<ChangeSchemaRequest> ChangesOf(IndexTransaction& transaction, const Step& step) {
  ChangeSchemaRequest request;
  request.set_database(step.database->name);
  const auto alter = [&] {
    SchemaChange* const change = request.add_changes();
    change->set_table(step.table->name());
    return change;
  };
  if (step.kind == Kind::kSequence) {
    ASSIGN_OR_RETURN(const int64_t sequence, SequenceReader().Read(transaction, step.table->id()));
    alter()->set_set_sequence(sequence);
  } else if (step.kind == Kind::kIndexes) {
    for (const Index& index : step.table->definition().indexes()) {
      *alter()->mutable_create_index() = index;
    }
  } else {
    if (!SameName(step.database->name, kMainDatabase)) {
      request.add_changes()->set_create_database(step.database->name);
    }
    for (const auto& [unused, table] : step.database->tables) {
      (*request.add_changes()->mutable_create_table() = table->definition()).clear_indexes();
    }
    for (const auto& [unused, view] : step.database->views) {
      *request.add_changes()->mutable_create_view() = *view;
    }
    for (const auto& [unused, trigger] : step.database->triggers) {
      *request.add_changes()->mutable_create_trigger() = *trigger;
    }
    if (step.database->properties.ByteSizeLong() != 0)
      *request.add_changes()->mutable_set_properties() = step.database->properties;
  }
  return request;
}

absl::Status Damaged() { return Error(ErrorCode::kCorrupt, "the backup is damaged"); }

absl::Status CheckEmpty(IndexTransaction& transaction, const Schema& schema) {
  ListUsersResponse users;
  RETURN_IF_ERROR(ListUsers(transaction, &users));
  bool empty = users.users_size() == 1 && schema.databases().size() == 1;
  for (const auto& [unused, database] : schema.databases()) {
    empty &= database.tables.empty() && database.views.empty();
  }
  if (empty) return absl::OkStatus();
  return Error(ErrorCode::kInvalid, "a backup can be restored only into an empty store");
}

ChangeSchemaRequest Clearing(const Schema& schema) {
  ChangeSchemaRequest request;
  request.set_database(std::string(kMainDatabase));
  request.set_ignore_foreign_keys(true);
  request.add_changes()->mutable_set_properties();
  for (const auto& [unused, database] : schema.databases()) {
    if (!SameName(database.name, kMainDatabase)) {
      request.add_changes()->set_drop_database(database.name);
      continue;
    }
    for (const auto& entry : database.triggers)
      request.add_changes()->set_drop_trigger(entry.first);
    for (const auto& entry : database.views) request.add_changes()->set_drop_view(entry.first);
    for (const auto& entry : database.tables) request.add_changes()->set_drop_table(entry.first);
  }
  return request;
}

absl::Status RestoreUsers(IndexTransaction& transaction, ByteReader in) {
  Scratch changes;
  for (Entry entry; !in.empty();) {
    if (!ReadEntry(in, &entry) || !VerifyUser(entry).ok()) return Damaged();
    AppendChange(changes.writer(), index::OPERATION_PUT, kUserTree, entry);
  }
  return transaction.Apply(changes.view(), CallOrder::kLast);
}

absl::Status RestoreRows(IndexTransaction& transaction, const Schema& schema, ByteReader in) {
  std::string_view database_name;
  std::string_view table_name;
  if (!in.ReadString(&database_name) || !in.ReadString(&table_name)) return Damaged();
  const auto database = schema.databases().find(FoldName(database_name));
  if (database == schema.databases().end()) return Damaged();
  const auto found = database->second.FindTable(table_name);
  if (!found.ok() || (*found)->indexes().size() > 1) return Damaged();
  const TableLayout& table = **found;

  ASSIGN_OR_RETURN(const int64_t sequence, SequenceReader().Read(transaction, table.id()));
  const std::string_view entries = in.rest();
  std::vector<Value> row(table.width());
  Arena arena;
  for (Entry entry; !in.empty(); arena.Reset()) {
    if (!ReadEntry(in, &entry) || !table.Verify(entry, arena, row).ok()) return Damaged();
    RETURN_IF_ERROR(CheckAgainstSequence(table, row, sequence));
  }
  return transaction.Load(table.primary().tree, entries);
}

}  // namespace

absl::Status Backup(IndexTransaction& transaction, const Schema& schema,
                    const BackupRequest& request, BackupResponse* response) {
  const std::vector<Step> steps = StepsOf(schema);
  // The resume bytes: the chunk's number, the step's, and the index's own within that step.
  uint64_t number = 0;
  uint64_t position = 0;
  ByteReader resume(request.resume());
  if (!resume.empty() &&
      (!resume.ReadVarint(&number) || !resume.ReadVarint(&position) || position >= steps.size())) {
    return Error(ErrorCode::kInvalid, "the resume bytes of a backup are malformed");
  }
  const Step& step = steps[position];
  std::string& chunk = *response->mutable_chunk();
  chunk.assign(1, kChunkVersion);
  AppendVarint(&chunk, number);
  chunk.push_back(static_cast<char>(step.kind));
  response->clear_resume();
  if (step.kind == Kind::kEnd) return absl::OkStatus();

  index::ScanResponse scanned;
  if (step.kind == Kind::kUsers || step.kind == Kind::kRows) {
    if (step.kind == Kind::kRows) {
      AppendString(&chunk, step.database->name);
      AppendString(&chunk, step.table->name());
    }
    index::ScanRequest scan;
    scan.set_tree(Raw(step.kind == Kind::kRows ? step.table->primary().tree : kUserTree));
    scan.mutable_resume()->assign(resume.rest());
    RETURN_IF_ERROR(transaction.Scan(scan, &scanned, CallOrder::kMoreFollow));
    chunk += scanned.entries();
  } else {
    ASSIGN_OR_RETURN(const ChangeSchemaRequest changes, ChangesOf(transaction, step));
    changes.AppendToString(&chunk);
    RETURN_IF_ERROR(transaction.Stamp().status());
  }
  AppendVarint(response->mutable_resume(), number + 1);
  AppendVarint(response->mutable_resume(), position + (scanned.resume().empty() ? 1 : 0));
  response->mutable_resume()->append(scanned.resume());
  transaction.Pause();
  return absl::OkStatus();
}

absl::Status Restore(IndexTransaction& transaction, SchemaStore& store, const Schema& schema,
                     size_t sort_bytes, const RestoreRequest& request, RestoreResponse* response) {
  ByteReader in(request.chunk());
  uint8_t version = 0;
  uint64_t number = 0;
  uint8_t kind = 0;
  if (in.ReadByte(&version) && version != kChunkVersion) {
    return Error(ErrorCode::kUnsupported,
                 "this backup is damaged, or from another release of MiniSQL");
  }
  if (!in.ReadVarint(&number) || !in.ReadByte(&kind) || kind > static_cast<uint8_t>(Kind::kEnd)) {
    return Damaged();
  }
  if (number != request.number()) {
    return Error(ErrorCode::kInvalid, "chunk {} of the backup came in place of chunk {}", number,
                 request.number());
  }
  const bool clears = number == 0 && request.replaces();
  if (number == 0 && !clears) RETURN_IF_ERROR(CheckEmpty(transaction, schema));
  const bool defines = Kind{kind} >= Kind::kDefinitions && Kind{kind} <= Kind::kIndexes;
  if (clears && !defines && Kind{kind} != Kind::kUsers) return Damaged();
  response->set_complete(Kind{kind} == Kind::kEnd);
  if (Kind{kind} == Kind::kRows) return RestoreRows(transaction, schema, in);
  if (Kind{kind} == Kind::kUsers && !request.replaces()) return RestoreUsers(transaction, in);
  if (!defines && !clears) return absl::OkStatus();

  SchemaEditor editor(transaction, schema, sort_bytes);
  if (clears) RETURN_IF_ERROR(editor.Apply(Clearing(schema)));
  if (defines) {
    ChangeSchemaRequest changes;
    if (!changes.ParseFromArray(in.rest().data(), static_cast<int>(in.size()))) return Damaged();
    RETURN_IF_ERROR(editor.Apply(changes));
  }
  return store.Save(transaction, schema, editor.Take(), CallOrder::kLast).status();
}

}  // namespace minisql::catalog
