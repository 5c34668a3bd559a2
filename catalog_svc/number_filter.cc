#include "catalog_svc/number_filter.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <span>

#include "base/row_encoding.h"
#include "catalog_svc/entry_reader.h"

namespace minisql::catalog {
namespace {

// A short cell is read and copied as so many bytes, whatever its size.
constexpr size_t kPiece = 16;

template <typename T>
bool Holds(uint8_t outcomes, T a, T b) {
  return (outcomes >> ((a >= b) + (a > b)) & 1) != 0;
}

}  // namespace

void NumberFilter::Reset() {
  conditions_.clear();
  columns_.clear();
  cells_.resize(1);
}

bool NumberFilter::AddCondition(uint32_t slot, StorageType type, uint8_t outcomes, Value constant) {
  Condition condition = {.slot = slot, .outcomes = outcomes, .is_float = type != StorageType::kInt};
  if (type == StorageType::kInt && constant.is_int()) {
    condition.whole = constant.as_int();
  } else if (type == StorageType::kFloat && constant.is_number()) {
    condition.real =
        constant.is_int() ? static_cast<double>(constant.as_int()) : constant.as_float();
    if (Compare(constant, Value::Float(condition.real)) != 0) return false;
  } else {
    return false;
  }
  conditions_.push_back(condition);
  cells_.resize(std::max<size_t>(cells_.size(), slot + 2));
  return true;
}

void NumberFilter::AddColumn(uint32_t slot) {
  columns_.push_back(slot);
  cells_.resize(std::max<size_t>(cells_.size(), slot + 2));
}

inline bool NumberFilter::Condition::Test(const char* cell, bool* holds) const {
  const unsigned tag = static_cast<uint8_t>(*cell);
  // For both kinds of number, the tag's low bits tell how many bytes are left out.
  const unsigned unused = (0 - tag) % 8 * 8;
  const uint64_t bits = Load<uint64_t>(cell + 1) << unused;
  if (is_float) {
    const auto number = std::bit_cast<double>(bits);
    *holds &= Holds(outcomes, number, real);
    return tag - (row_tag::kFloat + 1) < 8 && number == number;
  }
  const unsigned small = tag - row_tag::kSmallInt;
  const bool is_small = small < row_tag::kShortText - row_tag::kSmallInt;
  const int64_t number =
      __builtin_unpredictable(is_small) ? small : static_cast<int64_t>(bits) >> unused;
  *holds &= Holds(outcomes, number, whole);
  return static_cast<int>(is_small) + (tag - (row_tag::kInt + 1) < 8) != 0;
}

NumberFilter::Progress NumberFilter::Run(ByteReader& entries, uint64_t count, ByteWriter& out) {
  // In locals, since the compiler must assume that a store of bytes changes any member.
  const std::span<const Condition> conditions = conditions_;
  const std::span<const uint32_t> columns = columns_;
  const char** const cells = cells_.data();
  const size_t slots = cells_.size() - 1;
  Progress progress;

  const auto take = [&](std::string_view value) {
    const char* at = value.data();
    for (size_t slot = 0; slot < slots; ++slot) {
      if (at >= value.end()) return false;
      cells[slot] = at;
      const size_t size = EntryReader::kCellSizes[static_cast<uint8_t>(*at)];
      if (size == 0) return false;
      at += size;
    }
    if (at > value.end()) return false;
    cells[slots] = at;

    bool holds = true;
    for (const Condition& condition : conditions) {
      if (!condition.Test(cells[condition.slot], &holds)) return false;
    }
    char* const start = out.Reserve(value.size() + kPiece);
    char* to = start;
    for (const uint32_t slot : columns) {
      const size_t size = cells[slot + 1] - cells[slot];
      std::memcpy(to, cells[slot], kPiece);
      if (size > kPiece) std::memcpy(to, cells[slot], size);
      to += size;
    }
    out.Advance(start + (to - start) * holds);
    progress.rows += holds;
    return true;
  };

  const char* at = entries.rest().data();
  const char* const end = at + entries.size();
  // Room for a short key and two sizes, and then for a value and a whole piece beyond it.
  for (; progress.entries < count && end - at > 0x82; ++progress.entries) {
    const auto key_size = static_cast<uint8_t>(*at);
    if (key_size >= 0x80) break;
    const char* value = at + 1 + key_size;
    size_t size = static_cast<uint8_t>(*value++);
    if (size >= 0x80) {
      if (static_cast<uint8_t>(*value) >= 0x80) break;
      size += (*value++ - 1) * 0x80;
    }
    if (size + kPiece > static_cast<size_t>(end - value) || !take({value, size})) break;
    at = value + size;
  }
  entries = ByteReader({at, end});
  return progress;
}

}  // namespace minisql::catalog
