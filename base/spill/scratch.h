// Arrays that grow at their end, are read at any position, and may be larger than memory.
//
// 1. The arrays of one ScratchPages share its frames, and one temporary file for the pages that the
//    budget has no room for.
// 2. No call fails. The first failure is kept in ScratchPages::status(), which the user looks at
//    before it trusts what it has read. After a failure, any item may read as zeros.

#ifndef MINISQL_BASE_SPILL_SCRATCH_H_
#define MINISQL_BASE_SPILL_SCRATCH_H_

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string_view>
#include <type_traits>
#include <vector>

#include "base/env.h"
#include "base/error.h"
#include "base/limits.h"
#include "base/spill/budget.h"

namespace minisql {

class ScratchPages {
 public:
  static constexpr size_t kPageBytes = 8 * kKiB;

  // `context` must outlive it, and it must outlive its arrays.
  explicit ScratchPages(SpillContext& context) : env_(*context.env), reservation_(context.memory) {}

  const absl::Status& status() const { return status_; }
  bool spilled() const { return file_ != nullptr; }

 private:
  friend class ScratchPageList;
  static constexpr uint32_t kNone = UINT32_MAX;

  struct Page {
    char* bytes = nullptr;   // Null unless it has a frame.
    uint32_t place = kNone;  // In the file, counted in pages.
    uint32_t checksum = 0;
    bool in_file = false;  // The file has its present bytes.
    bool used = false;     // Since the clock's hand last passed it.
  };
  struct PageFrame {
    std::unique_ptr<char[]> bytes;
    uint32_t page = kNone;
  };

  uint32_t NewPage();
  void FreePage(uint32_t number);
  // The bytes are valid until the next call of any method.
  char* Use(uint32_t number, bool writes) {
    Page& page = pages_[number];
    if (page.bytes == nullptr) [[unlikely]]
      Load(number);
    page.used = true;
    if (writes) page.in_file = false;
    return page.bytes;
  }
  void Load(uint32_t number);
  PageFrame& TakeFrame();
  absl::Status WriteOut(Page& page);

  Env& env_;
  Reservation reservation_;
  absl::Status status_;
  std::unique_ptr<File> file_;
  uint32_t file_pages_ = 0;
  std::vector<Page> pages_;
  std::vector<uint32_t> free_pages_;
  std::vector<PageFrame> frames_;
  size_t hand_ = 0;
  size_t arrays_ = 0;
};

// The pages of one array.
class ScratchPageList {
 public:
  explicit ScratchPageList(ScratchPages& pages) : pages_(pages) { ++pages_.arrays_; }
  ScratchPageList(const ScratchPageList&) = delete;
  ScratchPageList& operator=(const ScratchPageList&) = delete;

  const char* Read(size_t page) const { return pages_.Use(numbers_[page], false); }
  // Requires: it exists, or is the next.
  char* Write(size_t page) {
    if (page == numbers_.size()) numbers_.push_back(pages_.NewPage());
    return pages_.Use(numbers_[page], true);
  }
  // It keeps one page, since most arrays need no more.
  void Clear() {
    for (; numbers_.size() > 1; numbers_.pop_back()) pages_.FreePage(numbers_.back());
  }

 private:
  ScratchPages& pages_;
  std::vector<uint32_t> numbers_;
};

template <typename T>
class ScratchArray {
 public:
  explicit ScratchArray(ScratchPages& pages) : pages_(pages) {}

  uint64_t size() const { return size_; }
  // Past the end it gives T().
  T operator[](uint64_t i) const {
    T item{};
    if (i < size_)
      std::memcpy(&item, pages_.Read(i / kPerPage) + i % kPerPage * sizeof(T), sizeof(T));
    return item;
  }
  void Append(const T& item) {
    std::memcpy(pages_.Write(size_ / kPerPage) + size_ % kPerPage * sizeof(T), &item, sizeof(T));
    ++size_;
  }
  void Clear() {
    pages_.Clear();
    size_ = 0;
  }

 private:
  static_assert(std::is_trivially_copyable_v<T>);
  static constexpr size_t kPerPage = ScratchPages::kPageBytes / sizeof(T);

  ScratchPageList pages_;
  uint64_t size_ = 0;
};

class ScratchBytes {
 public:
  explicit ScratchBytes(ScratchPages& pages) : pages_(pages) {}

  uint64_t size() const { return size_; }
  void Append(std::string_view bytes);
  // Requires: offset + size <= size().
  void Read(uint64_t offset, size_t size, char* to) const;
  void Clear() {
    pages_.Clear();
    size_ = 0;
  }

 private:
  ScratchPageList pages_;
  uint64_t size_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_BASE_SPILL_SCRATCH_H_
