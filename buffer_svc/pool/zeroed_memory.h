#ifndef MINISQL_BUFFER_SVC_POOL_ZEROED_MEMORY_H_
#define MINISQL_BUFFER_SVC_POOL_ZEROED_MEMORY_H_

#include <cstddef>

namespace minisql::buffer {

// Memory that reads as zeros, is aligned to a page, and costs nothing until it is written.
class ZeroedMemory {
 public:
  explicit ZeroedMemory(size_t size);
  ~ZeroedMemory();
  ZeroedMemory(const ZeroedMemory&) = delete;
  ZeroedMemory& operator=(const ZeroedMemory&) = delete;

  // Null if the system refused.
  template <typename T>
  T* as() const {
    return static_cast<T*>(start_);
  }

 private:
  const size_t size_;
  void* start_;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_POOL_ZEROED_MEMORY_H_
