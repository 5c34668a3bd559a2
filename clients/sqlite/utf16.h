#ifndef MINISQL_CLIENTS_SQLITE_UTF16_H_
#define MINISQL_CLIENTS_SQLITE_UTF16_H_

#include <string>
#include <string_view>

namespace minisql::sqlite {

// `encoding` is one of SQLITE_UTF16, SQLITE_UTF16LE and SQLITE_UTF16BE.

// With a negative number of `bytes`, up to the first zero. Half of a pair becomes U+FFFD.
std::string FromUtf16(const void* text, long long bytes, int encoding);
std::u16string ToUtf16(std::string_view text, int encoding);

}  // namespace minisql::sqlite

#endif  // MINISQL_CLIENTS_SQLITE_UTF16_H_
