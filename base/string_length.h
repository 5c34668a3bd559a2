// What C++23 has as resize_and_overwrite(). In C++20 a string fills whatever it grows by, which
// costs more than writing a short row does.

#ifndef MINISQL_BASE_STRING_LENGTH_H_
#define MINISQL_BASE_STRING_LENGTH_H_

#include <cstddef>
#include <string>

namespace minisql::internal {

// Keeps the bytes that were written to text.data(). Requires: length <= text.capacity().
inline void SetLength(std::string& text, size_t length);

template <auto kMember>
struct LengthSetter {
  friend void SetLength(std::string& text, size_t length) { (text.*kMember)(length); }
};
// An explicit instantiation may name a private member. This one is libstdc++'s, with which Debian's
// protobuf and gRPC are built.
template struct LengthSetter<&std::string::_M_set_length>;

}  // namespace minisql::internal

#endif  // MINISQL_BASE_STRING_LENGTH_H_
