#include "base/bytes.h"

#include <gtest/gtest.h>

namespace minisql {
namespace {

TEST(LoadShort, GivesTheBytesLowestFirst) {
  const std::string bytes = "\x81\x82\x83\x84\x85\x86\x87\x88";
  for (size_t size = 1; size <= 8; ++size) {
    EXPECT_EQ(LoadShort(bytes.data(), size), 0x8887868584838281 & ~uint64_t{0} >> (64 - 8 * size));
  }
}

TEST(ByteWriter, LeavesAWholeStringWhateverItHeldBefore) {
  for (size_t before = 0; before < 70; ++before) {
    std::string expected;
    for (size_t size = 0; size < 70; expected += static_cast<char>('!' + size++)) {
      std::string text(before, '#');
      {
        ByteWriter out(&text);
        out.Bytes(std::string_view(expected).substr(0, size / 2));
        out.Bytes(std::string_view(expected).substr(size / 2));
        ASSERT_EQ(out.view(), expected);
      }
      ASSERT_EQ(text, expected);
      ASSERT_EQ(text.c_str()[size], '\0');
    }
  }
}

TEST(ByteWriter, ReusesTheMemoryOfAShortenedString) {
  std::string text(100, '#');
  const char* const memory = text.data();
  ByteWriter(&text).Byte('a');
  ByteWriter(&text).Bytes(std::string(100, 'b'));
  EXPECT_EQ(text.data(), memory);
}

TEST(ByteWriter, AppendsToWhatItKeeps) {
  std::string text = "kept, dropped";
  ByteWriter(&text, 4).Bytes(std::string(40, '.'));
  EXPECT_EQ(text, "kept" + std::string(40, '.'));
}

}  // namespace
}  // namespace minisql
