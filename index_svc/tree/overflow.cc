#include "index_svc/tree/overflow.h"

#include "buffer_svc/pool/free_list.h"

namespace minisql::index {
namespace {

using buffer::MutablePage;
using buffer::PageGuard;

// Followed by the bytes.
struct ChainHeader {
  static constexpr uint32_t kKind = 'O';

  uint32_t kind = kKind;
  PageId next = kNoPage;
  // In this page and those after it. It falls at each step, so a chain cannot loop.
  uint32_t remaining = 0;
};
static_assert(sizeof(ChainHeader) == 12);

constexpr size_t kBytesPerPage = buffer::kPageBodySize - sizeof(ChainHeader);

absl::Status AppendChain(buffer::Transaction& transaction, std::string_view bytes,
                         std::string* out) {
  MINISQL_ASSERT(!bytes.empty());
  OverflowLink link = {.size = static_cast<uint32_t>(bytes.size())};
  for (MutablePage previous; !bytes.empty();) {
    ASSIGN_OR_RETURN(MutablePage page, buffer::AllocatePage(transaction));
    if (link.first == kNoPage) {
      link.first = page.id();
    } else {
      Store(previous.mutable_data() + offsetof(ChainHeader, next), page.id());
    }
    Store(page.mutable_data(), ChainHeader{.remaining = static_cast<uint32_t>(bytes.size())});
    bytes.remove_prefix(bytes.copy(page.mutable_data() + sizeof(ChainHeader), kBytesPerPage));
    previous = std::move(page);
  }
  out->append(reinterpret_cast<const char*>(&link), sizeof link);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string_view> StoreKey(buffer::Transaction& transaction, const Rules& rules,
                                          std::string_view key, std::string* buffer) {
  if (key.size() <= rules.local_key()) return key;
  buffer->assign(key.substr(0, rules.local_key()));
  RETURN_IF_ERROR(AppendChain(transaction, key.substr(rules.local_key()), buffer));
  return *buffer;
}

absl::Status StoreValue(buffer::Transaction& transaction, const Rules& rules,
                        std::string_view value, std::string* buffer, Entry* entry) {
  MINISQL_ASSERT(entry->key.size() <= rules.local_key() + sizeof(OverflowLink));
  const size_t room = rules.max_value(entry->key.size());
  entry->value = value;
  entry->value_overflows = value.size() > room;
  if (!entry->value_overflows) return absl::OkStatus();
  // What would fill only part of a page stays in the node, if it fits there.
  size_t local = value.size() % kBytesPerPage;
  if (sizeof(OverflowLink) + local > room) local = 0;
  buffer->clear();
  RETURN_IF_ERROR(AppendChain(transaction, value.substr(local), buffer));
  entry->value = buffer->append(value.substr(0, local));
  MINISQL_ASSERT(entry->value.size() <= room);
  return absl::OkStatus();
}

std::optional<OverflowLink> KeyLink(const Rules& rules, std::string_view stored_key) {
  if (stored_key.size() <= rules.local_key()) return std::nullopt;
  return ValueLink(stored_key.substr(rules.local_key()));
}

OverflowLink ValueLink(std::string_view stored_value) {
  if (stored_value.size() < sizeof(OverflowLink)) return {};
  return Load<OverflowLink>(stored_value.data());
}

absl::StatusOr<std::string> ReadKey(buffer::View& view, const Rules& rules,
                                    std::string_view stored_key) {
  std::string key(stored_key.substr(0, rules.local_key()));
  if (const std::optional<OverflowLink> link = KeyLink(rules, stored_key)) {
    RETURN_IF_ERROR(WalkChain(view, *link, [&](PageId, std::string_view bytes) {
      key.append(bytes);
      return absl::OkStatus();
    }));
  }
  return key;
}

absl::Status ReadLongValue(buffer::View& view, std::string_view stored_value, size_t bias,
                           ByteWriter& out) {
  const OverflowLink link = ValueLink(stored_value);
  stored_value.remove_prefix(std::min(sizeof link, stored_value.size()));
  out.Varint(stored_value.size() + link.size + bias);
  out.Bytes(stored_value);
  return WalkChain(view, link, [&](PageId, std::string_view bytes) {
    out.Bytes(bytes);
    return absl::OkStatus();
  });
}

absl::Status WalkChain(buffer::View& view, OverflowLink link,
                       absl::FunctionRef<absl::Status(PageId, std::string_view)> visit) {
  PageId id = link.first;
  size_t remaining = link.size;
  do {
    ASSIGN_OR_RETURN(const PageGuard page, view.Pin(id));
    const auto header = Load<ChainHeader>(page.data());
    const size_t size = std::min(remaining, kBytesPerPage);
    if (header.kind != ChainHeader::kKind || header.remaining != remaining || size == 0 ||
        (header.next == kNoPage) != (size == remaining)) {
      return Error(ErrorCode::kCorrupt, "page {} is damaged: it does not fit its overflow chain",
                   id);
    }
    RETURN_IF_ERROR(visit(id, {page.data() + sizeof header, size}));
    remaining -= size;
    id = header.next;
  } while (remaining > 0);
  return absl::OkStatus();
}

absl::Status FreeChain(buffer::Transaction& transaction, std::optional<OverflowLink> link) {
  if (!link) return absl::OkStatus();
  return WalkChain(transaction, *link,
                   [&](PageId id, std::string_view) { return buffer::FreePage(transaction, id); });
}

}  // namespace minisql::index
