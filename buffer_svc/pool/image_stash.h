#ifndef MINISQL_BUFFER_SVC_POOL_IMAGE_STASH_H_
#define MINISQL_BUFFER_SVC_POOL_IMAGE_STASH_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "base/env.h"

namespace minisql::buffer {

// Holds copies of pages for savepoints: a few in memory, and the rest in a temporary file.
class ImageStash {
 public:
  enum class Ticket : uint32_t {};

  ImageStash(Env& env, uint32_t pages_in_memory) : env_(env), pages_in_memory_(pages_in_memory) {}

  absl::StatusOr<Ticket> Put(const char* page);
  absl::Status Get(Ticket ticket, char* page);
  void Drop(Ticket ticket);

 private:
  Env& env_;
  const uint32_t pages_in_memory_;
  std::vector<std::unique_ptr<char[]>> memory_;
  std::vector<uint32_t> free_in_memory_;
  std::unique_ptr<File> file_;
  uint32_t pages_in_file_ = 0;
  std::vector<uint32_t> free_in_file_;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_POOL_IMAGE_STASH_H_
