#include "catalog_svc/scan/scanner.h"

#include <algorithm>

#include "base/row_encoding.h"

namespace minisql::catalog {
namespace {

constexpr size_t kMaxGroupRanges = 8192;
constexpr size_t kMaxRequestedBytes = 4 * kMiB;
// A call that finds few rows returns after so many batches, so that its caller stays responsive.
constexpr int kMaxBatches = 16;
// Fewer rows are quicker one by one.
constexpr uint64_t kMinBlockRows = 4;
constexpr std::string_view kAllRows("\0\0", 2);

static_assert(static_cast<int>(Comparator::Kind::kIsNot) == Comparison_MAX - COMPARISON_EQUAL);

absl::Status Malformed(std::string_view part) {
  return Error(ErrorCode::kInvalid, "the {} of a scan are malformed", part);
}

}  // namespace

absl::Status Scanner::Run(IndexTransaction& transaction, const TableLayout& table,
                          const ScanRequest& request, ScanResponse* response) {
  transaction_ = &transaction;
  table_ = &table;
  request_ = &request;
  RETURN_IF_ERROR(Plan());
  RETURN_IF_ERROR(ReadResume());

  ByteWriter out(response->mutable_rows());
  if (!response->resume().empty()) response->clear_resume();
  for (int batches = 1;; ++batches) {
    RETURN_IF_ERROR(ReadGroup(out));
    if (range_start_ == ranges_.size() || at_limit()) break;
    if (batches == kMaxBatches || out.size() > max_bytes_ / 4 || row_count_ > max_bytes_ / 128) {
      WriteResume(response->mutable_resume());
      transaction.Pause();
      break;
    }
    step_bytes_ = std::min(max_bytes_, 4 * step_bytes_);
  }
  response->set_row_count(row_count_);
  return absl::OkStatus();
}

absl::Status Scanner::Plan() {
  const ScanRequest& request = *request_;
  if (request.index() >= table_->indexes().size()) {
    return table_->FindIndex(request.index()).status();
  }
  index_ = &table_->indexes()[request.index()];
  ranges_ = request.ranges().empty() ? kAllRows : request.ranges();
  limit_ = request.limit() == 0 ? UINT64_MAX : request.limit();
  row_count_ = 0;

  // A prepared lookup asks for the same again and again.
  if (index_ != planned_index_ || !request.conditions().empty() ||
      !std::ranges::equal(request.columns(), planned_columns_)) {
    planned_index_ = nullptr;
    RETURN_IF_ERROR(PlanColumns());
    if (request.conditions().empty()) planned_index_ = index_;
  }
  max_bytes_ = std::min<size_t>(request.max_bytes(), kMaxRequestedBytes);
  if (max_bytes_ == 0) max_bytes_ = kBatchBytes;
  if (fill_bytes_ >= 64) max_bytes_ = max_bytes_ / (fill_bytes_ / 32) + 1;

  // With conditions the index cannot apply the limit, and the first rows may well meet it.
  const bool may_stop_early = request.limit() != 0 && !request.conditions().empty();
  step_bytes_ = may_stop_early ? std::min(max_bytes_, 4 * kKiB) : max_bytes_;
  return PlanTests();
}

[[gnu::noinline]] absl::Status Scanner::PlanColumns() {
  const size_t width = table_->width();
  planned_columns_.assign(request_->columns().begin(), request_->columns().end());
  bool in_index = true;
  fill_bytes_ = 0;
  for (const uint32_t column : planned_columns_) {
    if (column >= width) return Malformed("columns");
    in_index &= index_->part_of[column] != kNowhere;
    const Value fill = table_->column(column).fill;
    fill_bytes_ += fill.has_bytes() ? fill.bytes().size() : 0;
  }
  for (const Condition& condition : request_->conditions()) {
    if (condition.column() >= width) return Malformed("conditions");
    in_index &= index_->part_of[condition.column()] != kNowhere;
  }
  covered_ = in_index || index_->number == 0;
  rows_.Reset(*table_, covered_ ? *index_ : table_->primary());
  if (!covered_) index_entries_.Reset(*table_, *index_);

  // Repeated columns and long fills would make a batch far larger than what is read for it.
  fields_.clear();
  if (given_.size() < width) given_.resize(width);
  bool repeated = false;
  for (const uint32_t column : planned_columns_) {
    repeated |= given_[column];
    given_[column] = true;
    fields_.push_back(rows_.Want(column));
  }
  for (const uint32_t column : planned_columns_) given_[column] = false;
  return repeated ? Malformed("columns") : absl::OkStatus();
}

absl::Status Scanner::PlanTests() {
  tests_.clear();
  ByteReader values(request_->condition_values());
  for (const Condition& condition : request_->conditions()) {
    const Comparison comparison = condition.comparison();
    Value value;
    if (comparison < COMPARISON_EQUAL || comparison > Comparison_MAX ||
        !ReadValue(values, &value)) {
      return Malformed("conditions");
    }
    const Comparator comparator(static_cast<Comparator::Kind>(comparison - COMPARISON_EQUAL));
    tests_.push_back({rows_.Want(condition.column()), comparator, value, condition.nocase()});
  }
  return values.empty() ? absl::OkStatus() : Malformed("conditions");
}

absl::Status Scanner::ReadResume() {
  range_number_ = 0;
  range_start_ = 0;
  last_key_.clear();
  if (request_->resume().empty()) return absl::OkStatus();
  ByteReader in(request_->resume());
  if (!in.ReadVarint(&range_number_) || !in.ReadVarint(&range_start_) ||
      range_start_ >= ranges_.size() || range_number_ > range_start_) {
    return Malformed("resume bytes");
  }
  last_key_ = in.rest();
  return absl::OkStatus();
}

void Scanner::WriteResume(std::string* resume) const {
  AppendVarint(resume, range_number_);
  AppendVarint(resume, range_start_);
  resume->append(last_key_);
}

void Scanner::MoveTo(size_t range, std::string_view key) {
  range_number_ += range;
  range_start_ = starts_[range];
  last_key_.clear();
  if (!key.empty()) last_key_ = key;
}

[[gnu::always_inline]] inline bool Scanner::Emit(Entry entry, uint32_t range, ByteWriter& out) {
  if (!rows_.Read(entry)) [[unlikely]]
    return false;
  for (const Test& test : tests_) {
    if (!test.Holds(rows_.Get(test.field))) return true;
  }
  if (request_->with_range_numbers()) {
    AppendValue(out, Value::Int(static_cast<int64_t>(range_number_ + range)));
  }
  for (const EntryReader::Field field : fields_) rows_.Append(field, out);
  ++row_count_;
  return true;
}

absl::Status Scanner::ReadGroup(ByteWriter& out) {
  ByteWriter& packed = packed_.Restart();
  ByteReader in(ranges_.substr(range_start_));
  starts_.clear();
  starts_.push_back(range_start_);
  bool points = index_->number == 0 && last_key_.empty();
  while (!in.empty() && starts_.size() <= kMaxGroupRanges && packed.size() < kBatchBytes) {
    if (!range_.Read(in, *index_)) return Malformed("ranges");
    const bool first = starts_.size() == 1;
    if (points && !range_.is_point() && !first) break;
    points &= range_.is_point();
    if (points) {
      packed.String(range_.prefix());
    } else {
      range_.Append(first ? last_key_ : std::string_view(), request_->reverse(), packed);
    }
    starts_.push_back(ranges_.size() - in.size());
  }
  return points ? GetGroup(out) : ScanGroup(out);
}

absl::Status Scanner::GetGroup(ByteWriter& out) {
  get_.set_tree(Raw(index_->tree));
  get_.set_max_bytes(max_bytes_);
  packed_.CopyTo(get_.mutable_keys());
  RETURN_IF_ERROR(transaction_->Get(get_, &got_, GroupOrder()));
  ByteReader keys(packed_.view());
  ByteReader answers(got_.values());
  uint32_t range = 0;
  do {
    Entry entry;
    bool found = false;
    if (!keys.ReadString(&entry.key) || !ReadAnswer(answers, &found, &entry.value)) {
      return MalformedIndexResponse();
    }
    if (found && !Emit(entry, range, out)) return table_->DamageError(*index_);
    ++range;
  } while (!answers.empty() && !at_limit());
  MoveTo(range, {});
  return absl::OkStatus();
}

[[gnu::noinline]] absl::Status Scanner::ScanGroup(ByteWriter& out) {
  scan_.set_tree(Raw(index_->tree));
  scan_.set_reverse(request_->reverse());
  scan_.set_keys_only(covered_ && !rows_.wants_value());
  const bool in_blocks = index_->number == 0 && !request_->with_range_numbers();
  scan_.set_keys_unused(index_->number == 0 && !rows_.wants_key());
  scan_.set_limit(tests_.empty() && request_->limit() != 0 ? limit_ - row_count_ : 0);
  scan_.set_max_bytes(covered_ ? step_bytes_ : step_bytes_ / 2 + 1);
  packed_.CopyTo(scan_.mutable_ranges());
  RETURN_IF_ERROR(
      transaction_->Scan(scan_, &scanned_, covered_ ? GroupOrder() : CallOrder::kMoreFollow));

  if (in_blocks) {
    filter_.Reset(rows_, tests_, fields_);
    scanned_.mutable_entries()->reserve(scanned_.entries().size() + BlockFilter::kSlack);
  }
  const size_t range_count = starts_.size() - 1;
  ByteWriter& table_keys = packed_.Restart();
  wanted_.clear();
  ByteReader entries(scanned_.entries());
  ByteReader counts(scanned_.range_counts());
  Entry entry;
  uint32_t last_range = 0;
  for (uint32_t range = 0; !entries.empty(); ++range) {
    uint64_t count = 0;
    if (range == range_count || !counts.ReadVarint(&count)) return MalformedIndexResponse();
    if (count != 0) last_range = range;
    if (in_blocks && count >= kMinBlockRows) {
      RETURN_IF_ERROR(EmitBlocks(entries, count, &entry.key, out));
      if (at_limit()) return absl::OkStatus();
      continue;
    }
    for (; count != 0; --count) {
      if (!ReadEntry(entries, &entry)) return MalformedIndexResponse();
      if (covered_) {
        if (!Emit(entry, range, out)) return table_->DamageError(*index_);
        if (at_limit()) return absl::OkStatus();
      } else {
        if (!index_entries_.AppendTableKey(entry, table_keys)) return table_->DamageError(*index_);
        wanted_.push_back({range, entry.key});
      }
    }
  }

  const bool complete = scanned_.resume().empty();
  if (!wanted_.empty()) {
    bool stopped = false;
    RETURN_IF_ERROR(FetchRows(complete ? GroupOrder() : CallOrder::kMoreFollow, out, &stopped));
    if (stopped) return absl::OkStatus();
  }
  if (complete) {
    MoveTo(range_count, {});
  } else if (entry.key.empty()) {
    return MalformedIndexResponse();
  } else {
    MoveTo(last_range, entry.key);
  }
  return absl::OkStatus();
}

absl::Status Scanner::EmitBlocks(ByteReader& entries, uint64_t count, std::string_view* last_key,
                                 ByteWriter& out) {
  if (tests_.empty() && fields_.empty()) {
    // The rows are only counted, so nearly all of the bytes are zeros.
    row_count_ += std::min(count, limit_ - row_count_);
    for (Entry entry; count != 0; --count) {
      for (; count > 4 && entries.size() >= 8 && Load<uint64_t>(entries.rest().data()) == 0;
           count -= 4)
        entries.Skip(8);
      if (!ReadEntry(entries, &entry)) return MalformedIndexResponse();
      *last_key = entry.key;
    }
    return absl::OkStatus();
  }
  while (count != 0 && !at_limit()) {
    const size_t size = std::min<uint64_t>(count, filter_.max_rows());
    if (!filter_.Load(entries, size)) return MalformedIndexResponse();
    if (!filter_.Emit(limit_, &row_count_, out)) return table_->DamageError(*index_);
    count -= size;
  }
  *last_key = filter_.last_key();
  return absl::OkStatus();
}

absl::Status Scanner::FetchRows(CallOrder order, ByteWriter& out, bool* stopped) {
  // Rows may be far larger than their index entries, so the batch may have to end among these.
  const size_t max_bytes = 4 * max_bytes_;
  get_.set_tree(Raw(table_->primary().tree));
  get_.set_max_bytes(max_bytes);
  ByteReader keys(packed_.view());
  for (auto wanted = wanted_.begin(); !keys.empty();) {
    if (wanted != wanted_.begin() && out.size() >= max_bytes / 2) {
      MoveTo(wanted[-1].range, wanted[-1].key);
      *stopped = true;
      break;
    }
    get_.mutable_keys()->assign(keys.rest());
    RETURN_IF_ERROR(transaction_->Get(get_, &got_, order));
    ByteReader answers(got_.values());
    do {
      Entry entry;
      bool found = false;
      if (!keys.ReadString(&entry.key) || !ReadAnswer(answers, &found, &entry.value)) {
        return MalformedIndexResponse();
      }
      if (!found) return table_->DamageError(*index_);
      if (!Emit(entry, wanted++->range, out)) return table_->DamageError(table_->primary());
      if (at_limit()) return absl::OkStatus();
    } while (!answers.empty());
  }
  return absl::OkStatus();
}

}  // namespace minisql::catalog
