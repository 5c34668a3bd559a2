// Capital and small letters of the Latin, Greek, Cyrillic and Armenian alphabets, one for one. The
// system's locales play no part, since an index may hold the results.

#ifndef MINISQL_FRONTEND_FUNCTIONS_LETTER_CASE_H_
#define MINISQL_FRONTEND_FUNCTIONS_LETTER_CASE_H_

#include <string>
#include <string_view>

namespace minisql::functions {

// Both keep the size of every character, and all bytes that are not UTF-8.
std::string InCapitals(std::string_view text);
std::string InSmallLetters(std::string_view text);

}  // namespace minisql::functions

#endif  // MINISQL_FRONTEND_FUNCTIONS_LETTER_CASE_H_
