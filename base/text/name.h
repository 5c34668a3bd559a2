// Names of tables, columns and the like. As in SQLite, they ignore the case of ASCII letters only.

#ifndef MINISQL_BASE_TEXT_NAME_H_
#define MINISQL_BASE_TEXT_NAME_H_

#include <cstddef>
#include <string>
#include <string_view>

namespace minisql {

constexpr char FoldCase(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; }

// Lower case: the form in which a name is a key.
std::string FoldName(std::string_view name);

constexpr bool SameName(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  for (size_t i = 0; i < a.size(); ++i) {
    if (FoldCase(a[i]) != FoldCase(b[i])) return false;
  }
  return true;
}

// Finds the name that a misspelt one was meant to be.
//
//   Suggestion suggestion("gendre");
//   for (const Column& column : columns) suggestion.Consider(column.name);
//   return Error(ErrorCode::kNotFound, "no column \"gendre\"{}", suggestion.Text());
class Suggestion {
 public:
  // `misspelt` must outlive this object.
  explicit Suggestion(std::string_view misspelt);

  void Consider(std::string_view candidate);

  // `; did you mean "gender"?`, or nothing if no candidate was close.
  std::string Text() const;

 private:
  std::string_view misspelt_;
  std::string best_;
  size_t distance_to_beat_;
};

// Suggestion::Text() for a container of names.
template <typename Names>
std::string DidYouMean(std::string_view misspelt, const Names& candidates) {
  Suggestion suggestion(misspelt);
  for (const auto& candidate : candidates) suggestion.Consider(candidate);
  return suggestion.Text();
}

}  // namespace minisql

#endif  // MINISQL_BASE_TEXT_NAME_H_
