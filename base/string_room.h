// Lengthens a string without the zeroing that resize() does, which is 5% of a one-row statement.

#ifndef MINISQL_BASE_STRING_ROOM_H_
#define MINISQL_BASE_STRING_ROOM_H_

#include <string>

namespace minisql {

// Makes `text` as long as its capacity. The new bytes must be written before they are read.
void ExtendToCapacity(std::string& text);

}  // namespace minisql

#endif  // MINISQL_BASE_STRING_ROOM_H_
