#include "clients/files/text_reader.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>

#include "base/limits.h"
#include "base/text/name.h"
#include "base/text/utf8.h"
#include "clients/files/encoding_advice.h"
#include "clients/files/output.h"

namespace minisql {
namespace {

using std::string_view_literals::operator""sv;

constexpr size_t kChunkBytes = 64 * kKiB;
constexpr char kNeverInUtf8 = '\xff';

struct Signature {
  std::string_view bytes;
  std::string_view meaning;
};

// UTF-32LE comes before UTF-16LE, whose mark it starts with.
constexpr Signature kByteOrderMarks[] = {
    {"\xef\xbb\xbf", ""},     {"\xff\xfe\0\0"sv, "UTF-32LE"}, {"\0\0\xfe\xff"sv, "UTF-32BE"},
    {"\xff\xfe", "UTF-16LE"}, {"\xfe\xff", "UTF-16BE"},
};

constexpr Signature kNotText[] = {
    {"PK\x03\x04", "a ZIP archive or a spreadsheet; unpack it, or save it as CSV"},
    {"\xd0\xcf\x11\xe0", "a spreadsheet; save it as CSV"},
    {"\x1f\x8b", "compressed with gzip; unpack it first"},
    {"\xfd\x37zXZ", "compressed with xz; unpack it first"},
    {"SQLite format 3\0"sv, "an SQLite database; make a store of it with: minisql convert"},
};

// Text that is mostly ASCII has a zero in every other byte in UTF-16.
std::string_view GuessUtf16(std::string_view start) {
  start = start.substr(0, 512);
  size_t zeros[2] = {0, 0};
  for (size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == '\0';
  const size_t enough = std::max<size_t>(2, start.size() / 8);
  if (zeros[1] >= enough && zeros[0] * 8 <= zeros[1]) return "UTF-16LE";
  if (zeros[0] >= enough && zeros[1] * 8 <= zeros[0]) return "UTF-16BE";
  return "";
}

absl::Status NotUtf8(std::string_view text, std::string_view advice) {
  const std::string_view rest = text.substr(ValidUtf8Prefix(text));
  return Error(ErrorCode::kEncoding, "byte 0x{:02X} is not UTF-8; {}",
               rest.empty() ? 0 : static_cast<uint8_t>(rest[0]), advice);
}

absl::StatusOr<iconv_t> OpenConverter(const std::string& encoding) {
  iconv_t converter =
      iconv_open("UTF-8", SameName(encoding, "latin-1") ? "latin1" : encoding.c_str());
  if (reinterpret_cast<intptr_t>(converter) != -1) return converter;
  return Error(ErrorCode::kEncoding, "the encoding \"{}\" is not known; `iconv -l` lists them",
               Excerpt(encoding));
}

}  // namespace

absl::Status FileError(std::string_view verb, std::string_view path) {
  const int error = errno;
  return Error(error == ENOENT ? ErrorCode::kNotFound : ErrorCode::kIo, "cannot {} {}: {}", verb,
               RepairUtf8(path), std::strerror(error));
}

absl::Status TextSource::EncodingError(std::string_view text) const {
  return NotUtf8(text, EncodingAdvice(text));
}

absl::StatusOr<std::string_view> StringSource::Read() {
  const std::string_view chunk = rest_.substr(0, chunk_bytes_);
  rest_.remove_prefix(chunk.size());
  return chunk;
}

absl::Status TextReader::CheckEncoding(const std::string& encoding) {
  ASSIGN_OR_RETURN(iconv_t converter, OpenConverter(encoding));
  iconv_close(converter);
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<TextReader>> TextReader::Open(const std::string& path,
                                                             Options options) {
  return Adopt(open(path.c_str(), O_RDONLY | O_CLOEXEC), path, std::move(options));
}

absl::StatusOr<std::unique_ptr<TextReader>> TextReader::OpenStandardInput(Options options) {
  return Adopt(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0), "standard input", std::move(options));
}

absl::StatusOr<std::unique_ptr<TextReader>> TextReader::Adopt(int fd, std::string name,
                                                              Options options) {
  if (fd < 0) return FileError("open", name);
  std::unique_ptr<TextReader> reader(new TextReader(fd, std::move(name), std::move(options)));
  struct stat info;
  if (fstat(fd, &info) != 0) return FileError("read", reader->name_);
  reader->identity_ = {info.st_dev, info.st_ino};
  reader->regular_ = S_ISREG(info.st_mode);
  reader->size_ = info.st_size;
  return reader;
}

TextReader::TextReader(int fd, std::string name, Options options)
    : fd_(fd), name_(std::move(name)), options_(std::move(options)) {}

TextReader::~TextReader() {
  CloseConverter();
  close(fd_);
}

void TextReader::CloseConverter() {
  if (converter_ != nullptr) iconv_close(std::exchange(converter_, nullptr));
}

bool TextReader::ready() const {
  pollfd input{.fd = fd_, .events = POLLIN};
  return regular_ || at_end_ || poll(&input, 1, 0) > 0;
}

double TextReader::progress() const {
  return regular_ && size_ > 0 ? static_cast<double>(position_) / static_cast<double>(size_) : -1;
}

absl::Status TextReader::Fill() {
  const size_t kept = raw_.size();
  while (true) {
    if (options_.cancel != nullptr && *options_.cancel) {
      return Error(ErrorCode::kCancelled, "reading {} was cancelled", name_);
    }
    // A signal always ends poll(), while read() would be restarted.
    pollfd input{.fd = fd_, .events = POLLIN};
    if (!regular_ && poll(&input, 1, -1) < 0 && errno == EINTR) continue;
    raw_.resize(kept + kChunkBytes);
    const ssize_t count = read(fd_, raw_.data() + kept, kChunkBytes);
    raw_.resize(kept + std::max<ssize_t>(count, 0));
    if (count >= 0) {
      position_ += count;
      at_end_ = count == 0;
      return absl::OkStatus();
    }
    if (errno != EINTR && errno != EAGAIN) return FileError("read", name_);
  }
}

absl::Status TextReader::ChooseEncoding() {
  // Four bytes hold any mark, but a pipe's writer may be waiting for the answer to a shorter line.
  while (raw_.size() < 4 && !at_end_ && !raw_.ends_with('\n')) RETURN_IF_ERROR(Fill());
  for (const Signature& format : kNotText) {
    if (raw_.starts_with(format.bytes)) {
      return Error(ErrorCode::kEncoding, "{} is not text in any encoding: it is {}", name_,
                   format.meaning);
    }
  }
  encoding_ = options_.encoding;
  if (encoding_.empty() || SameName(encoding_, "utf-16")) {
    if (const std::string_view guess = GuessUtf16(raw_); !guess.empty()) encoding_ = guess;
  }
  for (const Signature& mark : kByteOrderMarks) {
    if (!raw_.starts_with(mark.bytes)) continue;
    raw_.erase(0, mark.bytes.size());
    encoding_ = mark.meaning;
    break;
  }
  if (SameName(encoding_, "utf-8") || SameName(encoding_, "utf8")) encoding_.clear();
  if (!encoding_.empty()) {
    ASSIGN_OR_RETURN(converter_, OpenConverter(encoding_));
  }
  return absl::OkStatus();
}

void TextReader::Convert() {
  char* in = raw_.data();
  size_t in_left = raw_.size();
  char buffer[4 * kKiB];
  while (in_left > 0) {
    char* out = buffer;
    size_t out_left = sizeof buffer;
    const bool failed = iconv(converter_, &in, &in_left, &out, &out_left) == SIZE_MAX;
    const int error = errno;
    text_.append(buffer, out);
    if (!failed || error == E2BIG) continue;
    if (error == EINVAL && !at_end_) break;  // The rest of the character is still to come.
    // Skipping a whole code unit keeps what follows readable.
    const size_t unit = encoding_.starts_with("UTF-16")   ? 2
                        : encoding_.starts_with("UTF-32") ? 4
                                                          : 1;
    const size_t skipped = std::min(unit, in_left);
    text_.push_back(kNeverInUtf8);
    in += skipped;
    in_left -= skipped;
  }
  raw_.erase(0, raw_.size() - in_left);
  if (at_end_) {
    // Some converters hold a letter back in case an accent follows.
    char* out = buffer;
    size_t out_left = sizeof buffer;
    iconv(converter_, nullptr, nullptr, &out, &out_left);
    text_.append(buffer, out);
  }
}

absl::StatusOr<std::string_view> TextReader::Read() {
  if (!std::exchange(started_, true)) RETURN_IF_ERROR(ChooseEncoding());
  text_.clear();
  while (true) {
    if (converter_ == nullptr) {
      text_.swap(raw_);
    } else {
      Convert();
    }
    if (!text_.empty() || at_end_) return text_;
    RETURN_IF_ERROR(Fill());
  }
}

absl::Status TextReader::EncodingError(std::string_view text) const {
  if (encoding_.empty()) {
    if (advice_.empty()) advice_ = EncodingAdvice(text, text_);
    return NotUtf8(text, advice_);
  }
  return Error(ErrorCode::kEncoding,
               "these bytes are not valid in the encoding {}; name another with --encoding",
               encoding_);
}

absl::Status TextReader::CopyToTemporaryFile() {
  // One such as /dev/zero would fill the disk.
  if (struct stat info; fstat(fd_, &info) == 0 && S_ISCHR(info.st_mode) && isatty(fd_) == 0) {
    return Error(ErrorCode::kIo, "{} is a device, not a file or a pipe", name_);
  }
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::tmpfile(), std::fclose);
  if (file == nullptr) return FileError("make a temporary copy of", name_);
  Output copy(fileno(file.get()), "a temporary copy of " + name_);
  while (!at_end_) {
    RETURN_IF_ERROR(Fill());
    copy.text().swap(raw_);
    RETURN_IF_ERROR(copy.Drain());
  }
  if (dup3(fileno(file.get()), fd_, O_CLOEXEC) < 0) return FileError("read", name_);
  regular_ = true;
  size_ = position_;
  return absl::OkStatus();
}

absl::Status TextReader::Rewind() {
  if (!regular_) RETURN_IF_ERROR(CopyToTemporaryFile());
  if (lseek(fd_, 0, SEEK_SET) != 0) return FileError("read", name_);
  CloseConverter();
  raw_.clear();
  position_ = 0;
  started_ = at_end_ = false;
  return absl::OkStatus();
}

}  // namespace minisql
