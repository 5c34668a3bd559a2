// Dates and times as MySQL reads and writes them. They are text here, so a value's shape tells
// which of DATE, TIME and DATETIME it is.

#ifndef MINISQL_FRONTEND_FUNCTIONS_MYSQL_MOMENT_H_
#define MINISQL_FRONTEND_FUNCTIONS_MYSQL_MOMENT_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "absl/time/civil_time.h"
#include "base/value.h"

namespace minisql::functions {

inline constexpr int64_t kSecondMicros = 1'000'000;
inline constexpr int64_t kMinuteMicros = 60 * kSecondMicros;
inline constexpr int64_t kHourMicros = 60 * kMinuteMicros;
inline constexpr int64_t kDayMicros = 24 * kHourMicros;

struct MySqlMoment {
  // '2024-02-29', '24/2/29 13:05', 20240229130559 and the like. The month and the day may be zero.
  static std::optional<MySqlMoment> OfDate(Value value);
  // The same, but only a day that the calendar has.
  static std::optional<MySqlMoment> OfRealDate(Value value);
  // '13:05', '-100:00:00.5', '2 13:05' or 130559, or else a date.
  static std::optional<MySqlMoment> OfTime(Value value);
  // Gives nothing outside the years 0 to 9999.
  static std::optional<MySqlMoment> OfUnixMicros(int64_t micros, int decimals);
  // Gives nothing past 838:59:59.999999, either way.
  static std::optional<MySqlMoment> OfDuration(int64_t micros, int decimals);

  bool is_real_date() const { return month != 0 && day != 0; }
  absl::CivilDay civil() const { return absl::CivilDay(year, month, day); }
  int days_in_month() const { return (absl::CivilDay(year, month + 1, 1) - 1).day(); }
  int64_t unix_micros() const { return (civil() - absl::CivilDay(1970)) * kDayMicros + micros; }
  int64_t hour() const { return std::abs(micros) / kHourMicros; }
  int64_t minute() const { return std::abs(micros) / kMinuteMicros % 60; }
  int64_t second() const { return std::abs(micros) / kSecondMicros % 60; }
  int64_t microsecond() const { return std::abs(micros) % kSecondMicros; }

  struct Week {
    int64_t year;
    int64_t number;
  };
  // By one of the eight modes of week(). Requires: is_real_date().
  Week WeekBy(int64_t mode) const;

  std::string Text() const;

  bool has_date = true;
  bool has_time = false;
  int year = 0;
  int month = 0;
  int day = 0;
  int64_t micros = 0;  // Since midnight. Without a date, it may be negative or pass a day.
  int decimals = 0;    // How many the seconds show.
};

// For the readers of dates. Each removes what it reads from the front of `text`.

// From one to `most` digits, which is at most 18.
std::optional<int64_t> TakeDigits(std::string_view* text, size_t most);
// The digits after a point, as microseconds.
int64_t TakeFraction(std::string_view* text, int* decimals);

// 69 is 2069, and 70 is 1970.
constexpr int YearOfTwoDigits(int64_t year) {
  return static_cast<int>(year) + (year < 70 ? 2000 : 1900);
}

}  // namespace minisql::functions

#endif  // MINISQL_FRONTEND_FUNCTIONS_MYSQL_MOMENT_H_
