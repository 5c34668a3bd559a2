#include "buffer_svc/pool/zeroed_memory.h"

#include <sys/mman.h>

namespace minisql::buffer {

ZeroedMemory::ZeroedMemory(size_t size)
    : size_(size),
      start_(mmap(nullptr, size, PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)) {
  // Huge pages spare a random lookup its misses in the TLB. The start goes without, so that a small
  // store does not pay for one.
  constexpr size_t kSmallStart = 1 << 20;
  if (start_ == MAP_FAILED) {
    start_ = nullptr;
  } else if (size > kSmallStart) {
    madvise(as<char>() + kSmallStart, size - kSmallStart, MADV_HUGEPAGE);
  }
}

ZeroedMemory::~ZeroedMemory() {
  if (start_ != nullptr) munmap(start_, size_);
}

}  // namespace minisql::buffer
