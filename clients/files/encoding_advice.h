// What to tell a user whose file is not UTF-8.

#ifndef MINISQL_CLIENTS_FILES_ENCODING_ADVICE_H_
#define MINISQL_CLIENTS_FILES_ENCODING_ADVICE_H_

#include <string>
#include <string_view>

namespace minisql {

// The end of a message. `faulty` is the line or statement with the fault. `around` is more of the
// file, and may be cut anywhere.
std::string EncodingAdvice(std::string_view faulty, std::string_view around = {});

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_ENCODING_ADVICE_H_
