// sqlite3_value_*.

#include "clients/sqlite/value.h"

#include <exception>
#include <memory>

#include "base/text/number.h"
#include "clients/api/handles.h"
#include "clients/sqlite/utf16.h"

using minisql::Value;

std::string_view sqlite3_value::Text() {
  if (value.is_null()) return {};
  if (!has_text) {
    const std::string_view bytes = minisql::BytesOf(value, &text);
    if (value.has_bytes()) text.assign(bytes);
    has_text = true;
  }
  return text;
}

const std::u16string& sqlite3_value::Text16(int encoding) {
  if (encoding16 != encoding) text16 = minisql::sqlite::ToUtf16(Text(), encoding);
  encoding16 = encoding;
  return text16;
}

int minisql::sqlite::TypeCodeOf(Value value) {
  static_assert(static_cast<int>(Type::kInt) == SQLITE_INTEGER &&
                static_cast<int>(Type::kBlob) == SQLITE_BLOB);
  return value.is_null() ? SQLITE_NULL : static_cast<int>(value.type());
}

namespace {

// Gives zero or null if memory runs out.
template <typename Read>
auto OrNothing(const Read& read) -> decltype(read()) {
  try {
    return read();
  } catch (const std::exception&) {
    return {};
  }
}

const void* Text16Of(sqlite3_value* from, int encoding) {
  if (from == nullptr || from->value.is_null()) return nullptr;
  return OrNothing([&] { return from->Text16(encoding).c_str(); });
}

}  // namespace

int sqlite3_value_type(sqlite3_value* from) { return minisql::sqlite::TypeCodeOf(from->value); }

int sqlite3_value_numeric_type(sqlite3_value* from) {
  const Value number = from->value.is_text() ? minisql::ParseNumber(from->value.bytes()) : Value();
  // The text stays, for whoever has a pointer to it.
  if (!number.is_null()) from->value = number;
  return sqlite3_value_type(from);
}

sqlite3_int64 sqlite3_value_int64(sqlite3_value* from) { return minisql::IntOf(from->value); }

int sqlite3_value_int(sqlite3_value* from) { return static_cast<int>(sqlite3_value_int64(from)); }

double sqlite3_value_double(sqlite3_value* from) { return minisql::FloatOf(from->value); }

const unsigned char* sqlite3_value_text(sqlite3_value* from) {
  if (from == nullptr) return nullptr;
  return reinterpret_cast<const unsigned char*>(OrNothing([&] { return from->Text().data(); }));
}

const void* sqlite3_value_blob(sqlite3_value* from) {
  if (from->value.has_bytes() && from->value.bytes().empty()) return nullptr;
  // Programs count on a zero after text, even here.
  if (from->value.is_blob()) return from->value.bytes().data();
  return sqlite3_value_text(from);
}

int sqlite3_value_bytes(sqlite3_value* from) {
  return static_cast<int>(from->value.has_bytes() ? from->value.bytes().size()
                                                  : OrNothing([&] { return from->Text().size(); }));
}

const void* sqlite3_value_text16(sqlite3_value* from) { return Text16Of(from, SQLITE_UTF16LE); }

const void* sqlite3_value_text16le(sqlite3_value* from) { return Text16Of(from, SQLITE_UTF16LE); }

const void* sqlite3_value_text16be(sqlite3_value* from) { return Text16Of(from, SQLITE_UTF16BE); }

int sqlite3_value_bytes16(sqlite3_value* from) {
  if (from->value.is_blob()) return sqlite3_value_bytes(from);
  const int encoding = from->encoding16 != 0 ? from->encoding16 : SQLITE_UTF16LE;
  return static_cast<int>(OrNothing([&] { return 2 * from->Text16(encoding).size(); }));
}

int sqlite3_value_encoding(sqlite3_value*) { return SQLITE_UTF8; }

// No value has a subtype or a pointer, since giving it one is refused. Only a virtual table could
// see one that has not changed.
unsigned sqlite3_value_subtype(sqlite3_value*) { return 0; }
void* sqlite3_value_pointer(sqlite3_value*, const char*) { return nullptr; }
int sqlite3_value_nochange(sqlite3_value*) { return 0; }

sqlite3_value* sqlite3_value_dup(const sqlite3_value* from) {
  if (from == nullptr) return nullptr;
  return OrNothing([&] {
    auto copy = std::make_unique<sqlite3_value>(from->value);
    if (from->value.has_bytes()) copy->value = Value::Bytes(from->value.type(), copy->Text());
    return copy.release();
  });
}

void sqlite3_value_free(sqlite3_value* copy) { delete copy; }
