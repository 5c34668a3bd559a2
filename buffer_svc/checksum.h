#ifndef MINISQL_BUFFER_SVC_CHECKSUM_H_
#define MINISQL_BUFFER_SVC_CHECKSUM_H_

#include <cstdint>
#include <string_view>

namespace minisql::buffer {

// XXH3, with the widest instructions that the processor has.
uint64_t Checksum(std::string_view bytes);

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_CHECKSUM_H_
