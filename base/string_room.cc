// The one file that is compiled as C++23, for resize_and_overwrite().

#include "base/string_room.h"

#include <cstddef>

namespace minisql {

void ExtendToCapacity(std::string& text) {
  text.resize_and_overwrite(text.capacity(), [](char*, size_t size) { return size; });
}

}  // namespace minisql
