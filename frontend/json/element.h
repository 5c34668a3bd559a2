// Reads JSON (RFC 8259) where it lies. No tree is built, so a document of any size takes no memory.
//
// Parse() tests the whole text once. All else relies on that, and finds its way by skipping:
//
//   {"a": [1, 2], "b": true}      Children(root) stops at "a" with the element `[1, 2]`, then skips
//                                 that by counting brackets, and stops at "b".

#ifndef MINISQL_FRONTEND_JSON_ELEMENT_H_
#define MINISQL_FRONTEND_JSON_ELEMENT_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "base/error.h"

namespace minisql::json {

// How deep arrays and objects may nest, as in SQLite.
inline constexpr size_t kMaxDepth = 2000;

enum class Kind : uint8_t { kNull, kTrue, kFalse, kNumber, kString, kArray, kObject };

// One value within a valid text, which must outlive it.
class Element {
 public:
  // Fails with kInvalid, and says where.
  static absl::StatusOr<Element> Parse(std::string_view text);
  static bool IsValid(std::string_view text);

  Kind kind() const;
  bool is_container() const { return *start_ == '[' || *start_ == '{'; }
  const char* start() const { return start_; }
  // As it is written. This takes a walk to its end.
  std::string_view text() const;

 private:
  friend class Children;

  Element(const char* start, const char* limit) : start_(start), limit_(limit) {}

  const char* start_;
  const char* limit_;  // The end of the whole text.
};

// Walks the items of an array, or the members of an object.
class Children {
 public:
  // Requires: it is a container.
  explicit Children(Element parent)
      : at_(parent.start_ + 1), limit_(parent.limit_), has_keys_(*parent.start_ == '{') {}

  // Moves to the next child, at first to the first. Returns false at the end, and is then done.
  bool Next();
  // Saves Next() the walk over a child whose own children `finished` has just come to the end of.
  void PassOver(const Children& finished);

  Element value() const { return {at_, limit_}; }
  // With its quotes and escapes. It is empty in an array.
  std::string_view key() const { return key_; }
  // At the end: the closing bracket.
  const char* end() const { return at_; }

 private:
  const char* at_;
  const char* limit_;
  std::string_view key_;
  bool has_keys_;
  bool is_at_value_ = false;
};

// Requires: it is a container.
size_t CountChildren(Element parent);

// Each of these requires a part of a valid text that cuts no string or number in two.

// Appends it without the white space between its tokens.
void AppendCompact(std::string* out, std::string_view part);
// How many values and keys start in it.
size_t CountNodes(std::string_view part);

}  // namespace minisql::json

#endif  // MINISQL_FRONTEND_JSON_ELEMENT_H_
