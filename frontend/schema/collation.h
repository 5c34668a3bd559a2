#ifndef MINISQL_FRONTEND_SCHEMA_COLLATION_H_
#define MINISQL_FRONTEND_SCHEMA_COLLATION_H_

#include <cstddef>
#include <iterator>
#include <optional>
#include <string_view>

#include "base/key.h"

namespace minisql {

// An order of texts that no key encoding gives.
class TextOrder {
 public:
  virtual int Compare(std::string_view a, std::string_view b) = 0;
  // Bytes that compare as the text does with the others that were asked for. They last until the
  // next call.
  virtual std::string_view KeyOf(std::string_view text) = 0;

 protected:
  ~TextOrder() = default;
};

struct CollationRule {
  std::string_view name;
  KeyOrder keys;
  // Set for one that the host has defined. No index has such a one.
  TextOrder* own_order = nullptr;
};

// The last is that of MySQL's _ci columns.
inline constexpr CollationRule kBuiltInCollations[] = {
    {"BINARY"},
    {"NOCASE", {.nocase = true}},
    {"RTRIM", {.trims = true}},
    {"NOCASE_RTRIM", {.nocase = true, .trims = true}}};

// How text compares. It refers to its rule, which must outlive it.
class Collation {
 public:
  static const Collation kBinary;
  static const Collation kNoCase;

  constexpr Collation() = default;
  constexpr explicit Collation(const CollationRule& rule) : rule_(&rule) {}

  constexpr std::string_view name() const { return rule_->name; }
  constexpr KeyOrder keys() const { return rule_->keys; }
  constexpr TextOrder* own_order() const { return rule_->own_order; }
  constexpr bool operator==(const Collation&) const = default;

 private:
  const CollationRule* rule_ = &kBuiltInCollations[0];
};

inline constexpr Collation Collation::kBinary;
inline constexpr Collation Collation::kNoCase(kBuiltInCollations[1]);

constexpr Collation CollationOf(KeyOrder order) {
  return Collation(kBuiltInCollations[(order.nocase ? 1 : 0) | (order.trims ? 2 : 0)]);
}
constexpr KeyOrder OrderOf(Collation collation, bool descending = false) {
  return {descending, collation.keys().nocase, collation.keys().trims};
}

// Among the built-in ones.
std::optional<Collation> FindCollation(std::string_view name);
// The nearest to one such as utf8mb4_general_ci.
std::optional<Collation> FindMySqlCollation(std::string_view name);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_SCHEMA_COLLATION_H_
