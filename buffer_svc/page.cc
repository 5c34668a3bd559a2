#include "buffer_svc/page.h"

#include "base/bytes.h"
#include "buffer_svc/checksum.h"

namespace minisql::buffer {
namespace {

constexpr size_t kChecksumOffset = kPageSize - sizeof(uint64_t);

}  // namespace

uint64_t SealPage(char* page, PageId id) {
  Store(page + kPageBodySize, id);
  const uint64_t checksum = Checksum({page, kChecksumOffset});
  Store(page + kChecksumOffset, checksum);
  return checksum;
}

std::optional<PageId> VerifyPage(const char* page) {
  if (Checksum({page, kChecksumOffset}) != StoredChecksum(page)) return std::nullopt;
  return Load<PageId>(page + kPageBodySize);
}

uint64_t StoredChecksum(const char* page) { return Load<uint64_t>(page + kChecksumOffset); }

}  // namespace minisql::buffer
