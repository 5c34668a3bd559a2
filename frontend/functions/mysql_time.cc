// MySQL's functions on dates and times: their parts, and sums and differences. All work in UTC, and
// give NULL for what they cannot read.

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/ascii.h"
#include "base/text/name.h"
#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"
#include "frontend/functions/moment.h"
#include "frontend/functions/mysql_moment.h"

namespace minisql::functions {
namespace {

using enum DataType;
using MaybeMoment = std::optional<MySqlMoment>;

// to_days('1970-01-01').
constexpr int64_t kDaysBeforeUnix = 719'528;
// No two dates are further apart, and a few such terms cannot overflow.
constexpr int64_t kFarMicros = int64_t{10'001} * 366 * kDayMicros;

int64_t Year(const MySqlMoment& m) { return m.year; }
int64_t Quarter(const MySqlMoment& m) { return (m.month + 2) / 3; }
int64_t Month(const MySqlMoment& m) { return m.month; }
int64_t WeekFromSunday(const MySqlMoment& m) { return m.is_real_date() ? m.WeekBy(0).number : 0; }
int64_t Day(const MySqlMoment& m) { return m.day; }
int64_t Hour(const MySqlMoment& m) { return m.hour(); }
int64_t Minute(const MySqlMoment& m) { return m.minute(); }
int64_t Second(const MySqlMoment& m) { return m.second(); }
int64_t Microsecond(const MySqlMoment& m) { return m.microsecond(); }
int64_t Weekday(const MySqlMoment& m) { return static_cast<int>(absl::GetWeekday(m.civil())); }
int64_t DayOfWeek(const MySqlMoment& m) { return (Weekday(m) + 1) % 7 + 1; }
int64_t DayOfYear(const MySqlMoment& m) { return absl::GetYearDay(m.civil()); }
int64_t WeekOfYear(const MySqlMoment& m) { return m.WeekBy(3).number; }
int64_t ToDays(const MySqlMoment& m) { return m.civil() - absl::CivilDay(1970) + kDaysBeforeUnix; }

// Either `months` or `micros` is zero.
struct Unit {
  std::string_view name;
  int64_t (*of)(const MySqlMoment&);
  int64_t months;
  int64_t micros;
};

// A unit such as DAY_MINUTE is a run of these.
constexpr Unit kUnits[] = {
    {"quarter", Quarter, 3, 0},
    {"week", WeekFromSunday, 0, 7 * kDayMicros},
    {"year", Year, 12, 0},
    {"month", Month, 1, 0},
    {"day", Day, 0, kDayMicros},
    {"hour", Hour, 0, kHourMicros},
    {"minute", Minute, 0, kMinuteMicros},
    {"second", Second, 0, kSecondMicros},
    {"microsecond", Microsecond, 0, 1},
};

absl::StatusOr<std::span<const Unit>> UnitsNamed(Value value, FunctionContext& context) {
  const std::string_view name = ToText(value, context.arena);
  const auto find = [](std::string_view word) {
    return std::ranges::find_if(kUnits,
                                [&](const Unit& unit) { return SameName(unit.name, word); });
  };
  const size_t bar = name.find('_');
  const Unit* first = find(name.substr(0, bar));
  const Unit* last = bar == std::string_view::npos ? first : find(name.substr(bar + 1));
  if (last != std::end(kUnits) &&
      (bar == std::string_view::npos ||
       (first < last && first >= find("year") && (first->months == 0) == (last->months == 0)))) {
    return std::span(first, last + 1);
  }
  return Error(ErrorCode::kInvalid, "\"{}\" is no unit of time, as DAY, MONTH and HOUR_MINUTE are",
               Excerpt(name));
}

struct Interval {
  // Gives false if that is too far for any date.
  bool Add(int64_t count, const Unit& unit) {
    const int64_t most = unit.months != 0 ? 10'001 * 12 : kFarMicros / unit.micros;
    if (count > most || count < -most) return false;
    months += count * unit.months;
    micros += count * unit.micros;
    return true;
  }

  int64_t months = 0;
  int64_t micros = 0;
  int decimals = 0;
};

std::optional<Interval> IntervalOfSeconds(Value amount) {
  const Value number = ToNumber(amount);
  const double micros = ToFloat(number) * kSecondMicros;
  if (std::abs(micros) > static_cast<double>(kFarMicros)) return std::nullopt;
  if (number.is_int()) return Interval{.micros = number.as_int() * kSecondMicros};
  Interval interval = {.micros = std::llround(micros), .decimals = 6};
  if (amount.is_number()) {
    for (int64_t rest = interval.micros; interval.decimals > 0 && rest % 10 == 0; rest /= 10)
      --interval.decimals;
  }
  return interval;
}

// In '1 2:03', any characters part the numbers, and those that are missing are the first.
std::optional<Interval> IntervalOf(Value amount, std::span<const Unit> units,
                                   FunctionContext& context) {
  Interval interval = {.decimals = units.back().micros == 1 ? 6 : 0};
  if (units.size() == 1) {
    if (units[0].micros == kSecondMicros) return IntervalOfSeconds(amount);
    return interval.Add(RoundedInt(amount), units[0]) ? std::optional(interval) : std::nullopt;
  }
  const std::string_view text = ToText(amount, context.arena);
  std::vector<std::string_view> numbers;
  for (auto at = text.begin();
       (at = std::find_if(at, text.end(), absl::ascii_isdigit)) != text.end();) {
    if (numbers.size() == units.size()) return std::nullopt;
    at = numbers.emplace_back(at, std::find_if_not(at, text.end(), absl::ascii_isdigit)).end();
  }
  const bool negative = text.find('-') == text.find_first_not_of(' ');
  for (size_t i = 0; i < numbers.size(); ++i) {
    const Unit& unit = units.last(numbers.size())[i];
    int ignored = 0;
    const int64_t count =
        unit.micros == 1 ? TakeFraction(&numbers[i], &ignored) : ParseIntPrefix(numbers[i]);
    if (!interval.Add(negative ? -count : count, unit)) return std::nullopt;
  }
  return interval;
}

// A day that the new month lacks becomes its last.
MaybeMoment Moved(MySqlMoment moment, const Interval& interval) {
  const int decimals = std::max(moment.decimals, interval.decimals);
  if (!moment.has_date) {
    if (interval.months != 0) return std::nullopt;
    return MySqlMoment::OfDuration(moment.micros + interval.micros, decimals);
  }
  const int64_t months = moment.year * 12 + moment.month - 1 + interval.months;
  if (!moment.is_real_date() || months < 0 || months / 12 > 9999) return std::nullopt;
  moment.year = static_cast<int>(months / 12);
  moment.month = static_cast<int>(months % 12 + 1);
  moment.day = std::min(moment.day, moment.days_in_month());
  return MySqlMoment::OfUnixMicros(moment.unix_micros() + interval.micros, decimals);
}

Result TextOf(const MaybeMoment& moment, FunctionContext& context) {
  return moment ? TextResult(moment->Text(), context) : Value();
}

// A date if it can be one, but '10:11:12' is a time.
MaybeMoment DateOrTime(Value value) {
  const bool has_colon = value.has_bytes() && value.bytes().find(':') != std::string_view::npos;
  return has_colon ? MySqlMoment::OfTime(value) : MySqlMoment::OfDate(value);
}

// The unit is the third argument, or else days.
template <int sign>
Result DateAdd(Arguments arguments, FunctionContext& context) {
  ASSIGN_OR_RETURN(const auto units,
                   UnitsNamed(arguments.size() > 2 ? arguments[2] : Value::Text("day"), context));
  const MaybeMoment start = DateOrTime(arguments[0]);
  std::optional<Interval> interval = IntervalOf(arguments[1], units, context);
  if (!start || !interval) return Value();
  interval->months *= sign;
  interval->micros *= sign;
  MaybeMoment end = Moved(*start, *interval);
  if (end) end->has_time = start->has_time || units.back().micros % kDayMicros != 0;
  return TextOf(end, context);
}

Result TimestampAdd(Arguments arguments, FunctionContext& context) {
  return DateAdd<1>(std::array{arguments[2], arguments[1], arguments[0]}, context);
}

// Counts whole units from the second argument to the third.
Result TimestampDiff(Arguments arguments, FunctionContext& context) {
  ASSIGN_OR_RETURN(const auto units, UnitsNamed(arguments[0], context));
  if (units.size() != 1)
    return Error(ErrorCode::kInvalid, "timestampdiff() counts in a single unit");
  const MaybeMoment from = MySqlMoment::OfRealDate(arguments[1]);
  const MaybeMoment to = MySqlMoment::OfRealDate(arguments[2]);
  if (!from || !to) return Value();
  if (units[0].months == 0)
    return Value::Int((to->unix_micros() - from->unix_micros()) / units[0].micros);
  int64_t months = (to->year - from->year) * 12 + to->month - from->month;
  const int64_t rest = (to->day - from->day) * kDayMicros + to->micros - from->micros;
  months += (months < 0 && rest > 0) - (months > 0 && rest < 0);
  return Value::Int(months / units[0].months);
}

Result DateDiff(Arguments arguments, FunctionContext&) {
  const MaybeMoment a = MySqlMoment::OfRealDate(arguments[0]);
  const MaybeMoment b = MySqlMoment::OfRealDate(arguments[1]);
  return a && b ? Value::Int(a->civil() - b->civil()) : Value();
}

// What is longer than any time becomes the longest.
Result DurationText(int64_t micros, int decimals, FunctionContext& context) {
  constexpr int64_t kLongest = 839 * kHourMicros - 1;
  return TextOf(MySqlMoment::OfDuration(std::clamp(micros, -kLongest, kLongest), decimals),
                context);
}

Result TimeDiff(Arguments arguments, FunctionContext& context) {
  const MaybeMoment a = MySqlMoment::OfTime(arguments[0]);
  const MaybeMoment b = MySqlMoment::OfTime(arguments[1]);
  if (!a || !b || a->has_date != b->has_date) return Value();
  return DurationText(a->unix_micros() - b->unix_micros(), std::max(a->decimals, b->decimals),
                      context);
}

Result Extract(Arguments arguments, FunctionContext& context) {
  ASSIGN_OR_RETURN(const auto units, UnitsNamed(arguments[0], context));
  const bool of_date = units.back().micros % kDayMicros == 0;
  MaybeMoment moment =
      of_date ? MySqlMoment::OfDate(arguments[1]) : MySqlMoment::OfTime(arguments[1]);
  if (!moment) return Value();
  const bool negative = moment->micros < 0;
  if (!moment->has_date) {
    moment->day = static_cast<int>(moment->hour() / 24);
    moment->micros %= kDayMicros;
  }
  int64_t digits = 0;
  for (const Unit& unit : units)
    digits = digits * (unit.micros == 1 ? kSecondMicros : 100) + unit.of(*moment);
  return Value::Int(negative ? -digits : digits);
}

template <MaybeMoment (*read)(Value), int64_t (*part)(const MySqlMoment&)>
constexpr ScalarFunction Part(std::string_view name) {
  return {name, 1, 1, {Gives<kInteger>, kAny}, [](Arguments arguments, FunctionContext&) -> Result {
            const MaybeMoment moment = read(arguments[0]);
            return moment ? Value::Int(part(*moment)) : Value();
          }};
}

template <bool with_year>
Result Week(Arguments arguments, FunctionContext&) {
  const MaybeMoment moment = MySqlMoment::OfRealDate(arguments[0]);
  if (!moment) return Value();
  const int64_t mode = arguments.size() > 1 ? RoundedInt(arguments[1]) : 0;
  const auto [year, number] = moment->WeekBy(with_year ? mode | 2 : mode);
  return Value::Int(with_year ? year * 100 + number : number);
}

Result LastDay(Arguments arguments, FunctionContext& context) {
  const MaybeMoment m = MySqlMoment::OfDate(arguments[0]);
  if (!m || m->month == 0) return Value();
  return TextOf(MySqlMoment{.year = m->year, .month = m->month, .day = m->days_in_month()},
                context);
}

Result DayAfter(absl::CivilDay start, int64_t days, FunctionContext& context) {
  if (days < 0 || days > kFarMicros / kDayMicros) return Value();
  MaybeMoment moment =
      MySqlMoment::OfUnixMicros((start + days - absl::CivilDay(1970)) * kDayMicros, 0);
  if (moment) moment->has_time = false;
  return TextOf(moment, context);
}

// MySQL counts no days in the year 0.
Result FromDays(Arguments arguments, FunctionContext& context) {
  const int64_t days = RoundedInt(arguments[0]);
  if (days < 366) return Value::Text("0000-00-00");
  return DayAfter(absl::CivilDay(0), days, context);
}

Result MakeDate(Arguments arguments, FunctionContext& context) {
  const int64_t year = RoundedInt(arguments[0]);
  const int64_t day = RoundedInt(arguments[1]);
  if (year < 0 || year > 9999 || day < 1) return Value();
  return DayAfter(absl::CivilDay(year < 100 ? YearOfTwoDigits(year) : year), day - 1, context);
}

Value Seconds(int64_t micros) {
  return micros % kSecondMicros == 0 ? Value::Int(micros / kSecondMicros)
                                     : Value::Float(static_cast<double>(micros) / kSecondMicros);
}

Result TimeToSec(Arguments arguments, FunctionContext&) {
  const MaybeMoment moment = MySqlMoment::OfTime(arguments[0]);
  return moment ? Seconds(moment->micros) : Value();
}

Result SecToTime(Arguments arguments, FunctionContext& context) {
  const std::optional<Interval> interval = IntervalOfSeconds(ToNumber(arguments[0]));
  return interval ? DurationText(interval->micros, interval->decimals, context) : Value();
}

Result UnixTimestamp(Arguments arguments, FunctionContext& context) {
  if (arguments.empty()) return Value::Int(MomentOf({}, context).value_or(Moment()).unix_seconds());
  const MaybeMoment moment = MySqlMoment::OfRealDate(arguments[0]);
  return moment && moment->unix_micros() >= 0 ? Seconds(moment->unix_micros()) : Value();
}

Result FromUnixTime(Arguments arguments, FunctionContext& context) {
  const std::optional<Interval> since = IntervalOfSeconds(ToNumber(arguments[0]));
  if (!since || since->micros < 0) return Value();
  ASSIGN_OR_RETURN(const Value text,
                   TextOf(MySqlMoment::OfUnixMicros(since->micros, since->decimals), context));
  if (arguments.size() == 1) return text;
  return DateFormat(std::array{text, arguments[1]}, context);
}

constexpr auto kDate = MySqlMoment::OfDate;
constexpr auto kRealDate = MySqlMoment::OfRealDate;
constexpr auto kTime = MySqlMoment::OfTime;

constexpr ScalarFunction kFunctions[] = {
    Part<kDate, Year>("year"),
    Part<kDate, Quarter>("quarter"),
    Part<kDate, Month>("month"),
    Part<kDate, Day>("day"),
    Part<kDate, Day>("dayofmonth"),
    Part<kRealDate, DayOfWeek>("dayofweek"),
    Part<kRealDate, DayOfYear>("dayofyear"),
    Part<kRealDate, Weekday>("weekday"),
    Part<kRealDate, WeekOfYear>("weekofyear"),
    Part<kRealDate, ToDays>("to_days"),
    Part<kTime, Hour>("hour"),
    Part<kTime, Minute>("minute"),
    Part<kTime, Second>("second"),
    Part<kTime, Microsecond>("microsecond"),
    {"adddate", 2, 3, {Gives<kText>, kAny}, UnlessNull<DateAdd<1>>},
    {"date_add", 3, 3, {Gives<kText>, kAny}, UnlessNull<DateAdd<1>>},
    {"date_sub", 3, 3, {Gives<kText>, kAny}, UnlessNull<DateAdd<-1>>},
    {"datediff", 2, 2, {Gives<kInteger>, kAny}, DateDiff},
    {"extract", 2, 2, {Gives<kInteger>, kText, kAny}, Extract},
    {"from_days", 1, 1, {Gives<kText>, kInteger}, UnlessNull<FromDays>},
    {"from_unixtime", 1, 2, {Gives<kText>, kNumber, kText}, UnlessNull<FromUnixTime>},
    {"last_day", 1, 1, {Gives<kText>, kAny}, LastDay},
    {"makedate", 2, 2, {Gives<kText>, kInteger}, UnlessNull<MakeDate>},
    {"sec_to_time", 1, 1, {Gives<kText>, kNumber}, UnlessNull<SecToTime>},
    {"subdate", 2, 3, {Gives<kText>, kAny}, UnlessNull<DateAdd<-1>>},
    {"time_to_sec", 1, 1, {Gives<kNumber>, kAny}, TimeToSec},
    {"timediff", 2, 2, {Gives<kText>, kAny}, TimeDiff},
    {"timestampadd", 3, 3, {Gives<kText>, kText, kAny}, UnlessNull<TimestampAdd>},
    {"timestampdiff", 3, 3, {Gives<kInteger>, kText, kAny}, TimestampDiff},
    {"unix_timestamp",
     0,
     1,
     {Gives<kNumber>, kAny},
     UnixTimestamp,
     ScalarFunction::Stability::kPerStatement},
    {"week", 1, 2, {Gives<kInteger>, kAny, kInteger}, Week<false>},
    {"yearweek", 1, 2, {Gives<kInteger>, kAny, kInteger}, Week<true>},
};

}  // namespace

Family MySqlTimeFunctions() { return kFunctions; }

}  // namespace minisql::functions
