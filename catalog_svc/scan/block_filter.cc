#include "catalog_svc/scan/block_filter.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <numeric>

#include "base/row_encoding.h"
#include "catalog_svc/layout/cell.h"

namespace minisql::catalog {
namespace {

// A block and its cells' places stay in the processor's first cache.
constexpr size_t kMaxRows = 128;
constexpr size_t kMaxCells = 4096;

// By tag. One load spares the branch that two comparisons would take.
constexpr std::array<bool, 256> kIsInteger = [] {
  std::array<bool, 256> is_integer{};
  for (int tag = row_tag::kInt + 1; tag < row_tag::kShortText; ++tag) {
    is_integer[tag] = tag <= row_tag::kFloat || tag >= row_tag::kSmallInt;
  }
  return is_integer;
}();

// The payload of a number that has one, in the top bits. For both kinds of number, the tag's low
// bits tell how many bytes are left out.
struct Payload {
  explicit Payload(const char* cell)
      : tag(static_cast<uint8_t>(*cell)),
        unused_bits((0 - tag) % 8 * 8),
        bits(Load<uint64_t>(cell + 1) << unused_bits) {}

  unsigned tag;
  unsigned unused_bits;
  uint64_t bits;
};

}  // namespace

void BlockFilter::Reset(EntryReader& reader, std::span<const Test> tests,
                        std::span<const EntryReader::Field> fields) {
  reader_ = &reader;
  tests_ = tests;
  fields_ = fields;
  stride_ = std::clamp<size_t>(kMaxCells / (reader.slot_count() + 1), 1, kMaxRows);
  starts_.resize(std::max(starts_.size(), stride_ * (reader.slot_count() + 1)));
  keys_.resize(kMaxRows);
  ends_.resize(kMaxRows);
}

bool BlockFilter::Load(ByteReader& entries, size_t count) {
  // In locals, since the compiler must assume that a store changes any member.
  ByteReader in = entries;
  std::string_view* const keys = keys_.data();
  const char** const starts = Starts(0);
  const char** const ends = ends_.data();
  for (size_t row = 0; row < count; ++row) {
    // Mostly the key is left out and the value is short. The slack makes this load safe.
    const char* const at = in.rest().data();
    const size_t sizes = minisql::Load<uint16_t>(at);
    Entry entry;
    if ((sizes & 0x80ff) == 0 && 2 + (sizes >> 8) <= in.size()) {
      entry.value = {at + 2, sizes >> 8};
      in.Skip(2 + entry.value.size());
    } else if (!ReadEntry(in, &entry)) {
      return false;
    }
    keys[row] = entry.key;
    starts[row] = entry.value.begin();
    ends[row] = entry.value.end();
  }
  entries = in;
  last_key_ = keys[count - 1];
  found_slots_ = 0;
  rows_.resize(count);
  std::iota(rows_.begin(), rows_.end(), 0);
  return true;
}

template <size_t kSlots>
bool BlockFilter::FindNextCells() {
  const char* const* const ends = ends_.data();
  std::array<const char**, kSlots + 1> starts;
  for (size_t i = 0; i <= kSlots; ++i) starts[i] = Starts(found_slots_ + i);
  for (const uint32_t row : std::span(rows_)) {
    std::string_view cells(starts[0][row], ends[row]);
    for (size_t i = 1; i <= kSlots; ++i) {
      if (!SkipCell(cells)) return false;
      starts[i][row] = cells.data();
    }
  }
  found_slots_ += kSlots;
  return true;
}

bool BlockFilter::FindCells(size_t slot_count) {
  // A few at a time keep the chains short, and share the cost of the loop.
  while (found_slots_ < slot_count) {
    const size_t left = slot_count - found_slots_;
    if (!(left >= 3 ? FindNextCells<3>() : left == 2 ? FindNextCells<2>() : FindNextCells<1>()))
      return false;
  }
  return true;
}

Value BlockFilter::ValueOf(EntryReader::Field field, size_t row) {
  ByteReader in({Starts(field.position)[row], Starts(field.position + 1)[row]});
  Value value;
  // FindCells() has tested the tag and the size, so only an empty cell fails.
  return ReadValue(in, &value) ? value : reader_->Fill(field);
}

template <typename Holds>
void BlockFilter::Keep(Holds holds) {
  uint32_t* kept = rows_.data();
  for (const uint32_t row : std::span(rows_)) {
    *kept = row;
    kept += holds(row);
  }
  rows_.resize(kept - rows_.data());
}

void BlockFilter::Apply(const Test& test) {
  const char* const* const starts = Starts(test.field.position);
  const char* const* const ends = Starts(test.field.position + 1);
  const Comparator comparator = test.comparator;
  const auto in_general = [&](uint32_t row) { return test.Holds(ValueOf(test.field, row)); };

  const Value constant = test.value;
  const StorageType type = reader_->TypeOf(test.field);
  const double real =
      constant.is_int() ? static_cast<double>(constant.as_int()) : constant.as_float();
  if (type == StorageType::kFloat && constant.is_number() &&
      Compare(constant, Value::Float(real)) == 0) {
    Keep([&, real](uint32_t row) {
      const Payload cell(starts[row]);
      const auto number = std::bit_cast<double>(cell.bits);
      if (starts[row] == ends[row] || cell.tag - (row_tag::kFloat + 1) >= 8 || number != number)
          [[unlikely]]
        return in_general(row);
      return comparator.HoldsForNumbers(number, real);
    });
  } else if (constant.is_int()) {
    Keep([&, whole = constant.as_int()](uint32_t row) {
      const Payload cell(starts[row]);
      const unsigned small = cell.tag - row_tag::kSmallInt;
      const bool is_small = small < row_tag::kShortText - row_tag::kSmallInt;
      const int64_t large = static_cast<int64_t>(cell.bits) >> cell.unused_bits;
      if (starts[row] == ends[row] || !kIsInteger[cell.tag]) [[unlikely]]
        return in_general(row);
      return comparator.HoldsForNumbers(__builtin_unpredictable(is_small) ? int64_t{small} : large,
                                        whole);
    });
  } else {
    // Not `in_general`, which the compiler keeps out of line for the loops above.
    Keep([&](uint32_t row) { return test.Holds(ValueOf(test.field, row)); });
  }
}

bool BlockFilter::Emit(uint64_t limit, uint64_t* row_count, ByteWriter& out) {
  bool keys_are_sound = true;
  for (const Test& test : tests_) {
    if (test.field.in_key) {
      Keep([&](uint32_t row) {
        keys_are_sound = keys_are_sound && reader_->ReadParts({keys_[row]});
        return keys_are_sound && test.Holds(reader_->Get(test.field));
      });
    } else {
      if (!FindCells(test.field.position + 1)) return false;
      Apply(test);
    }
  }
  rows_.resize(std::min<uint64_t>(rows_.size(), limit - *row_count));
  if (!keys_are_sound || !FindCells(reader_->slot_count())) return false;
  *row_count += rows_.size();

  const std::span<const EntryReader::Field> fields = fields_;
  const bool gives_key =
      std::any_of(fields.begin(), fields.end(), [](auto field) { return field.in_key; });
  const size_t stride = stride_;
  for (const uint32_t row : std::span(rows_)) {
    if (gives_key && !reader_->ReadParts({keys_[row]})) return false;
    const char* const* const cells = &starts_[row];
    for (const EntryReader::Field field : fields) {
      const char* const start = field.in_key ? nullptr : cells[field.position * stride];
      const size_t size = field.in_key ? 0 : cells[(field.position + 1) * stride] - start;
      if (size == 0) {
        AppendValue(out, field.in_key ? reader_->Get(field) : reader_->Fill(field));
        continue;
      }
      char* const to = out.Reserve(size + kSlack);
      std::memcpy(to, start, kSlack);
      if (size > kSlack) CopyBytes(to, {start, size});
      out.Advance(to + size);
    }
  }
  return true;
}

}  // namespace minisql::catalog
