#include "base/key.h"

#include <gtest/gtest.h>

#include <cmath>

#include "base/sim/encoding_model.h"
#include "base/sim/property.h"
#include "base/storage_type.h"

namespace minisql {
namespace {

using namespace std::string_view_literals;

TEST(Key, AgreesWithCompareAndReadsBack) {
  EXPECT_TRUE(sim::HoldsForAllScripts(40, sim::RunScript<EncodingModel>));
}

// Stores hold these bytes, so they may never change.
TEST(Key, HasTheDocumentedBytes) {
  const std::pair<Value, std::string_view> cases[] = {
      {Value(), "\x01"},
      {Value::Float(-HUGE_VAL), "\x77\x00\x0f\xff\xff\xff\xff\xff\xff"sv},
      {Value::Int(INT64_MIN), "\x78\0\0\0\0\0\0\0\0"sv},
      {Value::Int(-1), "\x7f\xfe"},
      {Value::Int(7), "\x80\x0e"},
      {Value::Float(7), "\x80\x0e"},
      {Value::Float(7.25), "\x80\x0f\x40"},
      {Value::Int(1000), "\x81\x07\xd0"},
      {Value::Int(INT64_MAX), "\x87\xff\xff\xff\xff\xff\xff\xff\xfe"},
      {Value::Float(0x1p63), "\x88\x43\xe0\0\0\0\0\0\0"sv},
      {Value::Text("Ann"), "\xf0\x41nn\0"sv},
      {Value::Blob("\0\1"sv), "\xf1\1\1\1\2\0"sv},
  };
  for (const auto& [value, expected] : cases) {
    std::string key;
    AppendKey(&key, value);
    EXPECT_EQ(key, expected);
  }
}

TEST(StorageType, ConvertsOnlyWhenNothingIsLost) {
  using enum StorageType;
  const Value refused{};
  const struct {
    StorageType type;
    Value given;
    Value stored;
  } cases[] = {
      {kInt, Value::Text(" 5 "), Value::Int(5)},
      {kInt, Value::Text("5.0"), Value::Int(5)},
      {kInt, Value::Float(5), Value::Int(5)},
      {kInt, Value::Float(5.5), refused},
      {kInt, Value::Text(""), refused},
      {kInt, Value::Text("5x"), refused},
      {kInt, Value::Blob("5"), refused},
      {kInt, Value::Text("9007199254740993.0"), refused},
      {kInt, Value::Text("-9223372036854775809"), refused},
      {kInt, Value::Float(-0x1p63), refused},
      {kFloat, Value::Int(5), Value::Float(5)},
      {kFloat, Value::Int(9007199254740993), refused},
      {kFloat, Value::Int(INT64_MAX), refused},
      {kFloat, Value::Text("1e999"), refused},
      {kNumeric, Value::Float(5), Value::Int(5)},
      {kNumeric, Value::Text("5.5"), Value::Float(5.5)},
      {kText, Value::Int(-5), Value::Text("-5")},
      {kText, Value::Float(100), Value::Text("100.0")},
      {kText, Value::Float(0.1 + 0.2), Value::Text("0.30000000000000004")},
      {kText, Value::Blob("é"), Value::Text("é")},
      {kText, Value::Blob("\xff"), refused},
      {kBlob, Value::Text("a"), Value::Blob("a")},
      {kBlob, Value::Int(1), refused},
      {kAny, Value::Float(1), Value::Float(1)},
      {kAny, Value::Text("\xff"), refused},
  };
  Arena arena;
  for (const auto& one : cases) {
    SCOPED_TRACE(&one - cases);
    Value value = one.given;
    EXPECT_EQ(ConvertForStorage(one.type, &value, arena), !one.stored.is_null());
    const Value expected = one.stored.is_null() ? one.given : one.stored;
    EXPECT_TRUE(value.type() == expected.type() && Compare(value, expected) == 0);
  }
}

}  // namespace
}  // namespace minisql
