#include "frontend/statements/transaction_cursor.h"

#include <utility>
#include <vector>

#include "base/limits.h"
#include "frontend/statements/inspect/system_tables.h"

namespace minisql {
namespace {

bool ChangesChild(catalog::ReferenceAction action) {
  return action != catalog::REFERENCE_ACTION_UNSPECIFIED &&
         action != catalog::REFERENCE_ACTION_RESTRICT;
}

const Database* DatabaseOf(const Schema& schema, const Table& table) {
  for (const auto& [name, database] : schema.databases()) {
    if (database->FindTable(table.name) == &table) return database.get();
  }
  return nullptr;
}

}  // namespace

TransactionCursor::TransactionCursor(Execution& execution, CompiledStatement& plan,
                                     const Schema& schema, Batch* unread)
    : execution_(execution), plan_(plan), unread_(*unread) {
  for (const Table* table : plan.tables()) AddDependency(schema, *table);
  execution_.connection.transaction.results().Add(this);
}

TransactionCursor::~TransactionCursor() {
  execution_.connection.transaction.results().Remove(this);
}

void TransactionCursor::AddDependency(const Schema& schema, const Table& table) {
  const Database* const database = DatabaseOf(schema, table);
  if (database == nullptr) {
    reads_system_table_ = true;
    return;
  }
  for (std::vector<const Table*> waiting = {&table}; !waiting.empty();) {
    const Table* const child = waiting.back();
    waiting.pop_back();
    if (child == nullptr || !tables_.insert(child->id).second) continue;
    for (const catalog::ForeignKey& key : child->definition->foreign_keys()) {
      if (ChangesChild(key.on_delete()) || ChangesChild(key.on_update())) {
        waiting.push_back(database->FindTable(key.parent()));
      }
    }
  }
}

bool TransactionCursor::DependsOn(const Table& table) const {
  // Any insert may change sqlite_sequence, and a write to that changes the schema's version.
  return reads_system_table_ || IsSystemTable(table) || tables_.contains(table.id);
}

absl::Status TransactionCursor::Next(Batch* batch) {
  if (source_ == Source::kTransaction) return NextInTransaction(batch);
  if (source_ == Source::kSnapshot) return plan_.Next(execution_, batch);
  RETURN_IF_ERROR(execution_.result.Next(batch));
  return batch->empty() ? end_ : absl::OkStatus();
}

absl::Status TransactionCursor::NextInTransaction(Batch* batch) {
  return execution_.connection.transaction.Observe(plan_.Next(execution_, batch));
}

void TransactionCursor::MoveTo(std::shared_ptr<const SharedSnapshot> snapshot) {
  execution_.context.transaction = snapshot->id();
  snapshot_ = std::move(snapshot);
  source_ = Source::kSnapshot;
}

void TransactionCursor::ReadAhead(const rpc::Call& call) {
  execution_.context.call = call;
  end_ = KeepRest();
  plan_.Close();
  execution_.context.transaction = 0;
  source_ = Source::kReadAhead;
}

absl::Status TransactionCursor::KeepRest() {
  const uint64_t limit = execution_.connection.options.max_read_ahead_bytes;
  ResultRows& kept = execution_.result;
  std::vector<Value> row(plan_.columns().size());
  for (Batch batch = std::exchange(unread_, {}); !batch.empty();) {
    for (size_t i = 0; i < batch.size(); ++i) {
      for (size_t column = 0; column < row.size(); ++column) row[column] = batch.at(i, column);
      RETURN_IF_ERROR(kept.Add(row));
    }
    if (batch.is_last()) break;
    // A query may have no end.
    if (kept.bytes() > limit) {
      return Error(ErrorCode::kLimit,
                   "the rest of this result had to be set aside for a later statement of its "
                   "transaction, and is over the limit of {} MiB; start the query before the "
                   "transaction's first write",
                   limit / kMiB);
    }
    RETURN_IF_ERROR(NextInTransaction(&batch));
  }
  return absl::OkStatus();
}

void TransactionCursor::Lose() {
  end_ = Error(ErrorCode::kTransactionLost, "the rest of the result was lost with its transaction");
  source_ = Source::kReadAhead;
}

}  // namespace minisql
