#include "base/spill/scratch.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <utility>

namespace minisql {
namespace {

constexpr size_t kPageBytes = ScratchPages::kPageBytes;
// Whatever the budget, an array can be read at so many places in turn without reading the file.
constexpr size_t kFramesPerArray = 4;

uint32_t Checksum(const char* page) { return static_cast<uint32_t>(XXH3_64bits(page, kPageBytes)); }

}  // namespace

uint32_t ScratchPages::NewPage() {
  if (free_pages_.empty()) {
    pages_.emplace_back();
    return pages_.size() - 1;
  }
  const uint32_t number = free_pages_.back();
  free_pages_.pop_back();
  return number;
}

// It keeps its frame and its place for its next use.
void ScratchPages::FreePage(uint32_t number) {
  pages_[number].used = false;
  free_pages_.push_back(number);
}

void ScratchPages::Load(uint32_t number) {
  PageFrame& frame = TakeFrame();
  frame.page = number;
  Page& page = pages_[number];
  page.bytes = frame.bytes.get();
  if (page.in_file && status_.ok()) {
    status_ = file_->ReadExactly(uint64_t{page.place} * kPageBytes, {page.bytes, kPageBytes});
    if (status_.ok() && Checksum(page.bytes) != page.checksum)
      status_ = Error(ErrorCode::kCorrupt, "a temporary file is damaged");
  }
  if (!status_.ok()) std::memset(page.bytes, 0, kPageBytes);
}

ScratchPages::PageFrame& ScratchPages::TakeFrame() {
  if (reservation_.Hold((frames_.size() + 1) * kPageBytes) ||
      frames_.size() < kFramesPerArray * arrays_) {
    return frames_.emplace_back(PageFrame{std::make_unique<char[]>(kPageBytes)});
  }
  do {
    hand_ = (hand_ + 1) % frames_.size();
  } while (std::exchange(pages_[frames_[hand_].page].used, false));
  Page& page = pages_[frames_[hand_].page];
  if (!page.in_file && status_.ok()) status_ = WriteOut(page);
  page.bytes = nullptr;
  return frames_[hand_];
}

absl::Status ScratchPages::WriteOut(Page& page) {
  if (!file_) {
    ASSIGN_OR_RETURN(file_, env_.OpenTemporary());
  }
  if (page.place == kNone) page.place = file_pages_++;
  page.checksum = Checksum(page.bytes);
  page.in_file = true;
  return file_->Write(uint64_t{page.place} * kPageBytes, {page.bytes, kPageBytes});
}

void ScratchBytes::Append(std::string_view bytes) {
  while (!bytes.empty()) {
    const size_t part = std::min(bytes.size(), kPageBytes - size_ % kPageBytes);
    std::memcpy(pages_.Write(size_ / kPageBytes) + size_ % kPageBytes, bytes.data(), part);
    bytes.remove_prefix(part);
    size_ += part;
  }
}

void ScratchBytes::Read(uint64_t offset, size_t size, char* to) const {
  while (size > 0) {
    const size_t part = std::min(size, kPageBytes - offset % kPageBytes);
    std::memcpy(to, pages_.Read(offset / kPageBytes) + offset % kPageBytes, part);
    to += part;
    offset += part;
    size -= part;
  }
}

}  // namespace minisql
