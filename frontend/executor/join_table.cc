#include "frontend/executor/join_table.h"

#include "base/row_encoding.h"
#include "frontend/executor/packing.h"

namespace minisql::exec {

JoinTable::JoinTable(Context& context, size_t width)
    : context_(context), width_(width), reservation_(context.memory) {}

absl::Status JoinTable::Add(std::string_view key, std::span<const Vector> columns, Row row) {
  const uint64_t number = size_++;
  if (sorter_) {
    values_.clear();
    for (const Vector& column : columns) values_.push_back(column[row]);
    return AddToSorter(key, number, values_);
  }
  for (const Vector& column : columns) values_.push_back(bytes_.Copy(column[row]));
  next_.push_back(kEnd);
  const auto own = static_cast<uint32_t>(number);
  if (const uint32_t chain = keys_.Insert(key); chain == chains_.size()) {
    chains_.push_back({own, own});
  } else {
    next_[std::exchange(chains_[chain].last, own)] = own;
  }
  const size_t bytes = keys_.bytes() + bytes_.capacity() + values_.capacity() * sizeof(Value) +
                       chains_.capacity() * sizeof(Chain) + next_.capacity() * sizeof(uint32_t);
  return reservation_.Hold(bytes) && size_ < kEnd ? absl::OkStatus() : Spill();
}

absl::Status JoinTable::AddToSorter(std::string_view key, uint64_t number,
                                    std::span<const Value> row) {
  {
    ByteWriter out(&payload_);
    out.Varint(number);
    for (const Value value : row) AppendValue(out, value);
  }
  return sorter_->Add({key, payload_});
}

absl::Status JoinTable::Spill() {
  sorter_.emplace(context_, InterruptCheckOf(context_));
  for (size_t chain = 0; chain < chains_.size(); ++chain) {
    for (uint32_t row = chains_[chain].first; row != kEnd; row = next_[row]) {
      RETURN_IF_ERROR(
          AddToSorter(keys_.keys()[chain], row, {values_.data() + row * width_, width_}));
    }
  }
  keys_ = KeyTable();
  std::vector<Chain>().swap(chains_);
  std::vector<uint32_t>().swap(next_);
  std::vector<Value>().swap(values_);
  bytes_ = Arena();
  reservation_.Hold(0);
  return absl::OkStatus();
}

absl::Status JoinTable::Finish() {
  if (!sorter_) return absl::OkStatus();
  RETURN_IF_ERROR(sorter_->Finish());
  run_.emplace(context_, /*searchable=*/true);
  Record record;
  for (uint64_t i = 0; i < size_; ++i) {
    if (i % kBatchRows == 0) RETURN_IF_ERROR(CheckInterrupt(context_));
    RETURN_IF_ERROR(sorter_->Next(&record).status());
    RETURN_IF_ERROR(run_->Append(record));
  }
  sorter_.reset();
  cursor_.emplace(*run_);
  return absl::OkStatus();
}

absl::Status JoinTable::Seek(std::optional<std::string_view> key) {
  sought_ = key;
  if (cursor_) {
    ASSIGN_OR_RETURN(at_record_, cursor_->Seek(key.value_or("")));
  } else if (!key) {
    position_ = size_ > 0 ? 0 : kEnd;
  } else {
    const std::optional<uint32_t> chain = keys_.Find(*key);
    position_ = chain ? chains_[*chain].first : kEnd;
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> JoinTable::Take(Row left, size_t most, std::vector<Pair>* pairs) {
  if (cursor_) return TakeFromRun(left, most, pairs);
  while (position_ != kEnd && pairs->size() < most) {
    pairs->push_back({left, position_, values_.data() + position_ * width_});
    position_ = sought_ ? next_[position_] : position_ + 1 < size_ ? position_ + 1 : kEnd;
  }
  return position_ == kEnd;
}

absl::StatusOr<bool> JoinTable::TakeFromRun(Row left, size_t most, std::vector<Pair>* pairs) {
  // Pairs point into it, so it must not move.
  if (values_.size() < most * width_) values_.resize(most * width_);
  while (at_record_ && (!sought_ || cursor_->record().key == *sought_)) {
    if (pairs->size() == most || (!pairs->empty() && bytes_.capacity() > kMiB)) return false;
    ByteReader in(bytes_.Copy(cursor_->record().payload));
    uint64_t number = 0;
    if (!in.ReadVarint(&number) || number >= size_) {
      return Error(ErrorCode::kCorrupt, "a temporary file is damaged");
    }
    Value* row = values_.data() + pairs->size() * width_;
    RETURN_IF_ERROR(UnpackValues(in.rest(), width_, row));
    pairs->push_back({left, number, row});
    ASSIGN_OR_RETURN(at_record_, cursor_->Next());
  }
  return true;
}

void JoinTable::Forget() {
  if (cursor_) bytes_.Reset();
}

}  // namespace minisql::exec
