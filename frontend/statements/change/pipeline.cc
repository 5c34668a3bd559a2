#include "frontend/statements/change/pipeline.h"

#include <numeric>
#include <utility>

#include "absl/cleanup/cleanup.h"

namespace minisql {
namespace {

constexpr size_t kChunkRows = 8192;
// The rows that come back may be far larger than the keys that were sent.
constexpr size_t kReturningChunkRows = 128;

catalog::WriteKind WriteKindOf(bound::Change::Kind kind) {
  if (kind == bound::Change::Kind::kInsert) return catalog::WRITE_KIND_INSERT;
  return kind == bound::Change::Kind::kUpdate ? catalog::WRITE_KIND_UPDATE
                                              : catalog::WRITE_KIND_DELETE;
}

}  // namespace

absl::Status Pipeline::Compile(const CompileOptions& options, Bind bind) {
  bound::ChangeBinder binder(options, arena_);
  ASSIGN_OR_RETURN(bound::Change * change, bind(binder));
  RETURN_IF_ERROR(PlanChange(execution_, *change, nesting_, binder, arena_, &plan_));
  nesting_.goes_stepwise = plan_.stepwise;
  const Compilation& compilation = compilation_.emplace(Compilation{
      arena_, binder.counts(), execution_.context, options.schema->stamp(), options.optimize});

  std::span<const uint32_t> old_columns;
  if (change->table->is_view && !inserts()) {
    const std::span<uint32_t> all = arena_.NewArray<uint32_t>(change->table->columns.size());
    std::iota(all.begin(), all.end(), 0);
    old_columns = all;
  } else if (plan_.checks && !plan_.stepwise && !inserts()) {
    old_columns = plan_.rules->checked_columns();
  }
  RETURN_IF_ERROR(
      source_
          .emplace(*change, plan_.keyed_row ? &*plan_.keyed_row : nullptr, old_columns, compilation)
          .Compile());
  if (plan_.rereading != nullptr) {
    rereader_ = std::make_unique<RowSource>(*plan_.rereading, nullptr, old_columns, compilation);
    RETURN_IF_ERROR(rereader_->Compile());
  }
  preparer_.emplace(*change, *plan_.rules, arena_);
  RETURN_IF_ERROR(writer_.emplace(execution_, *change, compilation, nesting_).Compile());
  if (plan_.stepwise) {
    stepper_ = std::make_unique<StepwiseWriter>(execution_, plan_, *preparer_, *writer_, nesting_);
    return stepper_->Compile(compilation);
  }
  if (change->upserts.empty()) return absl::OkStatus();
  upserter_ = std::make_unique<Upserter>(execution_, *change, *plan_.rules, *preparer_, *writer_);
  return upserter_->Compile(compilation);
}

absl::Status Pipeline::Run(std::span<const Value> parameters, size_t runs, Part last,
                           bool analyze) {
  absl::Status status = RunAll(parameters, runs, last, analyze);
  if (!status.ok() && execution_.resolution == ast::OnConflict::kUnstated) [[unlikely]] {
    execution_.resolution =
        RollsBack(status) ? ast::OnConflict::kRollback : ast::OnConflict::kAbort;
  }
  return status;
}

absl::Status Pipeline::RunAll(std::span<const Value> parameters, size_t runs, Part last,
                              bool analyze) {
  MINISQL_ASSERT(nesting_.depth() == 0 && nesting_.rehearsal == nullptr);
  Context& context = execution_.context;
  writer_->ForgetDueActions();
  nesting_.database = change().database;
  nesting_.actions =
      heeds_foreign_keys() ? plan_.effects.nested_actions : std::span<const Action>();
  const TableRules::Use use(*plan_.rules, context);
  const bool returns = !change().returning.outputs.empty();
  PendingRows pending(context, writer_->request().mutable_rows(),
                      writer_->gets_rows() ? kReturningChunkRows : kChunkRows);
  // The rows of all runs may then go in one call.
  const bool joins_runs = runs > 1 && change().upserts.empty() && !returns &&
                          (source_->is_independent() ||
                           (plan_.joins_keyed_rows && source_->IsKeyedIn(parameters, runs)));
  const size_t count = runs == 1 ? parameters.size() : parameters.size() / runs;
  for (size_t run = 0; run < runs; ++run) {
    context.parameters = parameters.subspan(run * count, count);
    if (absl::Status status = Collect(analyze, pending); !status.ok()) [[unlikely]] {
      // Before any call, nothing has shown that the CHECK which failed is still there.
      if (CodeOf(status) == ErrorCode::kConstraint)
        RETURN_IF_ERROR(RequireCurrentSchema(execution_));
      return status;
    }
    if (run + 1 == runs || !joins_runs)
      RETURN_IF_ERROR(WriteAll(pending, run + 1 == runs ? last : Part::kEarly));
  }
  return absl::OkStatus();
}

absl::Status Pipeline::RunNested(const Pieces& given, Decode decode) {
  MINISQL_ASSERT(nesting_.depth() > 0 && (plan_.stepwise || !checks_late()) &&
                 !writes_row_by_row());
  const TableRules::Use use(*plan_.rules, execution_.context);
  PendingRows pending(execution_.context, writer_->request().mutable_rows(), kChunkRows);
  writer_->ForgetDueActions();
  RETURN_IF_ERROR(given.ForEach([&](std::string_view piece) -> absl::Status {
    ASSIGN_OR_RETURN(const std::vector<Value> rows, decode(piece));
    execution_.context.given_rows = rows;
    return Collect(/*analyze=*/false, pending);
  }));
  return WriteAll(pending, Part::kEarly);
}

bool Pipeline::RollsBack(const absl::Status& failure) {
  return !plan_.stepwise && change().on_conflict == ast::OnConflict::kRollback &&
         CodeOf(failure) == ErrorCode::kConstraint && !IsFromForeignKey(failure) &&
         (upserter_ == nullptr || !upserter_->TakeFailureInUpdate());
}

absl::Status Pipeline::Collect(bool analyze, PendingRows& pending) {
  if (inserts()) {
    const ast::OnConflict on_conflict =
        plan_.stepwise ? ast::OnConflict::kUnstated : change().on_conflict;
    const bool checks_now = plan_.checks && !checks_late();
    return source_->Read(
        analyze, [&](std::span<Value> values, std::span<const Value>) -> absl::Status {
          ASSIGN_OR_RETURN(const std::span<Value> row, preparer_->Complete(values, on_conflict));
          if (checks_now) {
            generated_.Reset();
            ASSIGN_OR_RETURN(const bool passes, preparer_->CheckInsert(row, generated_));
            if (!passes) return absl::OkStatus();
          }
          return pending.Add(row);
        });
  }
  if (plan_.stepwise) {
    std::vector<Value> both;
    return source_->Read(analyze, [&](std::span<Value> values, std::span<const Value> old) {
      if (old.empty()) return pending.Add(values);
      both.assign(values.begin(), values.end());
      both.insert(both.end(), old.begin(), old.end());
      return pending.Add(both);
    });
  }
  size_t count = 0;
  return source_->Read(analyze, [&](std::span<Value> values, std::span<const Value> old) {
    if (++count > 1 && plan_.overruled_column && heeds_foreign_keys()) {
      return Error(ErrorCode::kUnsupported,
                   "an UPDATE of several rows cannot set both {0}.{1} and what it refers to, "
                   "since its ON UPDATE action changes {1} too; use two statements",
                   change().table->name, change().table->columns[*plan_.overruled_column].name);
    }
    return CollectUpdate(values, old, pending);
  });
}

// To the catalog, a DELETE is an UPDATE with no new values.
absl::Status Pipeline::CollectUpdate(std::span<Value> values, std::span<const Value> old,
                                     PendingRows& pending) {
  const std::span<const uint32_t> columns = change().columns;
  const std::span<Value> new_values = values.last(columns.size());
  RETURN_IF_ERROR(preparer_->Convert(columns, new_values, change().on_conflict));
  if (plan_.checks && !checks_late()) {
    generated_.Reset();
    ASSIGN_OR_RETURN(const bool passes, preparer_->CheckUpdate(columns, new_values, old,
                                                               change().on_conflict, generated_));
    if (!passes) return absl::OkStatus();
  }
  if (nesting_.moved_keys != nullptr)
    RETURN_IF_ERROR(nesting_.moved_keys->NoteAction(change(), values));
  return pending.Add(values);
}

absl::Status Pipeline::WriteAll(PendingRows& pending, Part last) {
  if (plan_.stepwise) return WriteStepwise(pending, last);
  const bool is_late = checks_late() || writes_row_by_row() || upserter_ != nullptr;
  if (!is_late && change().returning.outputs.empty()) return WritePending(pending, last, false);
  // It sets the fields of `nesting_` that belong to the statement.
  MINISQL_ASSERT(nesting_.depth() == 0);

  std::unique_ptr<Rehearsal> rehearsal;
  const absl::Cleanup close = [&] {
    nesting_.rehearsal = nullptr;
    nesting_.moved_keys = nullptr;
    moved_keys_.reset();
    writer_->Close();
    if (upserter_ != nullptr) upserter_->Close();
  };
  writer_->Open();
  if (upserter_ != nullptr) upserter_->Open();
  if (plan_.replaces_keys || (writes_row_by_row() && plan_.effects.move_own_rows)) {
    moved_keys_ = std::make_unique<MovedKeys>(change(), execution_.context);
    nesting_.moved_keys = moved_keys_.get();
  }
  if (!plan_.rehearses) return WritePending(pending, last, is_late);
  rehearsal = std::make_unique<Rehearsal>(execution_, compilation_->stamp);
  nesting_.rehearsal = rehearsal.get();
  RETURN_IF_ERROR(rehearsal->Begin());
  RETURN_IF_ERROR(WritePending(pending, last, is_late));
  return rehearsal->Finish([&](std::string_view rows) { return writer_->Return(rows); });
}

std::optional<uint64_t> Pipeline::Locatable(uint64_t row) const {
  if (change().cells.empty() || change().on_conflict == ast::OnConflict::kIgnore)
    return std::nullopt;
  return row;
}

absl::Status Pipeline::WritePending(PendingRows& pending, Part last, bool is_late) {
  absl::Status status = pending.Drain([&](uint64_t first_row, bool is_last) {
    const Part part = is_last ? last : Part::kEarly;
    if (is_late) return WriteLate(first_row, part);
    Address();
    return writer_->Write(part, Locatable(first_row));
  });
  if (status.ok()) return writer_->RunDueActions();
  writer_->ForgetDueActions();
  return status;
}

void Pipeline::Address() {
  catalog::WriteRequest& request = writer_->Address(
      WriteKindOf(change().kind), inserts() ? std::span<const uint32_t>() : change().columns,
      change().on_conflict);
  for (const uint32_t column : source_->added_columns()) request.add_added_columns(column);
}

}  // namespace minisql
