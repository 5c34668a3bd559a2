#include "base/posix_handles.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "base/mutex.h"

namespace minisql::posix {

class HandleList {
 public:
  // Never destroyed, since files may be closed while the program exits.
  static HandleList& Get() {
    static HandleList* const list = [] {
      auto* const made = new HandleList;
      pthread_atfork(BeforeFork, InParent, InChild);
      return made;
    }();
    return *list;
  }

  void Add(Handle& handle) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    handle.previous_ = &head_;
    handle.next_ = std::exchange(head_.next_, &handle);
    handle.next_->previous_ = &handle;
  }

  // Held from before a handle is made until it is listed, so that no fork() comes between.
  Mutex mutex;

 private:
  static void BeforeFork() ABSL_EXCLUSIVE_LOCK_FUNCTION(Get().mutex) { Get().mutex.Lock(); }
  static void InParent() ABSL_UNLOCK_FUNCTION(Get().mutex) { Get().mutex.Unlock(); }
  static void InChild() ABSL_UNLOCK_FUNCTION(Get().mutex) {
    Get().GiveUpAll();
    Get().mutex.Unlock();
  }

  void GiveUpAll() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    for (Handle* handle = head_.next_; handle != &head_; handle = handle->next_) {
      if (handle->descriptor_ >= 0) close(std::exchange(handle->descriptor_, -1));
      if (handle->memory_ == nullptr) continue;
      // It takes the place of a mapping of the same size, so there is room.
      static_cast<void>(mmap(handle->memory_, handle->bytes_, PROT_READ | PROT_WRITE,
                             MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    }
  }

  Handle head_ ABSL_GUARDED_BY(mutex);
};

namespace {

// At load, so that no fork() finds another thread in the middle of it.
[[maybe_unused]] const HandleList& list_at_load = HandleList::Get();

// If the program runs with a standard stream closed, a new file gets that stream's number, and the
// next message would be printed into it.
int AboveStandardStreams(int descriptor) {
  if (descriptor < 0 || descriptor > STDERR_FILENO) return descriptor;
  const int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  const int error = errno;
  close(descriptor);
  errno = error;
  return moved;
}

}  // namespace

Handle::~Handle() {
  const int error = errno;
  const MutexLock lock(HandleList::Get().mutex);
  previous_->next_ = next_;
  next_->previous_ = previous_;
  if (descriptor_ >= 0) close(descriptor_);
  if (memory_ != nullptr) munmap(memory_, bytes_);
  errno = error;
}

bool Handle::Open(absl::FunctionRef<int()> open) {
  const MutexLock lock(HandleList::Get().mutex);
  do {
    descriptor_ = AboveStandardStreams(open());
  } while (descriptor_ < 0 && errno == EINTR);
  if (descriptor_ < 0) return false;
  HandleList::Get().Add(*this);
  return true;
}

bool Handle::Map(const Handle& file, size_t bytes, bool writable) {
  const MutexLock lock(HandleList::Get().mutex);
  void* const memory = mmap(nullptr, bytes, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED,
                            file.descriptor_, 0);
  if (memory == MAP_FAILED) return false;
  memory_ = static_cast<char*>(memory);
  bytes_ = bytes;
  HandleList::Get().Add(*this);
  return true;
}

}  // namespace minisql::posix
