// UTF-8. Only IsUtf8() and ValidUtf8Prefix() judge: the rest accepts any bytes.

#ifndef MINISQL_BASE_TEXT_UTF8_H_
#define MINISQL_BASE_TEXT_UTF8_H_

#include <cstddef>
#include <string>
#include <string_view>

namespace minisql {

inline constexpr char32_t kReplacementCharacter = 0xfffd;

constexpr bool IsContinuationByte(char byte) { return (byte & 0xc0) == 0x80; }

// How many leading bytes are whole, valid characters. Overlong forms, surrogates and code points
// past U+10FFFF are not valid; NUL is.
size_t ValidUtf8Prefix(std::string_view bytes);
bool IsUtf8(std::string_view bytes);

// `bytes` with U+FFFD in place of each byte that is not valid.
std::string RepairUtf8(std::string_view bytes);

size_t CountCharacters(std::string_view text);

// The first `count` characters, or all if there are fewer.
std::string_view FirstCharacters(std::string_view text, size_t count);

// Removes the first character and returns it. An invalid byte is removed alone and gives U+FFFD.
// Requires: `text` is not empty.
char32_t TakeCharacter(std::string_view* text);

// Appends U+FFFD for what is not a Unicode scalar value.
void AppendCharacter(std::string* out, char32_t character);

// `bytes` made fit for a message: valid UTF-8, and cut with "..." after `max_characters`.
std::string Excerpt(std::string_view bytes, size_t max_characters = 60);

}  // namespace minisql

#endif  // MINISQL_BASE_TEXT_UTF8_H_
