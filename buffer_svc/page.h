// Pages, their numbers and their checksums.

#ifndef MINISQL_BUFFER_SVC_PAGE_H_
#define MINISQL_BUFFER_SVC_PAGE_H_

#include <cstddef>
#include <cstdint>
#include <optional>

namespace minisql::buffer {

inline constexpr size_t kPageSize = 4096;
// What is left before the trailer, which holds the page's number and checksum.
inline constexpr size_t kPageBodySize = kPageSize - 12;

enum class PageId : uint32_t {};
// Page 0 is a header, so no link ever leads there.
inline constexpr PageId kNoPage{0};
inline constexpr uint32_t kHeaderPages = 2;

constexpr uint32_t Number(PageId id) { return static_cast<uint32_t>(id); }
// Lets fmt print the number.
constexpr uint32_t format_as(PageId id) { return Number(id); }

// The state of the store after so many commits.
enum class Version : uint64_t {};
inline constexpr Version kForever{UINT64_MAX};

constexpr uint64_t Number(Version version) { return static_cast<uint64_t>(version); }
constexpr uint64_t format_as(Version version) { return Number(version); }
constexpr Version Next(Version version) { return Version{Number(version) + 1}; }

// The versions in which a page has one and the same image: `from` up to, but not, `until`.
struct Lifetime {
  Version from{};
  Version until = kForever;
};

// Writes the trailer, and returns the checksum in it.
uint64_t SealPage(char* page, PageId id);

// The number in the trailer, if the checksum is right.
std::optional<PageId> VerifyPage(const char* page);

// The checksum in the trailer, right or not.
uint64_t StoredChecksum(const char* page);

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_PAGE_H_
