// The one place where a user's file becomes UTF-8.

#ifndef MINISQL_CLIENTS_FILES_TEXT_READER_H_
#define MINISQL_CLIENTS_FILES_TEXT_READER_H_

#include <iconv.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "base/error.h"

namespace minisql {

// Text that arrives in chunks, which may be cut anywhere.
class TextSource {
 public:
  virtual ~TextSource() = default;
  // The next chunk, valid until the next call. It is empty only at the end.
  virtual absl::StatusOr<std::string_view> Read() = 0;
  // Why some of the text is not UTF-8, and what would help.
  virtual absl::Status EncodingError(std::string_view text) const;
};

// Text that is in memory already.
class StringSource final : public TextSource {
 public:
  explicit StringSource(std::string_view text, size_t chunk_bytes = std::string_view::npos)
      : rest_(text), chunk_bytes_(chunk_bytes) {}
  absl::StatusOr<std::string_view> Read() override;

 private:
  std::string_view rest_;
  size_t chunk_bytes_;
};

// Reads a file or a pipe. A byte-order mark settles the encoding and is dropped. Without one the
// encoding is the one named, or else UTF-16 if the first bytes look like it, or else UTF-8.
//
// Bytes that the encoding does not allow come out as invalid UTF-8, so that the caller, who knows
// the line and what can be skipped, finds them and asks EncodingError().
class TextReader final : public TextSource {
 public:
  struct Options {
    // A name that iconv knows, or empty.
    std::string encoding;
    // Ends a wait for input with kCancelled, if a signal sets it.
    const std::atomic<bool>* cancel = nullptr;
  };

  // Device and inode: the same for all names of a file.
  using Identity = std::pair<uint64_t, uint64_t>;

  static absl::Status CheckEncoding(const std::string& encoding);

  static absl::StatusOr<std::unique_ptr<TextReader>> Open(const std::string& path, Options options);
  static absl::StatusOr<std::unique_ptr<TextReader>> OpenStandardInput(Options options);
  ~TextReader() override;

  absl::StatusOr<std::string_view> Read() override;
  absl::Status EncodingError(std::string_view text) const override;

  // Whether Read() would return without waiting for a writer.
  bool ready() const;
  // Goes to the start. A pipe is copied to a temporary file, so call it before the first Read().
  absl::Status Rewind();

  // The share that has been read, or a negative number if the size is not known.
  double progress() const;
  Identity identity() const { return identity_; }
  // Empty for UTF-8. Known after the first Read().
  const std::string& encoding() const { return encoding_; }

 private:
  TextReader(int fd, std::string name, Options options);

  static absl::StatusOr<std::unique_ptr<TextReader>> Adopt(int fd, std::string name,
                                                           Options options);
  // Appends to `raw_`, or sets `at_end_`.
  absl::Status Fill();
  absl::Status ChooseEncoding();
  void Convert();
  absl::Status CopyToTemporaryFile();
  void CloseConverter();

  int fd_;
  const std::string name_;
  const Options options_;
  Identity identity_;
  bool regular_ = false;
  uint64_t size_ = 0;
  uint64_t position_ = 0;
  bool started_ = false;
  bool at_end_ = false;
  std::string encoding_;
  iconv_t converter_ = nullptr;  // Null for UTF-8.
  std::string raw_;              // Read, and not yet converted.
  std::string text_;
  // Made once, since a dump with blobs may have a fault in each statement.
  mutable std::string advice_;
};

// kNotFound or kIo for the `errno` of a failed attempt to `verb` a file.
absl::Status FileError(std::string_view verb, std::string_view path);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_TEXT_READER_H_
