// The date and time functions. moment.cc reads their arguments.

#include <string>

#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"
#include "frontend/functions/moment.h"

namespace minisql::functions {
namespace {

using enum DataType;

std::string DateText(const Moment& moment) {
  const absl::CivilSecond c = moment.civil();
  return fmt::format("{}{:04}-{:02}-{:02}", c.year() < 0 ? "-" : "", std::abs(c.year()), c.month(),
                     c.day());
}

std::string ClockText(const Moment& moment) {
  const absl::CivilSecond c = moment.civil();
  return fmt::format("{:02}:{:02}:{:02}", c.hour(), c.minute(), c.second());
}

std::string TimeText(const Moment& moment) {
  return ClockText(moment) +
         (moment.shows_millis ? fmt::format(".{:03}", moment.millisecond()) : "");
}

std::string DateTimeText(const Moment& moment) { return DateText(moment) + ' ' + TimeText(moment); }

// What strftime() writes for %`letter`, or nothing if there is no such field.
std::optional<std::string> Field(char letter, const Moment& moment) {
  const absl::CivilSecond c = moment.civil();
  const int since_monday = static_cast<int>(absl::GetWeekday(c));
  const int since_sunday = (since_monday + 1) % 7;
  const int day_of_year = absl::GetYearDay(c);
  const int hour_of_twelve = (c.hour() + 11) % 12 + 1;
  // An ISO week belongs to the year of its Thursday.
  const absl::CivilDay thursday = absl::CivilDay(c) + (3 - since_monday);
  const auto two_digits = [](int64_t number) { return fmt::format("{:02}", number); };
  // clang-format off
  switch (letter) {
    case 'd': return two_digits(c.day());
    case 'e': return fmt::format("{:2}", c.day());
    case 'f': return fmt::format("{:02}.{:03}", c.second(), moment.millisecond());
    case 'F': return DateText(moment);
    case 'G': return fmt::format("{:04}", thursday.year());
    case 'g': return two_digits(thursday.year() % 100);
    case 'H': return two_digits(c.hour());
    case 'I': return two_digits(hour_of_twelve);
    case 'j': return fmt::format("{:03}", day_of_year);
    case 'J': return fmt::format("{:.16g}", moment.julian_day());
    case 'k': return fmt::format("{:2}", c.hour());
    case 'l': return fmt::format("{:2}", hour_of_twelve);
    case 'm': return two_digits(c.month());
    case 'M': return two_digits(c.minute());
    case 'p': return c.hour() < 12 ? "AM" : "PM";
    case 'P': return c.hour() < 12 ? "am" : "pm";
    case 'R': return ClockText(moment).substr(0, 5);
    case 's': return std::to_string(moment.unix_seconds());
    case 'S': return two_digits(c.second());
    case 'T': return ClockText(moment);
    case 'u': return std::to_string(since_monday + 1);
    case 'U': return two_digits((day_of_year + 6 - since_sunday) / 7);
    case 'V': return two_digits((absl::GetYearDay(thursday) + 6) / 7);
    case 'w': return std::to_string(since_sunday);
    case 'W': return two_digits((day_of_year + 6 - since_monday) / 7);
    case 'Y': return fmt::format("{:04}", c.year());
    case '%': return "%";
    default: return std::nullopt;
  }
  // clang-format on
}

Result Strftime(Arguments arguments, FunctionContext& context) {
  const std::optional<Moment> moment = MomentOf(arguments.subspan(1), context);
  if (!moment || arguments[0].is_null()) return Value();
  std::string_view format = ToText(arguments[0], context.arena);
  std::string text;
  for (size_t at = 0; (at = format.find('%')) != std::string_view::npos;) {
    const auto field = at + 1 < format.size() ? Field(format[at + 1], *moment) : std::nullopt;
    if (!field) return Value();
    text.append(format.substr(0, at)).append(*field);
    RETURN_IF_ERROR(CheckResultSize(text.size()));
    format.remove_prefix(at + 2);
  }
  return TextResult(text.append(format), context);
}

template <std::string (*write)(const Moment&)>
Result AsText(Arguments arguments, FunctionContext& context) {
  const std::optional<Moment> moment = MomentOf(arguments, context);
  if (!moment) return Value();
  return TextResult(write(*moment), context);
}

Result JulianDay(Arguments arguments, FunctionContext& context) {
  const std::optional<Moment> moment = MomentOf(arguments, context);
  return moment ? Value::Float(moment->julian_day()) : Value();
}

// A modifier may be 'subsec'.
DataType TypeOfUnixEpoch(Types arguments) { return arguments.size() > 1 ? kNumber : kInteger; }

Result UnixEpoch(Arguments arguments, FunctionContext& context) {
  const std::optional<Moment> moment = MomentOf(arguments, context);
  if (!moment) return Value();
  return moment->shows_millis ? Value::Float(static_cast<double>(moment->unix_millis) / 1000)
                              : Value::Int(moment->unix_seconds());
}

// Any of them may be given 'now'.
constexpr auto kReadsClock = ScalarFunction::Stability::kPerStatement;

constexpr ScalarFunction kFunctions[] = {
    {"curdate", 0, 0, {Gives<kText>, kAny}, AsText<DateText>, kReadsClock},
    {"current_date", 0, 0, {Gives<kText>, kAny}, AsText<DateText>, kReadsClock},
    {"current_time", 0, 0, {Gives<kText>, kAny}, AsText<TimeText>, kReadsClock},
    {"current_timestamp", 0, 0, {Gives<kText>, kAny}, AsText<DateTimeText>, kReadsClock},
    {"curtime", 0, 0, {Gives<kText>, kAny}, AsText<TimeText>, kReadsClock},
    {"date", 0, kAnyNumber, {Gives<kText>, kAny, kText}, AsText<DateText>, kReadsClock},
    {"datetime", 0, kAnyNumber, {Gives<kText>, kAny, kText}, AsText<DateTimeText>, kReadsClock},
    {"julianday", 0, kAnyNumber, {Gives<kReal>, kAny, kText}, JulianDay, kReadsClock},
    {"now", 0, 0, {Gives<kText>, kAny}, AsText<DateTimeText>, kReadsClock},
    {"strftime", 1, kAnyNumber, {Gives<kText>, kText, kAny, kText}, Strftime, kReadsClock},
    {"sysdate", 0, 0, {Gives<kText>, kAny}, AsText<DateTimeText>, kReadsClock},
    {"time", 0, kAnyNumber, {Gives<kText>, kAny, kText}, AsText<TimeText>, kReadsClock},
    {"unixepoch", 0, kAnyNumber, {TypeOfUnixEpoch, kAny, kText}, UnixEpoch, kReadsClock},
    {"utc_date", 0, 0, {Gives<kText>, kAny}, AsText<DateText>, kReadsClock},
    {"utc_time", 0, 0, {Gives<kText>, kAny}, AsText<TimeText>, kReadsClock},
    {"utc_timestamp", 0, 0, {Gives<kText>, kAny}, AsText<DateTimeText>, kReadsClock},
};

}  // namespace

Family TimeFunctions() { return kFunctions; }

}  // namespace minisql::functions
