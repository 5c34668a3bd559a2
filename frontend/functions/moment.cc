#include "frontend/functions/moment.h"

#include <algorithm>
#include <cmath>
#include <ctime>
#include <string>
#include <utility>

#include "base/fork.h"
#include "base/text/name.h"
#include "base/text/number.h"
#include "frontend/functions/conversion.h"

namespace minisql::functions {
namespace {

constexpr int64_t kSecond = 1000;
constexpr int64_t kMinute = 60 * kSecond;
constexpr int64_t kHour = 60 * kMinute;
constexpr int64_t kDay = 24 * kHour;

// In milliseconds since 1970.
constexpr int64_t kJulianDayZero = -210'866'760'000'000;
constexpr int64_t kYear10000 = 253'402'300'800'000;

using Millis = std::optional<int64_t>;

int64_t MillisOf(absl::CivilSecond civil) { return (civil - absl::CivilSecond(1970)) * kSecond; }

Millis FromJulianMillis(double millis) {
  if (!(millis >= 0 && millis < kYear10000 - kJulianDayZero)) return std::nullopt;
  return static_cast<int64_t>(std::floor(millis + 0.5)) + kJulianDayZero;
}
Millis FromJulianDay(double day) { return FromJulianMillis(day * kDay); }
Millis FromUnixSeconds(double seconds) {
  return FromJulianMillis(seconds * kSecond - static_cast<double>(kJulianDayZero));
}

// Reads dates and times from the front of a text.
class TimeText {
 public:
  explicit TimeText(std::string_view text) : rest_(text) {}

  // YYYY-MM-DD, with or without a time.
  Millis Date() {
    const int sign = Accept('-') ? -1 : 1;
    int year = 0, month = 0, day = 0;
    if (!Digits(4, 0, 9999, &year) || !Accept('-') || !Digits(2, 1, 12, &month) || !Accept('-') ||
        !Digits(2, 1, 31, &day)) {
      return std::nullopt;
    }
    while (Accept('T') || AcceptSpace()) {
    }
    const Millis time = rest_.empty() ? 0 : Time();
    if (!time) return std::nullopt;
    return MillisOf(absl::CivilSecond(sign * year, month, day)) + *time;
  }

  // HH:MM, HH:MM:SS or HH:MM:SS.SSS, and perhaps a zone. Gives the time since midnight in UTC.
  Millis Time() {
    int hour = 0, minute = 0, second = 0;
    if (!Digits(2, 0, 24, &hour) || !Accept(':') || !Digits(2, 0, 59, &minute)) return std::nullopt;
    double fraction = 0;
    if (Accept(':')) {
      if (!Digits(2, 0, 59, &second)) return std::nullopt;
      const std::string_view digits = rest_.substr(0, rest_.find_first_not_of("0123456789", 1));
      if (digits.starts_with('.') && digits.size() > 1) {
        fraction = ToFloat(Value::Text(digits));
        rest_.remove_prefix(digits.size());
      }
    }
    const Millis zone = Zone();
    if (!zone) return std::nullopt;
    // Rounding must not carry into the second, from where it could reach the year.
    const int64_t millis = std::min<int64_t>(std::llround(fraction * kSecond), kSecond - 1);
    return hour * kHour + minute * kMinute + second * kSecond + millis - *zone;
  }

  bool has_zone() const { return has_zone_; }

 private:
  // Z, +HH:MM, -HH:MM or nothing, up to the end of the text.
  Millis Zone() {
    while (AcceptSpace()) {
    }
    int hour = 0, minute = 0;
    const int sign = Accept('-') ? -1 : Accept('+') ? 1 : 0;
    if (sign != 0 && !(Digits(2, 0, 14, &hour) && Accept(':') && Digits(2, 0, 59, &minute))) {
      return std::nullopt;
    }
    has_zone_ = sign != 0 || Accept('Z') || Accept('z');
    while (AcceptSpace()) {
    }
    return rest_.empty() ? Millis(sign * (hour * kHour + minute * kMinute)) : std::nullopt;
  }

  bool Accept(char c) {
    if (!rest_.starts_with(c)) return false;
    rest_.remove_prefix(1);
    return true;
  }
  bool AcceptSpace() { return Accept(' ') || Accept('\t') || Accept('\n') || Accept('\r'); }

  bool Digits(size_t count, int least, int most, int* number) {
    const std::string_view digits = rest_.substr(0, count);
    if (digits.size() < count || digits.find_first_not_of("0123456789") != std::string_view::npos) {
      return false;
    }
    rest_.remove_prefix(count);
    *number = static_cast<int>(ParseIntPrefix(digits));
    return *number >= least && *number <= most;
  }

  std::string_view rest_;
  bool has_zone_ = false;
};

// How far the process's time zone is ahead of UTC at that time.
int64_t LocalOffset(int64_t unix_millis) {
  const std::time_t seconds = unix_millis / kSecond;
  std::tm local = {};
  const ForkBarrier barrier;  // A child would inherit the lock on the time zone.
  return localtime_r(&seconds, &local) == nullptr ? 0 : local.tm_gmtoff * kSecond;
}

// '+3 days'. Months and years move the calendar, and their fractions count 30 and 365 days.
Millis AddAmount(const Moment& moment, std::string_view modifier) {
  struct Unit {
    std::string_view name;
    int64_t millis;
    int64_t months;
  };
  constexpr Unit kUnits[] = {{"second", kSecond, 0},  {"minute", kMinute, 0},
                             {"hour", kHour, 0},      {"day", kDay, 0},
                             {"month", 30 * kDay, 1}, {"year", 365 * kDay, 12}};
  const size_t space = modifier.find(' ');
  const size_t name_start = modifier.find_first_not_of(' ', space);
  if (name_start == std::string_view::npos) return std::nullopt;
  const Value number = ParseNumber(modifier.substr(0, space));
  std::string_view name = modifier.substr(name_start);
  if (name.ends_with('s')) name.remove_suffix(1);
  for (const Unit& unit : kUnits) {
    if (unit.name != name || number.is_null()) continue;
    double amount = ToFloat(number);
    if (std::abs(amount) * unit.millis > 2.0 * (kYear10000 - kJulianDayZero)) return std::nullopt;
    int64_t millis = moment.unix_millis;
    if (unit.months != 0) {
      const absl::CivilSecond c = moment.civil();
      const int64_t month = c.month() + static_cast<int64_t>(amount) * unit.months;
      millis =
          MillisOf(absl::CivilSecond(c.year(), month, c.day(), c.hour(), c.minute(), c.second())) +
          moment.millisecond();
      amount -= std::trunc(amount);
    }
    return millis + std::llround(amount * unit.millis);
  }
  return std::nullopt;
}

// '+01:30'.
Millis AddTime(const Moment& moment, std::string_view modifier) {
  const bool negative = modifier.starts_with('-');
  if (negative || modifier.starts_with('+')) modifier.remove_prefix(1);
  const Millis time = TimeText(modifier).Time();
  if (!time) return std::nullopt;
  const int64_t within_day = (*time + kDay) % kDay;
  return moment.unix_millis + (negative ? -within_day : within_day);
}

// 'weekday 0' moves on to the next Sunday, unless it is one.
Millis NextWeekday(const Moment& moment, std::string_view number_text) {
  const Value number = ParseNumber(number_text);
  const std::optional<int64_t> wanted = ExactInt(ToFloat(number));
  if (number.is_null() || !wanted || *wanted < 0 || *wanted > 6) return std::nullopt;
  const int today = static_cast<int>(absl::GetWeekday(moment.civil())) + 1;  // Monday is 1.
  return moment.unix_millis + (*wanted - today + 7) % 7 * kDay;
}

enum class Zone : uint8_t { kUnstated, kUtc, kLocal };

Millis Modify(const Moment& moment, std::string_view modifier, Zone* zone) {
  const int64_t millis = moment.unix_millis;
  if (modifier == "start of day") return MillisOf(absl::CivilDay(moment.civil()));
  if (modifier == "start of month") return MillisOf(absl::CivilMonth(moment.civil()));
  if (modifier == "start of year") return MillisOf(absl::CivilYear(moment.civil()));
  if (modifier.starts_with("weekday ")) return NextWeekday(moment, modifier.substr(8));
  if (modifier == "localtime") {
    return std::exchange(*zone, Zone::kLocal) == Zone::kLocal ? millis
                                                              : millis + LocalOffset(millis);
  }
  if (modifier == "utc") {
    if (std::exchange(*zone, Zone::kUtc) == Zone::kUtc) return millis;
    return millis - LocalOffset(millis - LocalOffset(millis));
  }
  if (modifier.find(':') != std::string_view::npos) return AddTime(moment, modifier);
  return AddAmount(moment, modifier);
}

int64_t Now(FunctionContext& context) {
  context.saw_clock = true;
  if (context.now_micros == 0) context.now_micros = context.env->WallMicros();
  return context.now_micros / 1000;
}

Millis FromText(std::string_view text, FunctionContext& context, Zone* zone) {
  if (SameName(text, "now")) return Now(context);
  TimeText date(text);
  TimeText time(text);
  Millis millis = date.Date();
  if (!millis) {
    millis = time.Time();
    if (millis) *millis += MillisOf(absl::CivilSecond(2000));
  }
  if (date.has_zone() || time.has_zone()) *zone = Zone::kUtc;
  return millis;
}

// A number is a Julian day, unless the first modifier says otherwise; that one is then removed.
Millis FromNumber(double number, Arguments* modifiers) {
  const std::string first = modifiers->empty() || !modifiers->front().has_bytes()
                                ? ""
                                : FoldName(modifiers->front().bytes());
  if (first != "unixepoch" && first != "julianday" && first != "auto") return FromJulianDay(number);
  *modifiers = modifiers->subspan(1);
  const bool is_unix = first == "unixepoch" || (first == "auto" && !FromJulianDay(number));
  return is_unix ? FromUnixSeconds(number) : FromJulianDay(number);
}

}  // namespace

double Moment::julian_day() const {
  return static_cast<double>(unix_millis - kJulianDayZero) / kDay;
}

std::optional<Moment> MomentOf(Arguments arguments, FunctionContext& context) {
  if (arguments.empty()) return Moment{Now(context)};
  const Value start = arguments[0];
  const Value number = start.has_bytes() ? ParseNumber(start.bytes()) : start;
  Arguments modifiers = arguments.subspan(1);
  Zone zone = Zone::kUnstated;
  Millis millis = number.is_number() ? FromNumber(ToFloat(number), &modifiers)
                                     : FromText(ToText(start, context.arena), context, &zone);
  bool shows_millis = false;
  for (size_t i = 0; millis && i < modifiers.size(); ++i) {
    const std::string modifier = FoldName(ToText(modifiers[i], context.arena));
    if (modifier == "subsec" || modifier == "subsecond") {
      shows_millis = true;
    } else if (modifier != "auto" || i != 0 || number.is_number()) {
      millis = Modify({*millis}, modifier, &zone);
    }
  }
  if (!millis || *millis < kJulianDayZero || *millis >= kYear10000) return std::nullopt;
  return Moment{*millis, shows_millis};
}

}  // namespace minisql::functions
