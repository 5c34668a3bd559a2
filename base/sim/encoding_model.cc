#include "base/sim/encoding_model.h"

#include <cmath>
#include <string>

#include "base/key.h"
#include "base/row_encoding.h"

namespace minisql {
namespace {

int Sign(int number) { return number < 0 ? -1 : number > 0; }

std::string KeyOf(Value value, KeyOrder order) {
  std::string key;
  AppendKey(&key, value, order);
  return key;
}

bool Identical(Value a, Value b) {
  return a.type() == b.type() && Compare(a, b) == 0 &&
         (!a.is_float() || std::signbit(a.as_float()) == std::signbit(b.as_float()));
}

absl::Status TestRow(Value value, std::string_view tail) {
  std::string row;
  AppendValue(&row, value);
  MODEL_EXPECT(row.size() <= MaxEncodedSize(value));
  Value read;
  ByteReader cut(std::string_view(row).substr(0, row.size() - 1));
  MODEL_EXPECT(!ReadValue(cut, &read));
  row += tail;
  ByteReader in(row);
  MODEL_EXPECT(ReadValue(in, &read) && Identical(read, value) && in.rest() == tail);
  return absl::OkStatus();
}

absl::Status TestKey(Value value, KeyOrder order, std::string_view tail) {
  std::string key = KeyOf(value, order);
  MODEL_EXPECT(key.size() <= MaxKeySize(value) && key[0] != 0 && key[0] != kAfterKey);
  Arena arena;
  Value read;
  ByteReader cut(std::string_view(key).substr(0, key.size() - 1));
  MODEL_EXPECT(!ReadKey(cut, order.descending, arena, &read));
  key += tail;
  ByteReader in(key);
  MODEL_EXPECT(ReadKey(in, order.descending, arena, &read) && in.rest() == tail);
  MODEL_EXPECT((order.nocase ? CompareNoCase(read, value) : Compare(read, value)) == 0);
  return absl::OkStatus();
}

absl::Status TestOrder(Value a, Value b, KeyOrder order) {
  const int expected = Sign(order.nocase ? CompareNoCase(a, b) : Compare(a, b));
  const std::string left = KeyOf(a, order);
  const std::string right = KeyOf(b, order);
  MODEL_EXPECT(Sign(left.compare(right)) == (order.descending ? -expected : expected));
  MODEL_EXPECT(expected == 0 || (!left.starts_with(right) && !right.starts_with(left)));
  return absl::OkStatus();
}

// A value has one key, so whatever reads as a key must be that one.
absl::Status TestAnyBytes(std::string_view bytes, bool descending) {
  Arena arena;
  Value value;
  if (ByteReader in(bytes); ReadKey(in, descending, arena, &value)) {
    MODEL_EXPECT(KeyOf(value, {descending}) == bytes.substr(0, bytes.size() - in.size()));
  }
  ByteReader in(bytes);
  return ReadValue(in, &value) ? TestRow(value, "") : absl::OkStatus();
}

}  // namespace

Value EncodingModel::NewValue(sim::Choices& choices) {
  const uint64_t kind = choices.Below(8);
  if (kind == 0) return {};
  if (kind >= 6) {
    std::string bytes = choices.Bytes(choices.Below(20));
    for (char& byte : bytes)
      byte = kind == 6 ? "\0\1\2Aa\xff"[static_cast<uint8_t>(byte) % 6] : byte;
    if (choices.OneIn(8)) bytes.insert(0, 120, 'x');
    return Value::Bytes(choices.OneIn(4) ? Type::kBlob : Type::kText, arena_.Copy(bytes));
  }
  const auto bits = Load<uint64_t>(choices.Bytes(8).data());
  const int shift = static_cast<int>(choices.Below(64));
  const auto number = static_cast<int64_t>(bits) >> shift;
  if (kind == 1) return Value::Int(number);
  if (kind == 2) return Value::Int(static_cast<int64_t>(~(bits & 1) << shift ^ (number >> 63)));
  if (kind == 3) return Value::Float(std::bit_cast<double>(bits));
  if (kind == 4) return Value::Float(std::ldexp(number, -static_cast<int>(choices.Below(12))));
  const double edge = choices.Among({0.0, 1.0, 0x1p52, 0x1p53, 0x1p63, 5e-324, HUGE_VAL});
  return Value::Float(number < 0 ? -edge : edge);
}

Value EncodingModel::Neighbour(sim::Choices& choices, Value value) {
  const bool up = choices.OneIn(2);
  if (value.is_float())
    return Value::Float(std::nextafter(value.as_float(), up ? HUGE_VAL : -HUGE_VAL));
  if (value.is_int()) {
    if (choices.OneIn(2)) return Value::Float(static_cast<double>(value.as_int()));
    return Value::Int(static_cast<int64_t>(static_cast<uint64_t>(value.as_int()) + (up ? 1 : -1)));
  }
  if (value.is_null()) return NewValue(choices);
  return Value::Bytes(value.type(), arena_.Copy(std::string(value.bytes()) + (up ? '\1' : '\0')));
}

absl::Status EncodingModel::Step(sim::Choices& choices) {
  const Value value =
      !values_.empty() && choices.OneIn(2) ? Neighbour(choices, values_.back()) : NewValue(choices);
  values_.push_back(value);
  const KeyOrder order = {.descending = choices.OneIn(2), .nocase = choices.OneIn(2)};
  const std::string tail = choices.Bytes(choices.Below(10));
  RETURN_IF_ERROR(TestRow(value, tail));
  RETURN_IF_ERROR(TestKey(value, order, tail));
  for (const Value other : values_) RETURN_IF_ERROR(TestOrder(value, other, order));

  std::string damaged = KeyOf(value, order);
  damaged[choices.Below(damaged.size())] = static_cast<char>(choices.Below(256));
  RETURN_IF_ERROR(TestAnyBytes(damaged + tail, order.descending));
  return TestAnyBytes(tail, order.descending);
}

}  // namespace minisql
