#include <gtest/gtest.h>

#include <bit>
#include <cmath>
#include <random>
#include <vector>

#include "base/text/name.h"
#include "base/text/number.h"
#include "base/text/utf8.h"

namespace minisql {
namespace {

TEST(Utf8Test, EveryScalarValueReadsBack) {
  for (char32_t character = 0; character <= 0x10ffff; character += character < 0x11000 ? 1 : 251) {
    std::string text;
    AppendCharacter(&text, character);
    ASSERT_TRUE(IsUtf8(text));
    std::string_view rest = text;
    const bool is_surrogate = character >= 0xd800 && character <= 0xdfff;
    ASSERT_EQ(TakeCharacter(&rest), is_surrogate ? kReplacementCharacter : character);
    ASSERT_TRUE(rest.empty());
  }
}

TEST(Utf8Test, FindsTheFirstInvalidByte) {
  for (const char* bad : {"\x80", "\xc3", "\xc3(", "\xc0\x80", "\xe0\x9f\xbf", "\xed\xa0\x80",
                          "\xf4\x90\x80\x80", "\xf8\x88\x80\x80\x80", "\xff"}) {
    EXPECT_EQ(ValidUtf8Prefix(std::string("long enough é") + bad), 14);
  }
  EXPECT_EQ(RepairUtf8("caf\xe9 é"), "caf\ufffd é");
}

TEST(Utf8Test, CountsAndCutsCharacters) {
  EXPECT_EQ(CountCharacters("aé中😀"), 4);
  EXPECT_EQ(FirstCharacters("aé中😀", 3), "aé中");
  EXPECT_EQ(FirstCharacters("aé中😀", 5), "aé中😀");
  EXPECT_EQ(Excerpt("中\xff中中", 3), "中\ufffd中...");
  EXPECT_EQ(Excerpt("abc", 3), "abc");
}

TEST(NumberTest, WritesFloats) {
  const struct {
    double number;
    const char* in_sql;
    const char* exact;
  } cases[] = {
      {0.1 + 0.2, "0.3", "0.30000000000000004"},
      {100, "100.0", "100.0"},
      {-0.0, "0.0", "-0.0"},
      {1e15, "1.0e+15", "1000000000000000.0"},
      {1e20, "1.0e+20", "1e+20"},
      {-1.5e-7, "-1.5e-07", "-1.5e-07"},
      {100000000000000.5, "100000000000001.0", "100000000000000.5"},
      {-INFINITY, "-Inf", "-9e999"},
  };
  for (const auto& [number, in_sql, exact] : cases) {
    EXPECT_EQ(FloatText(number), in_sql);
    EXPECT_EQ(ExactFloatText(number), exact);
  }
}

TEST(NumberTest, ExactTextReadsBack) {
  std::mt19937_64 random(1);
  for (int i = 0; i < 20'000; ++i) {
    const double number = std::bit_cast<double>(random());
    if (std::isnan(number)) continue;
    const Value read = ParseNumber(ExactFloatText(number));
    ASSERT_TRUE(read.is_float());
    ASSERT_EQ(read.as_float(), number);
  }
}

TEST(NumberTest, ReadsWholeTextsAndPrefixes) {
  EXPECT_EQ(ParseNumber(" -9223372036854775808 ").as_int(), INT64_MIN);
  EXPECT_EQ(ParseNumber("9223372036854775808").as_float(), 0x1p63);
  EXPECT_EQ(ParseNumber("+.5e1").as_float(), 5);
  EXPECT_EQ(ParseNumber("1e999").as_float(), INFINITY);
  EXPECT_EQ(ParseNumber("0.001e-999").as_float(), 0);
  EXPECT_EQ(ParseNumber(std::string(400, '9')).as_float(), INFINITY);
  for (const char* text : {"", ".", "-", "1e", "5x", "0x10", "inf", "nan", "1 2", "--1"}) {
    EXPECT_TRUE(ParseNumber(text).is_null()) << text;
  }
  EXPECT_EQ(ParseNumberPrefix("1.5e+x").as_float(), 1.5);
  EXPECT_EQ(ParseNumberPrefix("x").as_int(), 0);
  EXPECT_EQ(ParseIntPrefix("1.9e3"), 1);
  EXPECT_EQ(ParseIntPrefix("-99999999999999999999"), INT64_MIN);
  EXPECT_EQ(ExactInt(-0x1p63), INT64_MIN);
  EXPECT_EQ(ExactInt(0x1p63), std::nullopt);
  EXPECT_EQ(ExactInt(0.5), std::nullopt);
}

TEST(NameTest, FoldsOnlyAscii) {
  EXPECT_EQ(FoldName("AbÉ_["), "abÉ_[");
  EXPECT_TRUE(SameName("Album", "ALBUM"));
  EXPECT_FALSE(SameName("É", "é"));
}

TEST(NameTest, SuggestsTheClosestName) {
  const std::vector<std::string> names = {"id", "genders", "gender", std::string(100, 'g')};
  EXPECT_EQ(DidYouMean("GENDRE", names), "; did you mean \"gender\"?");
  EXPECT_EQ(DidYouMean("x", names), "");
  EXPECT_EQ(DidYouMean("salary", names), "");
}

}  // namespace
}  // namespace minisql
