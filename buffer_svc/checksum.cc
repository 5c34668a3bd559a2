// Debian builds libxxhash for baseline x86-64 only. Its header can also be compiled in place, which
// is done here for AVX2, at about twice the speed.

#include "buffer_svc/checksum.h"

#include <cstddef>

// The library's own. The header below renames its functions.
extern "C" uint64_t XXH3_64bits(const void* bytes, size_t size);

namespace {

uint64_t Baseline(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

}  // namespace

#ifdef __x86_64__

#include <immintrin.h>

#include <cassert>
#include <climits>
#include <cstdlib>
#include <cstring>

#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#define XXH_INLINE_ALL
#define XXH_VECTOR 2  // XXH_AVX2
#include <xxhash.h>

static uint64_t WithAvx2(const char* bytes, size_t size) { return XXH3_64bits(bytes, size); }
#pragma clang attribute pop

uint64_t minisql::buffer::Checksum(std::string_view bytes) {
  return __builtin_cpu_supports("avx2") ? WithAvx2(bytes.data(), bytes.size()) : Baseline(bytes);
}

#else

uint64_t minisql::buffer::Checksum(std::string_view bytes) { return Baseline(bytes); }

#endif
