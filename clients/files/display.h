// Users' text on a screen: harmless, and of known width.

#ifndef MINISQL_CLIENTS_FILES_DISPLAY_H_
#define MINISQL_CLIENTS_FILES_DISPLAY_H_

#include <cstddef>
#include <string>
#include <string_view>

namespace minisql {

// Makes the C library read and measure characters as UTF-8, whatever the user's locale is.
void UseUtf8Locale();

enum class Layout : bool { kEscape, kKeep };

// Writes control characters, marks that reorder text, and bytes that are not UTF-8 as \n, \x1b or
// \u202e. Under Layout::kKeep, line feeds and tabs stay.
void AppendPrintable(std::string* out, std::string_view text, Layout layout = Layout::kEscape);
std::string Printable(std::string_view text, Layout layout = Layout::kEscape);

// In terminal columns: 2 for a CJK character, 0 for a combining one.
size_t DisplayWidth(std::string_view printable);

// The longest start that fits in `width` columns, and never less than one character.
std::string_view StartThatFits(std::string_view printable, size_t width);

// "1 row", "2 rows".
std::string Counted(size_t count, std::string_view one, std::string_view many);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_DISPLAY_H_
