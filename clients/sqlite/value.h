#ifndef MINISQL_CLIENTS_SQLITE_VALUE_H_
#define MINISQL_CLIENTS_SQLITE_VALUE_H_

#include <sqlite3.h>

#include <string>
#include <string_view>

#include "base/value.h"

// An argument, a column or a copy, with the conversions that were asked of it.
struct sqlite3_value {
  void Set(minisql::Value other) {
    value = other;
    has_text = false;
    encoding16 = 0;
  }
  // Its bytes with a zero after them. NULL has no data(). They throw if memory runs out.
  std::string_view Text();
  const std::u16string& Text16(int encoding);

  minisql::Value value;
  bool has_text = false;
  int encoding16 = 0;
  std::string text;
  std::u16string text16;
};

namespace minisql::sqlite {

int TypeCodeOf(Value value);

// Calls a destructor that a program has passed with `data`, unless that is a mere marker.
inline void Dispose(const void* data, void (*destroy)(void*)) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): sqlite3.h defines it so.
  if (destroy != SQLITE_STATIC && destroy != SQLITE_TRANSIENT) destroy(const_cast<void*>(data));
}

}  // namespace minisql::sqlite

#endif  // MINISQL_CLIENTS_SQLITE_VALUE_H_
