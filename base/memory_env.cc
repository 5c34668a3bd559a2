#include "base/memory_env.h"

#include <algorithm>
#include <cstring>
#include <map>
#include <type_traits>
#include <vector>

#include "base/mutex.h"

namespace minisql {
namespace {

// In chunks, so that growing never copies the file.
struct Content {
  static constexpr size_t kChunkBytes = 32 << 10;

  void Resize(uint64_t new_size) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    chunks.resize((new_size + kChunkBytes - 1) / kChunkBytes);
    for (size_t i = size / kChunkBytes; i < chunks.size(); ++i) {
      if (chunks[i] == nullptr) chunks[i] = std::make_unique<char[]>(kChunkBytes);
    }
    if (const size_t tail = new_size % kChunkBytes; new_size < size && tail != 0) {
      std::memset(&chunks.back()[tail], 0, kChunkBytes - tail);
    }
    size = new_size;
  }

  // Calls visit(memory, bytes done so far, bytes here) for each chunk that the range touches.
  template <typename Visit>
  void ForEachPiece(uint64_t offset, size_t count, Visit visit)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
    for (size_t done = 0; done < count;) {
      const size_t start = (offset + done) % kChunkBytes;
      const size_t piece = std::min(count - done, kChunkBytes - start);
      visit(&chunks[(offset + done) / kChunkBytes][start], done, piece);
      done += piece;
    }
  }

  Mutex mutex;
  std::vector<std::unique_ptr<char[]>> chunks ABSL_GUARDED_BY(mutex);
  uint64_t size ABSL_GUARDED_BY(mutex) = 0;
  bool locked ABSL_GUARDED_BY(mutex) = false;
};

class MemoryFile final : public File {
 public:
  explicit MemoryFile(std::shared_ptr<Content> content) : content_(std::move(content)) {}

  ~MemoryFile() override {
    const MutexLock lock(content_->mutex);
    if (holds_lock_) content_->locked = false;
  }

  absl::StatusOr<size_t> Read(uint64_t offset, std::span<char> bytes) override {
    const MutexLock lock(content_->mutex);
    const size_t count = std::min(bytes.size(), content_->size - std::min(offset, content_->size));
    content_->ForEachPiece(offset, count, [&](const char* memory, size_t done, size_t piece) {
      std::memcpy(&bytes[done], memory, piece);
    });
    return count;
  }

  absl::Status Write(uint64_t offset, std::string_view bytes) override {
    const MutexLock lock(content_->mutex);
    if (offset + bytes.size() > content_->size) content_->Resize(offset + bytes.size());
    content_->ForEachPiece(offset, bytes.size(), [&](char* memory, size_t done, size_t piece) {
      std::memcpy(memory, &bytes[done], piece);
    });
    return absl::OkStatus();
  }

  absl::Status Sync() override { return absl::OkStatus(); }

  absl::Status Truncate(uint64_t size) override {
    const MutexLock lock(content_->mutex);
    content_->Resize(size);
    return absl::OkStatus();
  }

  absl::StatusOr<uint64_t> Size() override {
    const MutexLock lock(content_->mutex);
    return content_->size;
  }

  absl::Status Lock() override {
    const MutexLock lock(content_->mutex);
    if (content_->locked && !holds_lock_) return Error(ErrorCode::kBusy, "the file is locked");
    content_->locked = holds_lock_ = true;
    return absl::OkStatus();
  }

 private:
  const std::shared_ptr<Content> content_;
  bool holds_lock_ ABSL_GUARDED_BY(content_->mutex) = false;
};

// One opening of a file that only its own Env can reach.
class ScratchFile final : public File {
 public:
  explicit ScratchFile(std::shared_ptr<File> file) : file_(std::move(file)) {}

  absl::StatusOr<size_t> Read(uint64_t offset, std::span<char> bytes) override {
    return file_->Read(offset, bytes);
  }
  absl::Status Write(uint64_t offset, std::string_view bytes) override {
    return file_->Write(offset, bytes);
  }
  absl::Status Sync() override { return absl::OkStatus(); }
  absl::Status Truncate(uint64_t size) override { return file_->Truncate(size); }
  absl::StatusOr<uint64_t> Size() override { return file_->Size(); }
  absl::Status Lock() override { return absl::OkStatus(); }

 private:
  const std::shared_ptr<File> file_;
};

// Its names stand for `Shared`s, each of which may have several `Opening`s.
template <typename Shared, typename Opening>
class PrivateEnv final : public Env {
 public:
  explicit PrivateEnv(Env& base) : base_(base) {}

  absl::StatusOr<std::unique_ptr<File>> Open(const std::string& path,
                                             IfMissing if_missing) override {
    const MutexLock lock(mutex_);
    if (!files_.contains(path)) {
      if (if_missing == IfMissing::kFail) return Missing(path);
      if constexpr (std::is_same_v<Shared, File>) {
        ASSIGN_OR_RETURN(std::unique_ptr<File> file, base_.OpenTemporary());
        files_.emplace(path, std::move(file));
      } else {
        files_.emplace(path, std::make_shared<Shared>());
      }
    }
    return std::make_unique<Opening>(files_[path]);
  }

  absl::Status Remove(const std::string& path) override {
    const MutexLock lock(mutex_);
    return files_.erase(path) == 1 ? absl::OkStatus() : Missing(path);
  }

  absl::StatusOr<std::unique_ptr<File>> OpenTemporary() override { return base_.OpenTemporary(); }
  absl::Status SyncDirectoryOf(const std::string&) override { return absl::OkStatus(); }
  absl::StatusOr<std::string> RealPath(const std::string& path) override { return path; }
  int64_t WallMicros() override { return base_.WallMicros(); }
  int64_t MonotonicMicros() override { return base_.MonotonicMicros(); }
  void SleepMicros(int64_t micros) override { base_.SleepMicros(micros); }
  uint64_t Random() override { return base_.Random(); }

 private:
  static absl::Status Missing(const std::string& path) {
    return Error(ErrorCode::kNotFound, "there is no file {}", path);
  }

  Env& base_;
  Mutex mutex_;
  std::map<std::string, std::shared_ptr<Shared>> files_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

std::unique_ptr<Env> NewMemoryEnv(Env& base) {
  return std::make_unique<PrivateEnv<Content, MemoryFile>>(base);
}

std::unique_ptr<Env> NewScratchEnv(Env& base) {
  return std::make_unique<PrivateEnv<File, ScratchFile>>(base);
}

}  // namespace minisql
