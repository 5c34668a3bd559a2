#include "catalog_svc/write/writer.h"

#include <algorithm>
#include <functional>
#include <optional>

#include "base/row_encoding.h"
#include "catalog_svc/layout/key_range.h"

namespace minisql::catalog {
namespace {

constexpr size_t kMaxGroupRows = 4096;

absl::Status Malformed(std::string_view part) {
  return Error(ErrorCode::kInvalid, "a write has malformed {}", part);
}

size_t HashOf(const IndexLayout& index, std::string_view key) {
  return std::hash<std::string_view>()(key) + index.number;
}

}  // namespace

absl::Status Writer::Run(IndexTransaction& transaction, const Schema& schema,
                         const LinkedTable& table, const WriteRequest& request,
                         WriteResponse* response) {
  transaction_ = &transaction;
  linked_ = &table;
  table_ = table.layout;
  request_ = &request;
  response_ = response;
  RETURN_IF_ERROR(CheckRequest());
  const bool leaves_actions = !request.caller_actions().empty();
  if (leaves_actions) [[unlikely]]
    RETURN_IF_ERROR(ReadCallerActions(schema));

  std::optional<References> references;
  if ((!table.parents.empty() || !table.children.empty()) && !request.ignore_foreign_keys()) {
    references.emplace(transaction, schema, changes_, leaves_actions ? &caller_actions_ : nullptr);
    if (request.defers_foreign_keys()) references->DeferAll();
  }
  references_ = references ? &*references : nullptr;
  changes_.Reset(transaction);
  response->Clear();
  returned_.Restart();
  column_at_fault_.reset();

  absl::Status status = WriteAll();
  const bool one_rows_fault = !status.ok();
  if (status.ok()) status = Finish();
  MINISQL_ASSERT(!status.ok() || (changes_.empty() && (!references || references->empty())));
  references_ = nullptr;
  if (status.ok() || !request.locate_errors()) return status;
  if (changes_.refused_origin()) return At({*changes_.refused_origin(), 0}, status);
  const ErrorCode code = CodeOf(status);
  if (!one_rows_fault || IsFromForeignKey(status) ||
      (code != ErrorCode::kType && code != ErrorCode::kConstraint && code != ErrorCode::kLimit)) {
    return status;
  }
  return At({row_number_, column_at_fault_ ? *column_at_fault_ + 1 : 0}, status);
}

absl::Status Writer::CheckRequest() {
  const WriteRequest& request = *request_;
  const size_t column_count = table_->definition().columns_size();
  if (request.kind() < WRITE_KIND_INSERT || request.kind() > WriteKind_MAX ||
      request.on_conflict() < OnConflict_MIN || request.on_conflict() > OnConflict_MAX) {
    return Malformed("options");
  }
  if (request.has_conflict_target()) {
    ASSIGN_OR_RETURN(const IndexLayout* const index, table_->FindIndex(request.conflict_target()));
    if (!index->unique) return Malformed("options");
  }
  if (request.kind() == WRITE_KIND_UPDATE
          ? !patch_.Reset(*table_, request)
          : !request.columns().empty() || !request.added_columns().empty()) {
    return Malformed("columns");
  }
  const bool inserts = request.kind() == WRITE_KIND_INSERT;
  request_width_ = inserts ? column_count : table_->primary().own + request.columns_size();
  given_width_ = inserts ? table_->width() : request_width_;
  return absl::OkStatus();
}

absl::Status Writer::ReadCallerActions(const Schema& schema) {
  if (!request_->partial() || transaction_->ends()) {
    return Error(ErrorCode::kInvalid,
                 "a write that leaves actions to its caller must be partial, and must not commit");
  }
  return caller_actions_.Read(schema, *request_, response_);
}

absl::Status Writer::WriteAll() {
  unread_ = ByteReader(request_->rows());
  group_start_ = 0;
  stopped_ = false;
  ForgetLargestKey();
  const bool inserts = request_->kind() == WRITE_KIND_INSERT;
  const OnConflict policy = request_->on_conflict();
  // Rows after a reported conflict are read in vain, so those groups start small. An update's
  // REPLACE may delete any row, and leaves nothing that was fetched up to date.
  const size_t most = !inserts && policy == ON_CONFLICT_REPLACE ? 1 : kMaxGroupRows;
  size_t max_rows = policy >= ON_CONFLICT_REPORT ? 1 : most;
  while (!unread_.empty()) {
    RETURN_IF_ERROR(ReadGroup(max_rows));
    MINISQL_ASSERT(group_size_ >= 1 && group_size_ <= max_rows);
    RETURN_IF_ERROR(inserts ? InsertGroup() : ChangeGroup());
    if (stopped_ || unread_.empty()) break;
    group_start_ += group_size_;
    max_rows = std::min(most, 2 * max_rows);
    if (references_ != nullptr) {
      RETURN_IF_ERROR(references_->ClearSatisfied());
      RETURN_IF_ERROR(references_->RunActions());
    }
    const bool next_group_reads = inserts ? policy != ON_CONFLICT_UNSPECIFIED : !deletes_unread();
    if (next_group_reads || changes_.full()) RETURN_IF_ERROR(Flush(CallOrder::kMoreFollow));
  }
  return absl::OkStatus();
}

absl::Status Writer::Finish() {
  if (!returned_.empty()) returned_.CopyTo(response_->mutable_rows());
  if (references_ != nullptr) RETURN_IF_ERROR(references_->ClearSatisfied());
  const bool verifies = references_ != nullptr && !references_->empty();
  if (verifies) RETURN_IF_ERROR(references_->RunActions());
  if (references_ != nullptr) response_->set_action_changes(references_->action_changes());
  if (!verifies && !request_->asks_next_key()) return Flush(CallOrder::kLast);

  RETURN_IF_ERROR(Flush(CallOrder::kMoreFollow));
  if (verifies) {
    const Due due = request_->partial() ? Due::kNone : Due::kImmediate;
    RETURN_IF_ERROR(references_->Verify(transaction_->ends() ? Due::kAll : due,
                                        response_->mutable_unresolved()));
  }
  return request_->asks_next_key() ? FindNextKey() : absl::OkStatus();
}

inline absl::Status Writer::Flush(CallOrder order) {
  if (!deletes_unread()) return changes_.Flush(order);
  ASSIGN_OR_RETURN(const uint64_t deleted, changes_.FlushDeletions(order));
  response_->set_changes(response_->changes() + deleted);
  return absl::OkStatus();
}

absl::Status Writer::FindNextKey() {
  MINISQL_ASSERT(changes_.empty());
  // An action may have deleted the row that had the largest key.
  ForgetLargestKey();
  if (table_->has_row_number()) {
    ASSIGN_OR_RETURN(const int64_t last, LargestKey());
    if (last != INT64_MAX) response_->set_next_row_number(last + 1);
  }
  const uint32_t column = table_->generating_column();
  if (column == kNowhere) return absl::OkStatus();
  ASSIGN_OR_RETURN(const int64_t last, LastGenerated(column));
  if (last != INT64_MAX) response_->set_next_key(last + 1);
  return absl::OkStatus();
}

absl::Status Writer::ReadGroup(size_t max_rows) {
  arena_.Reset();
  if (!touched_.empty()) touched_.clear();
  const bool inserts = request_->kind() == WRITE_KIND_INSERT;
  const size_t size = unread_.size();
  group_size_ = 0;
  while (group_size_ < max_rows && !unread_.empty() && size - unread_.size() < kBatchBytes) {
    ByteReader in = unread_;
    row_number_ = group_start_ + group_size_;
    const size_t end = (group_size_ + 1) * given_width_;
    if (given_.size() < end) given_.resize(end);
    const std::span<Value> row = GivenRow(group_size_);
    row.back() = {};
    for (uint32_t column = 0; Value & value : row.first(request_width_)) {
      if (!ReadValue(in, &value)) return Malformed("rows");
      if (absl::Status status =
              inserts ? table_->Convert(column, &value, arena_) : absl::OkStatus();
          !status.ok()) [[unlikely]] {
        // The rows before it come first: one of them may fail, or be reported.
        if (group_size_ != 0) return absl::OkStatus();
        column_at_fault_ = column;
        return status;
      }
      ++column;
    }
    unread_ = in;
    ++group_size_;
  }
  return absl::OkStatus();
}

std::string_view Writer::UniqueKey(const IndexLayout& index, Row row) {
  if (!index.unique || !index.Holds(row)) return {};
  ByteWriter& out = key_.Restart();
  for (const KeyPart& part : index.own_parts()) {
    if (row[part.column].is_null()) return {};
    AppendKey(out, row[part.column], part.order);
  }
  return key_.size() <= kMaxTreeKeyBytes ? key_.view() : std::string_view();
}

absl::Status Writer::InsertGroup() {
  const OnConflict policy = request_->on_conflict();
  const bool probes = policy != ON_CONFLICT_UNSPECIFIED;
  if (probes) RETURN_IF_ERROR(ProbeGroup());
  const bool skips_any = policy == ON_CONFLICT_IGNORE && !request_->has_conflict_target();
  const std::span<const IndexLayout> probed =
      table_->indexes().first(probes ? table_->indexes().size() : 0);
  const KeyPart& key = table_->primary().parts[0];

  for (size_t number = 0; number < group_size_ && !stopped_; ++number) {
    row_number_ = group_start_ + number;
    const std::span<Value> row = GivenRow(number);
    bool may_conflict = probes && taken_[number];
    if (may_conflict && skips_any) continue;
    RETURN_IF_ERROR(Generate(row));
    for (const IndexLayout& index : probed) {
      const std::string_view unique = UniqueKey(index, row);
      may_conflict |= !unique.empty() && !touched_.Insert(HashOf(index, unique));
    }
    ASSIGN_OR_RETURN(const Outcome outcome, Admit({}, row, may_conflict));
    if (outcome != Outcome::kWrite) continue;
    RETURN_IF_ERROR(Apply({}, row));

    const bool has_integer_key = table_->primary().own == 1 && row[key.column].is_int();
    if (has_integer_key)
      largest_ = std::max(largest_.value_or(INT64_MIN), row[key.column].as_int());
    if (table_->generating_column() != kNowhere) {
      response_->set_last_insert_id(row[table_->generating_column()].as_int());
    } else if (has_integer_key) {
      response_->set_last_insert_id(row[key.column].as_int());
    }
  }
  return absl::OkStatus();
}

absl::Status Writer::Generate(std::span<Value> row) {
  const auto numbered = static_cast<uint32_t>(table_->has_row_number() ? row.size() - 1 : kNowhere);
  for (const uint32_t column : {table_->generating_column(), numbered}) {
    if (column == kNowhere || !row[column].is_null()) continue;
    ASSIGN_OR_RETURN(const int64_t largest, LastGenerated(column));
    if (largest == INT64_MAX) {
      return Error(ErrorCode::kLimit, "column {}.{} has reached the largest integer",
                   table_->name(), table_->ColumnName(column));
    }
    const int64_t least = column == numbered ? request_->least_row_number() : INT64_MIN;
    row[column] = Value::Int(std::max(largest + 1, least));
  }
  return absl::OkStatus();
}

absl::StatusOr<int64_t> Writer::LargestKey() {
  if (knows_largest_) return largest_.value_or(0);
  if (request_->on_conflict() == ON_CONFLICT_REPLACE)
    RETURN_IF_ERROR(changes_.Flush(CallOrder::kMoreFollow));
  const IndexLayout& primary = table_->primary();
  scan_.set_tree(Raw(primary.tree));
  scan_.set_reverse(!primary.parts[0].order.descending);
  scan_.set_keys_only(true);
  scan_.set_limit(1);
  RETURN_IF_ERROR(transaction_->Scan(scan_, &scanned_, CallOrder::kMoreFollow));
  ByteReader entries(scanned_.entries());
  if (Entry entry; ReadEntry(entries, &entry)) {
    ByteReader in(entry.key);
    Value key;
    if (!ReadPart(in, primary.parts[0], arena_, &key) || !key.is_int()) {
      return table_->DamageError(primary);
    }
    largest_ = std::max(largest_.value_or(INT64_MIN), key.as_int());
  }
  knows_largest_ = true;
  return largest_.value_or(0);
}

std::string_view Writer::GivenKey(size_t row) {
  ByteWriter& key = key_.Restart();
  const Value* given = GivenRow(row).data();
  for (const KeyPart& part : table_->primary().own_parts()) AppendKey(key, *given++, part.order);
  return key.size() <= kMaxTreeKeyBytes ? key.view() : "";
}

bool Writer::deletes_unread() const {
  return request_->kind() == WRITE_KIND_DELETE && table_->indexes().size() == 1 &&
         references_ == nullptr && !request_->returning();
}

absl::Status Writer::ChangeGroup() {
  if (deletes_unread()) {
    for (size_t row = 0; row < group_size_; ++row) changes_.AddDeletion(*table_, GivenKey(row));
    return absl::OkStatus();
  }
  const IndexLayout& primary = table_->primary();
  ByteWriter& packed = keys_.Restart();
  for (size_t row = 0; row < group_size_; ++row) packed.String(GivenKey(row));

  get_.set_tree(Raw(primary.tree));
  keys_.CopyTo(get_.mutable_keys());
  ByteReader keys(keys_.view());
  for (size_t number = 0;;) {
    const size_t first = number;
    RETURN_IF_ERROR(transaction_->Get(get_, &got_, CallOrder::kMoreFollow));
    ByteReader answers(got_.values());
    do {
      ByteReader next = keys;
      Entry stored;
      bool found = false;
      if (!next.ReadString(&stored.key) || !ReadAnswer(answers, &found, &stored.value)) {
        return MalformedIndexResponse();
      }
      if (group_size_ > 1 && !touched_.Insert(HashOf(primary, stored.key))) break;
      row_number_ = group_start_ + number;
      if (found) RETURN_IF_ERROR(ChangeRow(stored, GivenRow(number)));
      if (++number == group_size_ || stopped_) return absl::OkStatus();
      keys = next;
    } while (!answers.empty());
    RETURN_IF_ERROR(changes_.Flush(CallOrder::kMoreFollow));
    touched_.clear();
    // The answers after a repeated key are of no use, and the next repeat may come as soon.
    ByteReader end = keys;
    std::string_view key;
    for (size_t left = 2 * (number - first); left > 0 && end.ReadString(&key);) --left;
    get_.mutable_keys()->assign(keys.rest().substr(0, keys.size() - end.size()));
  }
}

absl::Status Writer::ChangeRow(Entry stored, Row given) {
  const Row values = given.subspan(table_->primary().own);
  if (request_->kind() == WRITE_KIND_UPDATE && !request_->returning() &&
      patch_.TryToSplice(values, arena_, stored.value, key_.Restart())) {
    changes_.AddValue(*table_, {stored.key, key_.view()});
    return Count();
  }
  before_.resize(table_->width());
  RETURN_IF_ERROR(table_->Decode(stored, arena_, before_));
  if (request_->kind() == WRITE_KIND_DELETE) return Apply(before_, {});

  after_ = before_;
  uint32_t column = 0;
  if (absl::Status status = patch_.Apply(values, arena_, after_, &column); !status.ok()) {
    column_at_fault_ = column;
    return status;
  }
  const bool may_conflict = request_->on_conflict() != ON_CONFLICT_UNSPECIFIED;
  ASSIGN_OR_RETURN(const Outcome outcome, Admit(before_, after_, may_conflict));
  if (outcome != Outcome::kWrite) return absl::OkStatus();
  if (request_->on_conflict() == ON_CONFLICT_REPLACE && references_ != nullptr &&
      references_->has_actions()) {
    return ChangeRowAfterActions(stored.key, given);
  }
  const IndexLayout& primary = table_->primary();
  if (group_size_ > 1) touched_.Insert(HashOf(primary, UniqueKey(primary, after_)));
  return Apply(before_, after_);
}

absl::StatusOr<Writer::Outcome> Writer::Admit(Row before, Row after, bool may_conflict) {
  const bool targeted = request_->has_conflict_target();
  if (const uint32_t missing = table_->FindMissingValue(after); missing != kNowhere) [[unlikely]] {
    if (request_->on_conflict() == ON_CONFLICT_IGNORE && !targeted) return Outcome::kSkip;
    column_at_fault_ = missing;
    return table_->MissingValueError(missing);
  }
  RETURN_IF_ERROR(table_->CheckSize(after));
  const bool blames_target = targeted && request_->on_conflict() == ON_CONFLICT_UNSPECIFIED;
  if (!may_conflict && !blames_target) return Outcome::kWrite;

  for (const IndexLayout& index : table_->indexes()) {
    if (targeted && index.number != request_->conflict_target()) continue;
    ASSIGN_OR_RETURN(const Outcome outcome, ResolveConflict(index, before, after));
    stopped_ |= outcome == Outcome::kStop;
    if (outcome != Outcome::kWrite && request_->on_conflict() != ON_CONFLICT_REPORT_ALL)
      return outcome;
  }
  if (stopped_) return Outcome::kStop;
  // An inserted row must not be hit by the actions of the rows that it replaces.
  if (references_ != nullptr && before.empty()) RETURN_IF_ERROR(references_->RunActions());
  return Outcome::kWrite;
}

absl::Status Writer::Apply(Row before, Row after) {
  RETURN_IF_ERROR(changes_.Add(*table_, before, after, row_number_));
  if (references_ != nullptr) references_->Note(*linked_, before, after);
  if (request_->returning()) {
    for (const Value value : after.empty() ? before : after) AppendValue(returned_.writer(), value);
    if (returned_.size() > 2 * kMaxRowBytes) {
      return Error(ErrorCode::kLimit, "one write may return at most {} MiB of rows",
                   2 * kMaxRowBytes / kMiB);
    }
  }
  return Count();
}

absl::Status Writer::Count() {
  response_->set_changes(response_->changes() + 1);
  return changes_.full() && row_number_ + 1 < group_start_ + group_size_
             ? changes_.Flush(CallOrder::kMoreFollow)
             : absl::OkStatus();
}

}  // namespace minisql::catalog
