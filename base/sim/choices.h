#ifndef MINISQL_BASE_SIM_CHOICES_H_
#define MINISQL_BASE_SIM_CHOICES_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

namespace minisql::sim {

// Reads any bytes as a series of choices, so that a fuzzer's input and a property test's random
// bytes drive the same interpreter. Past their end every choice is zero.
class Choices {
 public:
  explicit Choices(std::span<const uint8_t> bytes) : bytes_(bytes) {}

  bool empty() const { return bytes_.empty(); }

  // A number from 0 to count - 1. It takes as few bytes as it can.
  uint64_t Below(uint64_t count) {
    uint64_t number = 0;
    for (uint64_t rest = count - 1; rest > 0 && !empty(); rest >>= 8) {
      number = number << 8 | bytes_.front();
      bytes_ = bytes_.subspan(1);
    }
    return number % count;
  }

  bool OneIn(uint64_t count) { return Below(count) == count - 1; }

  template <typename T, size_t kSize>
  const T& Among(const T (&options)[kSize]) {
    return options[Below(kSize)];
  }

  std::string Bytes(size_t size) {
    std::string bytes(size, '\0');
    for (char& byte : bytes) byte = static_cast<char>(Below(256));
    return bytes;
  }

 private:
  std::span<const uint8_t> bytes_;
};

}  // namespace minisql::sim

#endif  // MINISQL_BASE_SIM_CHOICES_H_
