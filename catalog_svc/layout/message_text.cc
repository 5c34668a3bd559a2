#include "catalog_svc/layout/message_text.h"

#include "base/text/number.h"
#include "base/text/utf8.h"

namespace minisql::catalog {
namespace {

std::string Hex(std::string_view bytes) {
  constexpr size_t kMaxShown = 24;
  std::string text = "x'";
  for (const char byte : bytes.substr(0, kMaxShown)) {
    text += fmt::format("{:02x}", static_cast<uint8_t>(byte));
  }
  return text + (bytes.size() > kMaxShown ? "...'" : "'");
}

std::string Unquoted(Value value) {
  return value.is_text() ? Excerpt(value.bytes()) : Literal(value);
}

std::string ReadableStart(const KeyPart& part, std::string_view start) {
  // Zeros complete a number or a text. A number's first byte, an escape and a fraction need a
  // larger byte before them, and descending text ends with 0xff.
  for (const char next : {'\x00', '\x01', '\x02', '\xff'}) {
    const std::string padded = std::string(start) + next + std::string(8, '\0');
    ByteReader in(padded);
    Arena arena;
    Value value;
    if (ReadPart(in, part, arena, &value)) return Unquoted(value);
  }
  return Hex(start);
}

}  // namespace

std::string Literal(Value value) {
  if (value.is_null()) return "NULL";
  if (value.is_int()) return std::to_string(value.as_int());
  if (value.is_float()) return ExactFloatText(value.as_float());
  if (value.is_blob()) return Hex(value.bytes());
  std::string text = "'";
  for (const char c : Excerpt(value.bytes())) text.append(c == '\'' ? 2 : 1, c);
  return text + "'";
}

std::string Equation(const TableLayout& table, std::span<const uint32_t> columns,
                     std::span<const Value> values) {
  std::string left;
  std::string right;
  for (size_t i = 0; i < columns.size(); ++i) {
    left.append(i == 0 ? "" : ", ").append(table.ColumnName(columns[i]));
    right.append(i == 0 ? "" : ", ").append(Literal(values[i]));
  }
  return columns.size() == 1 ? left + " = " + right : "(" + left + ") = (" + right + ")";
}

std::string ReadableKey(const IndexLayout& index, std::string_view key) {
  std::string text;
  ByteReader in(key);
  Arena arena;
  for (const KeyPart& part : index.parts) {
    const std::string_view rest = in.rest();
    if (rest.empty()) break;
    if (rest.size() != key.size()) text += ", ";
    Value value;
    if (!ReadPart(in, part, arena, &value)) return text + ReadableStart(part, rest);
    text += Unquoted(value);
  }
  return text;
}

}  // namespace minisql::catalog
