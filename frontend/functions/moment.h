// SQLite's time values and their modifiers.

#ifndef MINISQL_FRONTEND_FUNCTIONS_MOMENT_H_
#define MINISQL_FRONTEND_FUNCTIONS_MOMENT_H_

#include <cstdint>
#include <optional>

#include "absl/time/civil_time.h"
#include "frontend/functions/function.h"

namespace minisql::functions {

// A time in the Gregorian calendar, from Julian day 0 to the end of the year 9999.
struct Moment {
  int64_t unix_millis = 0;
  bool shows_millis = false;  // The modifier 'subsec'.

  int64_t unix_seconds() const { return (unix_millis - millisecond()) / 1000; }
  int64_t millisecond() const { return (unix_millis % 1000 + 1000) % 1000; }
  absl::CivilSecond civil() const { return absl::CivilSecond(1970) + unix_seconds(); }
  double julian_day() const;
};

// The time value in the first argument, or now if there is none, changed by each modifier after it.
// Gives nothing if an argument is not understood or the result is out of range.
std::optional<Moment> MomentOf(Arguments arguments, FunctionContext& context);

}  // namespace minisql::functions

#endif  // MINISQL_FRONTEND_FUNCTIONS_MOMENT_H_
