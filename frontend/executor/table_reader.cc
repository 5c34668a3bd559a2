#include "frontend/executor/table_reader.h"

#include <algorithm>
#include <utility>

#include "base/row_encoding.h"
#include "base/thread_scratch.h"
#include "proto/catalog.rpc.h"

namespace minisql::exec {
namespace {

constexpr uint32_t kFirstBatchBytes = 2 * kKiB;
constexpr size_t kMaxSpareMessages = 8;
// What a reader keeps between two runs of its plan.
constexpr size_t kMaxKeptBytes = 16 * kKiB;
// Another frontend's writes show only in a new estimate.
constexpr int64_t kEstimateMicros = 2'000'000;

// The two list the comparisons in the same order.
catalog::Comparison ComparisonOf(ast::BinaryOp op) {
  static_assert(static_cast<int>(ast::BinaryOp::kIsNot) + 1 == catalog::COMPARISON_IS_NOT);
  return static_cast<catalog::Comparison>(static_cast<int>(op) + 1);
}

void FillScope(const Frame& frame, common::Scope& scope) {
  const Context& context = frame.context();
  scope.set_transaction(context.transaction);
  scope.set_write(context.write);
  scope.set_lock_wait_ms(context.lock_wait_ms);
  scope.set_stamp(frame.stamp());
}

absl::Status Malformed() { return Error(ErrorCode::kCorrupt, "the catalog sent malformed rows"); }

}  // namespace

struct TableReader::Messages {
  catalog::ScanRequest request;
  catalog::ScanResponse response;
};

// Making the messages would cost a statement that runs once more than its scan does.
struct TableReader::SpareMessages {
  // Room is made now, so that giving messages back cannot fail.
  SpareMessages() { messages.reserve(kMaxSpareMessages); }

  std::vector<std::unique_ptr<Messages>> messages;
};

TableReader::TableReader(Frame& frame, const plan::Scan& scan, bool lookup, uint64_t* calls)
    : frame_(frame),
      scan_(scan),
      lookup_(lookup),
      calls_(calls),
      evaluator_(frame),
      ranges_(evaluator_, scan.seek, scan.reverse),
      buffer_(scan.slots.size()) {}

TableReader::~TableReader() {
  Release();
  SpareMessages* const spare = ThreadScratchIfMade<SpareMessages>();
  if (messages_ != nullptr && spare != nullptr && spare->messages.size() < kMaxSpareMessages) {
    spare->messages.push_back(std::move(messages_));
  }
}

void TableReader::Prepare() {
  auto& spare = ThreadScratch<SpareMessages>().messages;
  if (spare.empty()) {
    messages_ = std::make_unique<Messages>();
  } else {
    messages_ = std::move(spare.back());
    spare.pop_back();
  }
  catalog::ScanRequest& request = messages_->request;
  request.set_table(scan_.source->table->id);
  request.set_index(scan_.index);
  request.set_reverse(scan_.reverse);
  request.set_with_range_numbers(lookup_);
  request.clear_columns();
  for (const Slot slot : scan_.slots) request.add_columns(scan_.source->slots.position(slot));
  request.clear_conditions();
  request.clear_condition_values();
  for (const plan::Condition& from : scan_.conditions) {
    catalog::Condition* condition = request.add_conditions();
    condition->set_column(from.column);
    condition->set_comparison(ComparisonOf(from.op));
    condition->set_nocase(from.term->compares_as == Collation::kNoCase);
  }
}

void TableReader::Release() {
  if (messages_ == nullptr) return;
  const size_t bytes = messages_->response.rows().capacity() +
                       messages_->request.ranges().capacity() +
                       messages_->request.condition_values().capacity();
  if (bytes > kMaxKeptBytes) messages_.reset();
  if (!all_ranges_.empty()) std::string().swap(all_ranges_);
}

absl::Status TableReader::Start(Rows outer) {
  if (messages_ == nullptr) Prepare();
  catalog::ScanRequest& request = messages_->request;
  evaluator_.Reset();
  ranges_.Reset();
  range_rows_.clear();
  {
    ByteWriter ranges(request.mutable_ranges());
    for (size_t i = 0; i < outer.size() && !scan_.seek.empty(); ++i) {
      RETURN_IF_ERROR(ranges_.Append(outer[i], ranges));
      if (lookup_) range_rows_.resize(ranges_.count(), outer[i]);
    }
  }
  if (!scan_.conditions.empty()) {
    ByteWriter values(request.mutable_condition_values());
    for (const plan::Condition& condition : scan_.conditions) {
      Value value;
      RETURN_IF_ERROR(evaluator_.EvaluateAt(*condition.value, 0, &value));
      AppendValue(values, value);
    }
  }
  next_chunk_ = 0;
  chunk_count_ = scan_.seek.empty() || ranges_.count() > 0 ? ranges_.chunk_starts().size() + 1 : 0;
  if (chunk_count_ > 1) all_ranges_.swap(*request.mutable_ranges());
  request.clear_resume();
  request.set_max_bytes(scan_.stops_early ? kFirstBatchBytes : kBatchBytes);
  rows_wanted_ = frame_.limit(scan_.limit);
  last_range_ = 0;
  undecoded_rows_ = 0;
  return absl::OkStatus();
}

bool TableReader::IsExhausted() const {
  return undecoded_rows_ == 0 && (rows_wanted_ == 0 || (next_chunk_ == chunk_count_ &&
                                                        messages_->request.resume().empty()));
}

absl::StatusOr<size_t> TableReader::Read() {
  while (undecoded_rows_ == 0) {
    if (IsExhausted()) return 0;
    RETURN_IF_ERROR(Fetch());
  }
  const size_t count = buffer_.Reset(undecoded_rows_);
  RETURN_IF_ERROR(Decode(count));
  undecoded_rows_ -= count;
  return count;
}

absl::Status TableReader::Fetch() {
  Context& context = frame_.context();
  RETURN_IF_ERROR(CheckInterrupt(context));
  auto& [request, response] = *messages_;
  if (request.resume().empty()) {
    if (chunk_count_ > 1) {
      const std::vector<size_t>& starts = ranges_.chunk_starts();
      const size_t begin = next_chunk_ == 0 ? 0 : starts[next_chunk_ - 1];
      const size_t end = next_chunk_ < starts.size() ? starts[next_chunk_] : all_ranges_.size();
      request.mutable_ranges()->assign(all_ranges_, begin, end - begin);
    }
    ++next_chunk_;
  }
  const bool last = frame_.single_scan && next_chunk_ == chunk_count_;
  common::Scope& scope = *request.mutable_scope();
  FillScope(frame_, scope);
  scope.set_keep(context.transaction == 0 && (context.keep_transaction || !last));
  scope.set_finish(context.transaction != 0 && frame_.owns_transaction() && last);
  request.set_limit(rows_wanted_ == UINT64_MAX ? 0 : rows_wanted_);

  ++*calls_;
  RETURN_IF_ERROR(context.catalog->Scan(context.call, request, &response));
  frame_.SetTransaction(response.transaction());
  if (!response.resume().empty() || !request.resume().empty()) {
    request.set_resume(response.resume());
  }
  request.set_max_bytes(std::min(4 * request.max_bytes(), context.batch_bytes));
  undecoded_ = response.rows();
  undecoded_rows_ = std::min<uint64_t>(response.row_count(), rows_wanted_);
  if (rows_wanted_ != UINT64_MAX) rows_wanted_ -= undecoded_rows_;
  return absl::OkStatus();
}

absl::Status TableReader::Decode(size_t count) {
  ByteReader in(undecoded_);
  const size_t width = buffer_.width();
  Value* values = buffer_.column(0);
  if (lookup_) outer_rows_.resize(count);
  for (size_t row = 0; row < count; ++row) {
    if (lookup_) {
      Value number;
      if (!ReadValue(in, &number) || !number.is_int()) return Malformed();
      const size_t range = (next_chunk_ - 1) * RangeWriter::kChunkRanges + number.as_int();
      if (range < last_range_ || range >= range_rows_.size()) return Malformed();
      last_range_ = range;
      outer_rows_[row] = range_rows_[range];
    }
    for (size_t column = 0; column < width; ++column) {
      if (!ReadValue(in, &values[column * count + row])) return Malformed();
    }
  }
  undecoded_ = in.rest();
  return absl::OkStatus();
}

absl::Status BeginSnapshot(Frame& frame, bool scan_may_follow) {
  Context& context = frame.context();
  // A transaction that BEGIN IMMEDIATE or SAVEPOINT began has not tested any plan's stamp.
  if (context.transaction != 0 && frame.stamp_tested()) return absl::OkStatus();
  common::TransactRequest request;
  common::TransactResponse response;
  FillScope(frame, *request.mutable_scope());
  request.mutable_scope()->set_keep(context.keep_transaction || !frame.single_scan ||
                                    scan_may_follow);
  RETURN_IF_ERROR(context.catalog->Transact(context.call, request, &response));
  frame.SetTransaction(response.transaction());
  return absl::OkStatus();
}

void EndSnapshot(Context& context) {
  common::RollbackRequest request;
  common::RollbackResponse response;
  request.set_transaction(std::exchange(context.transaction, 0));
  // Not the statement's own call, which may have been cancelled. If this one is lost, the snapshot
  // expires.
  context.catalog->Rollback({}, request, &response).IgnoreError();
}

absl::StatusOr<double> EstimateRows(Context& context, uint64_t stamp, const Table& table) {
  constexpr auto kRelaxed = std::memory_order_relaxed;
  const int64_t now = context.env->MonotonicMicros();
  const int64_t then = table.estimated_micros.load(kRelaxed);
  const uint64_t rows = table.estimated_rows.load(kRelaxed);
  if (then != 0 && now - then < kEstimateMicros && table.changes.load(kRelaxed) <= rows / 4) {
    return rows;
  }
  catalog::InspectRequest request;
  catalog::InspectResponse response;
  request.mutable_scope()->set_transaction(context.transaction);
  request.mutable_scope()->set_stamp(stamp);
  request.set_table(table.id);
  request.set_estimate(true);
  const absl::Status status = context.catalog->Inspect(context.call, request, &response);
  // The plan's first scan will report it.
  if (CodeOf(status) == ErrorCode::kSchemaChanged) return rows;
  RETURN_IF_ERROR(status);
  table.estimated_rows.store(response.shape().keys(), kRelaxed);
  table.estimated_micros.store(now, kRelaxed);
  table.changes.store(0, kRelaxed);
  return response.shape().keys();
}

}  // namespace minisql::exec
