#ifndef MINISQL_FRONTEND_PARSER_DIALECT_H_
#define MINISQL_FRONTEND_PARSER_DIALECT_H_

#include <cstdint>

namespace minisql {

// MySQL's syntax is accepted in both dialects wherever it can mean nothing else. The dialect
// settles the rest: under kMySql a backslash in a string is an escape, "..." is always a string,
// and /*! ... */ holds SQL even without a version number.
enum class Dialect : uint8_t { kStandard, kMySql };

}  // namespace minisql

#endif  // MINISQL_FRONTEND_PARSER_DIALECT_H_
