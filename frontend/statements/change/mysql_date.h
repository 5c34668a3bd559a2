#ifndef MINISQL_FRONTEND_STATEMENTS_CHANGE_MYSQL_DATE_H_
#define MINISQL_FRONTEND_STATEMENTS_CHANGE_MYSQL_DATE_H_

#include <string_view>

#include "base/arena.h"
#include "base/value.h"

namespace minisql {

// MySQL reads '1962/2/18' as a date, and stores '1962-02-18 00:00:00' in a DATETIME. This gives the
// text that it would store in a column of `declared_type`, which sorts and compares as a date
// should. It drops no time of day, and leaves alone whatever is not such a date.
Value AsMySqlDate(Value value, std::string_view declared_type, Arena& arena);

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_CHANGE_MYSQL_DATE_H_
