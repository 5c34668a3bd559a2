// Keys and values that are too long for a node.
//
//   long key:    its first Rules::local_key() bytes, then an OverflowLink to the rest
//   long value:  an OverflowLink to its end, then its first bytes
//
// A stored key is long if it has more than local_key() bytes. It still compares rightly with any
// key that is not. Each chain has one owner, so a separator has a chain of its own.

#ifndef MINISQL_INDEX_SVC_TREE_OVERFLOW_H_
#define MINISQL_INDEX_SVC_TREE_OVERFLOW_H_

#include <optional>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "buffer_svc/pool/transaction.h"
#include "index_svc/tree/node.h"
#include "index_svc/tree/rules.h"

namespace minisql::index {

inline constexpr size_t kMaxKeyBytes = size_t{256} << 10;
inline constexpr size_t kMaxValueBytes = size_t{128} << 20;

// Gives a key its stored form, which is `key` itself or lies in `buffer`.
absl::StatusOr<std::string_view> StoreKey(buffer::Transaction& transaction, const Rules& rules,
                                          std::string_view key, std::string* buffer);

// Sets the value of `entry`, whose key is set, to the stored form of `value`, likewise.
absl::Status StoreValue(buffer::Transaction& transaction, const Rules& rules,
                        std::string_view value, std::string* buffer, Entry* entry);

// The link in a stored key or value, if it has one. One that is cut short gives a link that
// WalkChain() refuses.
std::optional<OverflowLink> KeyLink(const Rules& rules, std::string_view stored_key);
OverflowLink ValueLink(std::string_view stored_value);

// The whole of a stored key.
absl::StatusOr<std::string> ReadKey(buffer::View& view, const Rules& rules,
                                    std::string_view stored_key);

// Writes the size of a value that overflows, plus `bias`, as a varint, and then the value.
absl::Status ReadLongValue(buffer::View& view, std::string_view stored_value, size_t bias,
                           ByteWriter& out);

// Visits the pages of a chain, each with its bytes. Fails with kCorrupt unless they add up.
absl::Status WalkChain(buffer::View& view, OverflowLink link,
                       absl::FunctionRef<absl::Status(PageId, std::string_view)> visit);

absl::Status FreeChain(buffer::Transaction& transaction, std::optional<OverflowLink> link);

}  // namespace minisql::index

#endif  // MINISQL_INDEX_SVC_TREE_OVERFLOW_H_
