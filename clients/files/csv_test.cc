#include <string>
#include <string_view>

#include "base/limits.h"
#include "base/testing.h"
#include "clients/files/csv_layout.h"
#include "clients/files/csv_number.h"
#include "clients/files/csv_reader.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

// Each record as LINE:[field][field], with <> around a quoted field.
absl::StatusOr<std::string> ReadAll(std::string_view text, size_t chunk_bytes,
                                    CsvSyntax syntax = {}) {
  StringSource source(text, chunk_bytes);
  CsvReader reader(source, syntax);
  CsvRecord record;
  std::string shown;
  while (true) {
    ASSIGN_OR_RETURN(const bool more, reader.Next(&record));
    if (!more) return shown;
    shown += fmt::format("{}:", record.line());
    for (size_t i = 0; i < record.size(); ++i) {
      shown += record.quoted(i) ? fmt::format("<{}>", record[i]) : fmt::format("[{}]", record[i]);
    }
  }
}

TEST(CsvReaderTest, GivesTheSameRecordsHoweverTheTextIsCut) {
  const struct {
    std::string_view text;
    std::string_view records;
    CsvSyntax syntax;
  } cases[] = {
      {"", ""},
      {"a,b\r\nc\rd\n\n,", "1:[a][b]2:[c]3:[d]4:[]5:[][]"},
      {"\"a,\"\"\r\n\",\"\"\né", "1:<a,\"\r\n><>3:[é]"},
      {"5\" nail,\"x\" , y", "1:[5\" nail]<x>[ y]"},
      {" a,  \"b,c\"", "1:[ a]<b,c>", {.skip_spaces = true}},
      {"\"a\"b\tc,d", "1:[\"a\"b][c,d]", {.separator = '\t', .quotes = false}},
  };
  for (const auto& [text, records, syntax] : cases) {
    for (const size_t chunk_bytes : {1, 2, 3, 100}) {
      EXPECT_EQ(ReadAll(text, chunk_bytes, syntax).value_or("failed"), records) << text;
    }
  }
}

TEST(CsvReaderTest, NamesTheLineOfAFault) {
  EXPECT_ERROR(ReadAll("a\nb,\"c\nd", 1), ErrorCode::kSyntax,
               "line 2: the quote that opens field 2");
  EXPECT_ERROR(ReadAll("a\n\"b\"c", 1), ErrorCode::kSyntax, "line 2: field 1 goes on");
  EXPECT_ERROR(ReadAll("\"a\n\xe9\"", 1), ErrorCode::kEncoding, "line 2: byte 0xE9");
  EXPECT_ERROR(ReadAll("\xc3,\xa9", 1), ErrorCode::kEncoding);
}

TEST(CsvReaderTest, HasLimits) {
  EXPECT_OK(ReadAll(std::string(kMaxColumns - 1, ','), kKiB));
  EXPECT_ERROR(ReadAll(std::string(kMaxColumns, ','), kKiB), ErrorCode::kLimit);
  EXPECT_ERROR(ReadAll('"' + std::string(kMaxRowBytes + 1, 'x'), kMiB), ErrorCode::kLimit);
}

// The number as SQL, with a ? if it is not faithful.
std::string Number(std::string_view field, DecimalMark mark) {
  const std::optional<CsvNumber> number = ReadCsvNumber(field, mark);
  return number ? QuoteValue(number->value) + (number->faithful ? "" : "?") : "none";
}

TEST(CsvNumberTest, ReadsUnderEachMark) {
  const struct {
    std::string_view field;
    std::string_view with_point;
    std::string_view with_comma;
  } cases[] = {
      {" -12 ", "-12", "-12"},
      {"\u22125", "-5", "-5"},
      {"1,234", "1234", "1.234"},
      {"1.234", "1.234", "1234"},
      {"0,123", "none", "0.123"},
      {"1234,567", "none", "1234.567"},
      {"1,234,567.5", "1234567.5", "none"},
      {"1\u00a0234,5", "none", "1234.5"},
      {"1'234.50", "1234.5", "none"},
      {"1,23,456", "none", "none"},
      {".5", "0.5", "none"},
      {"1.5E3", "1500.0", "none"},
      {"0.10000000000000001", "0.1", "none"},
      {"0.10000000000000002222", "0.10000000000000002?", "none"},
      {"1e-999", "0.0?", "0.0?"},
      {"007", "7?", "7?"},
      {"-", "none", "none"},
      {"1e", "none", "none"},
      {"0x10", "none", "none"},
  };
  for (const auto& [field, with_point, with_comma] : cases) {
    EXPECT_EQ(Number(field, DecimalMark::kPoint), with_point) << field;
    EXPECT_EQ(Number(field, DecimalMark::kComma), with_comma) << field;
  }
}

TEST(CsvLayoutTest, FindsTheSeparatorAndTheTable) {
  const struct {
    std::string_view text;
    char separator;
    size_t skip_lines;
  } cases[] = {
      {"name\nAnn\nBo; Cy\n", ',', 0},
      {"a;b\n1,5;2,5\n", ';', 0},
      {"a\tb,c\n1\t2,3\n", '\t', 0},
      {"a,b\n\"x;y;z\",1\n", ',', 0},
      {"sep=:\na:b\n1:2\n", ':', 1},
      {"Sales\nMade on,Monday\n\na,b,c,d\n1,2,3,4\n", ',', 3},
      {"Sales by town;;\ntown;boss;note\nUlm;Ann;new\n", ';', 1},
      {"Sales\ntown,2023,2024\n\nUlm,1,2\n", ',', 1},
      {"Sales\n2023;2024\n1;2\n", ';', 0},
      {"id,,\n1,2,3\n4,5,6\n", ',', 0},
      {"name,\nAnn,x\nBo,y\n", ',', 0},
      {"a,b,c\n1\n2\n3,4,5\n", ',', 0},
      {"a;b;c,\nx;1,5;y\n", ';', 0},
      {"a;b;sum, net\nx;y;1,5\n", ';', 0},
      {"S|2|EUR\n|paid 1,50|x|y|\n|paid 2,50|x|y|\n", '|', 0},
      {"id,tags\n1,a|b|c\n2,d|e|f\n", ',', 0},
  };
  for (const auto& [text, separator, skip_lines] : cases) {
    ASSERT_OK_AND_ASSIGN(const CsvLayout layout, DetectCsvLayout(text, {}));
    EXPECT_EQ(layout.syntax.separator, separator) << text;
    EXPECT_EQ(layout.skip_lines, skip_lines) << text;
  }
}

}  // namespace
}  // namespace minisql
