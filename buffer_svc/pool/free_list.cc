#include "buffer_svc/pool/free_list.h"

#include <cstring>

#include "base/bytes.h"

namespace minisql::buffer {
namespace {

// Followed by `count` page numbers.
struct ListHeader {
  static constexpr uint32_t kKind = 'F';

  uint32_t kind = kKind;
  PageId trunk = kNoPage;
  uint32_t count = 0;
};
static_assert(sizeof(ListHeader) == 12);

constexpr uint32_t kCapacity = (kPageBodySize - sizeof(ListHeader)) / sizeof(PageId);

size_t EntryOffset(uint32_t index) { return sizeof(ListHeader) + index * sizeof(PageId); }

absl::StatusOr<ListHeader> HeaderOf(const PageGuard& page) {
  const auto header = Load<ListHeader>(page.data());
  if (header.kind == ListHeader::kKind && header.count <= kCapacity) return header;
  return Error(ErrorCode::kCorrupt, "page {} is damaged: it is no list of free pages", page.id());
}

absl::Status CheckRange(const Transaction& transaction, PageId id) {
  if (id > kFreeListPage && Number(id) < transaction.page_count()) return absl::OkStatus();
  return Error(ErrorCode::kCorrupt, "the store is damaged: page {} cannot be free", id);
}

}  // namespace

absl::Status CreateFreeList(Transaction& transaction) {
  ASSIGN_OR_RETURN(const MutablePage list, transaction.Extend());
  MINISQL_ASSERT(list.id() == kFreeListPage);
  Store(list.mutable_data(), ListHeader());
  return absl::OkStatus();
}

absl::StatusOr<MutablePage> AllocatePage(Transaction& transaction) {
  ListHeader header;
  {
    ASSIGN_OR_RETURN(const PageGuard list, transaction.Pin(kFreeListPage));
    ASSIGN_OR_RETURN(header, HeaderOf(list));
  }
  if (header.count == 0 && header.trunk == kNoPage) return transaction.Extend();

  ASSIGN_OR_RETURN(const MutablePage list, transaction.Edit(kFreeListPage));
  const PageId id =
      header.count == 0 ? header.trunk : Load<PageId>(list.data() + EntryOffset(header.count - 1));
  RETURN_IF_ERROR(CheckRange(transaction, id));
  if (header.count == 0) {
    ASSIGN_OR_RETURN(const PageGuard trunk, transaction.Pin(id));
    RETURN_IF_ERROR(HeaderOf(trunk).status());
    std::memcpy(list.mutable_data(), trunk.data(), kPageBodySize);
  } else {
    --header.count;
    Store(list.mutable_data(), header);
  }
  return transaction.Overwrite(id);
}

absl::Status FreePage(Transaction& transaction, PageId id) {
  RETURN_IF_ERROR(CheckRange(transaction, id));
  ASSIGN_OR_RETURN(const MutablePage list, transaction.Edit(kFreeListPage));
  ASSIGN_OR_RETURN(ListHeader header, HeaderOf(list));
  if (header.count == kCapacity) {
    ASSIGN_OR_RETURN(const MutablePage trunk, transaction.Overwrite(id));
    std::memcpy(trunk.mutable_data(), list.data(), kPageBodySize);
    header = {.trunk = id};
  } else {
    Store(list.mutable_data() + EntryOffset(header.count++), id);
  }
  Store(list.mutable_data(), header);
  return absl::OkStatus();
}

absl::Status ForEachFreePage(View& view, absl::FunctionRef<absl::Status(PageId)> visit) {
  for (PageId id = kFreeListPage;;) {
    ASSIGN_OR_RETURN(const PageGuard list, view.Pin(id));
    ASSIGN_OR_RETURN(const ListHeader header, HeaderOf(list));
    for (uint32_t i = 0; i < header.count; ++i) {
      RETURN_IF_ERROR(visit(Load<PageId>(list.data() + EntryOffset(i))));
    }
    id = header.trunk;
    if (id == kNoPage) return absl::OkStatus();
    RETURN_IF_ERROR(visit(id));
  }
}

}  // namespace minisql::buffer
