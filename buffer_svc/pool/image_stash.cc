#include "buffer_svc/pool/image_stash.h"

#include <cstring>

#include "base/error.h"
#include "buffer_svc/page.h"

namespace minisql::buffer {

// A ticket below pages_in_memory_ is an index into memory_, and the rest count blocks of the file.

absl::StatusOr<ImageStash::Ticket> ImageStash::Put(const char* page) {
  if (free_in_memory_.empty() && memory_.size() < pages_in_memory_) {
    free_in_memory_.push_back(memory_.size());
    memory_.push_back(std::make_unique_for_overwrite<char[]>(kPageSize));
  }
  if (!free_in_memory_.empty()) {
    const uint32_t index = free_in_memory_.back();
    free_in_memory_.pop_back();
    std::memcpy(memory_[index].get(), page, kPageSize);
    return Ticket{index};
  }
  if (file_ == nullptr) {
    ASSIGN_OR_RETURN(file_, env_.OpenTemporary());
  }
  if (free_in_file_.empty()) free_in_file_.push_back(pages_in_file_++);
  const uint32_t block = free_in_file_.back();
  char sealed[kPageSize];
  std::memcpy(sealed, page, kPageSize);
  SealPage(sealed, PageId{block});
  RETURN_IF_ERROR(file_->Write(uint64_t{block} * kPageSize, {sealed, kPageSize}));
  free_in_file_.pop_back();
  return Ticket{pages_in_memory_ + block};
}

absl::Status ImageStash::Get(Ticket ticket, char* page) {
  const auto index = static_cast<uint32_t>(ticket);
  if (index < pages_in_memory_) {
    MINISQL_ASSERT(index < memory_.size());
    std::memcpy(page, memory_[index].get(), kPageSize);
    return absl::OkStatus();
  }
  const uint32_t block = index - pages_in_memory_;
  MINISQL_ASSERT(file_ != nullptr && block < pages_in_file_);
  RETURN_IF_ERROR(file_->ReadExactly(uint64_t{block} * kPageSize, {page, kPageSize}));
  if (VerifyPage(page) == PageId{block}) return absl::OkStatus();
  return Error(ErrorCode::kCorrupt, "page {} of a savepoint's temporary file is damaged", block);
}

void ImageStash::Drop(Ticket ticket) {
  const auto index = static_cast<uint32_t>(ticket);
  if (index < pages_in_memory_) {
    free_in_memory_.push_back(index);
  } else {
    free_in_file_.push_back(index - pages_in_memory_);
  }
}

}  // namespace minisql::buffer
