// MySQL's functions that write and read a date by a format such as '%d/%m/%Y'.

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "base/text/name.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"
#include "frontend/functions/mysql_moment.h"

namespace minisql::functions {
namespace {

using enum DataType;

constexpr std::string_view kMonths[] = {"January",   "February", "March",    "April",
                                        "May",       "June",     "July",     "August",
                                        "September", "October",  "November", "December"};
constexpr std::string_view kWeekdays[] = {"Monday", "Tuesday",  "Wednesday", "Thursday",
                                          "Friday", "Saturday", "Sunday"};

bool IsAnyOf(char letter, std::string_view letters) {
  return letters.find(letter) != std::string_view::npos;
}

std::string_view OrdinalSuffix(int day) {
  constexpr std::string_view kSuffixes[] = {"th", "st", "nd", "rd"};
  return kSuffixes[day / 10 == 1 || day % 10 > 3 ? 0 : day % 10];
}

// What %`letter` stands for, or nothing if the moment lacks that.
std::optional<std::string> Field(char letter, const MySqlMoment& m) {
  if ((IsAnyOf(letter, "aWwjUuVvXx") && !m.is_real_date()) ||
      (IsAnyOf(letter, "bM") && m.month == 0)) {
    return std::nullopt;
  }
  const auto weekday = [&] { return static_cast<int>(absl::GetWeekday(m.civil())); };
  const auto two_digits = [](int64_t number) { return fmt::format("{:02}", number); };
  const int64_t hour_of_twelve = (m.hour() + 11) % 12 + 1;
  const char* half = m.hour() % 24 < 12 ? "AM" : "PM";
  // clang-format off
  switch (letter) {
    case 'a': return std::string(kWeekdays[weekday()].substr(0, 3));
    case 'b': return std::string(kMonths[m.month - 1].substr(0, 3));
    case 'c': return std::to_string(m.month);
    case 'D': return fmt::format("{}{}", m.day, OrdinalSuffix(m.day));
    case 'd': return two_digits(m.day);
    case 'e': return std::to_string(m.day);
    case 'f': return fmt::format("{:06}", m.microsecond());
    case 'H': return two_digits(m.hour());
    case 'h':
    case 'I': return two_digits(hour_of_twelve);
    case 'i': return two_digits(m.minute());
    case 'j': return fmt::format("{:03}", absl::GetYearDay(m.civil()));
    case 'k': return std::to_string(m.hour());
    case 'l': return std::to_string(hour_of_twelve);
    case 'M': return std::string(kMonths[m.month - 1]);
    case 'm': return two_digits(m.month);
    case 'p': return half;
    case 'r': return fmt::format("{:02}:{:02}:{:02} {}", hour_of_twelve, m.minute(), m.second(), half);
    case 'S':
    case 's': return two_digits(m.second());
    case 'T': return fmt::format("{:02}:{:02}:{:02}", m.hour(), m.minute(), m.second());
    case 'U': return two_digits(m.WeekBy(0).number);
    case 'u': return two_digits(m.WeekBy(1).number);
    case 'V': return two_digits(m.WeekBy(2).number);
    case 'v': return two_digits(m.WeekBy(3).number);
    case 'W': return std::string(kWeekdays[weekday()]);
    case 'w': return std::to_string((weekday() + 1) % 7);
    case 'X': return fmt::format("{:04}", m.WeekBy(2).year);
    case 'x': return fmt::format("{:04}", m.WeekBy(3).year);
    case 'Y': return fmt::format("{:04}", m.year);
    case 'y': return two_digits(m.year % 100);
    default: return std::string(1, letter);
  }
  // clang-format on
}

Result Write(const std::optional<MySqlMoment>& moment, std::string_view format,
             FunctionContext& context) {
  if (!moment || format.empty()) return Value();
  std::string text = moment->micros < 0 ? "-" : "";
  for (size_t at = 0; (at = format.find('%')) < format.size() - 1 && !format.empty();) {
    const std::optional<std::string> field = Field(format[at + 1], *moment);
    if (!field) return Value();
    text.append(format.substr(0, at)).append(*field);
    RETURN_IF_ERROR(CheckResultSize(text.size()));
    format.remove_prefix(at + 2);
  }
  return TextResult(text.append(format), context);
}

Result TimeFormat(Arguments arguments, FunctionContext& context) {
  std::optional<MySqlMoment> moment = MySqlMoment::OfTime(arguments[0]);
  if (moment) moment = MySqlMoment::OfDuration(moment->micros, 0);
  return Write(moment, ToText(arguments[1], context.arena), context);
}

template <char letter>
Result Name(Arguments arguments, FunctionContext& context) {
  const std::optional<MySqlMoment> moment = MySqlMoment::OfDate(arguments[0]);
  const std::optional<std::string> name = moment ? Field(letter, *moment) : std::nullopt;
  return name ? TextResult(*name, context) : Value();
}

// Reads one text for str_to_date(). Where the text ends early, the other fields are zero.
class DateReader {
 public:
  explicit DateReader(std::string_view text) : text_(text) {}

  bool Read(std::string_view format) {
    for (size_t i = 0; i < format.size(); ++i) {
      const bool is_field = format[i] == '%' && i + 1 < format.size();
      const char letter = format[i += is_field];
      if (is_field) {
        moment_.has_date |= IsAnyOf(letter, "abcjMmWwYy");
        moment_.has_time |= IsAnyOf(letter, "fHhIiklprSsT");
        if (letter == 'f') moment_.decimals = 6;
      }
      Skip(absl::ascii_isspace);
      if (text_.empty() || (!is_field && absl::ascii_isspace(letter))) continue;
      if (!(is_field ? ReadField(letter) : TakeWord({&letter, 1}))) return false;
    }
    return true;
  }

  std::optional<MySqlMoment> Finish() {
    if (of_twelve_ && (hour_ < 1 || hour_ > 12)) return std::nullopt;
    if (of_twelve_) hour_ = hour_ % 12 + (afternoon_ ? 12 : 0);
    if (hour_ > 23 || minute_ > 59 || second_ > 59 || moment_.month > 12 || moment_.day > 31)
      return std::nullopt;
    moment_.micros += hour_ * kHourMicros + minute_ * kMinuteMicros + second_ * kSecondMicros;
    if (day_of_year_ != 0) {
      const absl::CivilDay day(moment_.year, 1, day_of_year_);
      moment_.year = static_cast<int>(day.year());
      moment_.month = day.month();
      moment_.day = day.day();
    }
    if (!moment_.has_time) moment_.has_date = true;
    if (!moment_.has_date) moment_.micros += moment_.day * kDayMicros;
    if (moment_.month != 0 && moment_.day > moment_.days_in_month()) return std::nullopt;
    return moment_;
  }

 private:
  void Skip(bool (*is_skipped)(unsigned char)) {
    while (!text_.empty() && is_skipped(text_.front())) text_.remove_prefix(1);
  }

  bool TakeWord(std::string_view word) {
    return SameName(text_.substr(0, word.size()), word) && (text_.remove_prefix(word.size()), true);
  }

  bool TakeNumber(size_t most_digits, int* number) {
    const std::optional<int64_t> digits = TakeDigits(&text_, most_digits);
    *number = static_cast<int>(digits.value_or(0));
    return digits.has_value();
  }

  // The name's place from 1, or 0. Any start of it will do that fits no other.
  int TakeName(std::span<const std::string_view> names) {
    const std::string_view word(text_.begin(),
                                std::ranges::find_if_not(text_, absl::ascii_isalpha));
    const auto fits = [&](std::string_view name) {
      return SameName(name.substr(0, word.size()), word);
    };
    if (std::ranges::count_if(names, fits) != 1) return 0;
    text_.remove_prefix(word.size());
    return static_cast<int>(std::ranges::find_if(names, fits) - names.begin()) + 1;
  }

  bool TakeYear(size_t most_digits) {
    const size_t before = text_.size();
    if (!TakeNumber(most_digits, &moment_.year)) return false;
    if (before - text_.size() <= 2) moment_.year = YearOfTwoDigits(moment_.year);
    return true;
  }

  bool ReadField(char letter) {
    int ignored = 0;
    of_twelve_ |= IsAnyOf(letter, "hIl");
    // clang-format off
    switch (letter) {
      case 'Y': return TakeYear(4);
      case 'y': return TakeYear(2);
      case 'c': case 'm': return TakeNumber(2, &moment_.month);
      case 'b': case 'M': return (moment_.month = TakeName(kMonths)) != 0;
      case 'd': case 'e': return TakeNumber(2, &moment_.day);
      case 'D': return TakeNumber(2, &moment_.day) && (TakeWord(text_.substr(0, 2)), true);
      case 'j': return TakeNumber(3, &day_of_year_);
      case 'a': case 'W': return TakeName(kWeekdays) != 0;
      case 'w': return TakeNumber(1, &ignored);
      case 'H': case 'k': case 'h': case 'I': case 'l': return TakeNumber(2, &hour_);
      case 'i': return TakeNumber(2, &minute_);
      case 'S': case 's': return TakeNumber(2, &second_);
      case 'f': return moment_.micros = TakeFraction(&text_, &ignored), ignored != 0;
      case 'p': return of_twelve_ && ((afternoon_ = TakeWord("PM")) || TakeWord("AM"));
      case 'r': return Read("%I:%i:%S %p");
      case 'T': return Read("%H:%i:%S");
      case '.': return Skip(absl::ascii_ispunct), true;
      case '@': return Skip(absl::ascii_isalpha), true;
      case '#': return Skip(absl::ascii_isdigit), true;
      default: return false;
    }
    // clang-format on
  }

  std::string_view text_;
  MySqlMoment moment_ = {.has_date = false};
  int hour_ = 0;
  int minute_ = 0;
  int second_ = 0;
  int day_of_year_ = 0;
  bool of_twelve_ = false;
  bool afternoon_ = false;
};

Result StrToDate(Arguments arguments, FunctionContext& context) {
  const std::string_view format = ToText(arguments[1], context.arena);
  for (size_t at = 0; (at = format.find('%', at)) < format.size(); at += 2) {
    if (at + 1 < format.size() && IsAnyOf(format[at + 1], "UuVvXx")) {
      return Error(ErrorCode::kUnsupported,
                   "weeks in the format of str_to_date() are not supported");
    }
  }
  DateReader reader(ToText(arguments[0], context.arena));
  const std::optional<MySqlMoment> moment = reader.Read(format) ? reader.Finish() : std::nullopt;
  return moment ? TextResult(moment->Text(), context) : Value();
}

constexpr ScalarFunction kFunctions[] = {
    {"date_format", 2, 2, {Gives<kText>, kAny, kText}, DateFormat},
    {"dayname", 1, 1, {Gives<kText>, kAny}, Name<'W'>},
    {"monthname", 1, 1, {Gives<kText>, kAny}, Name<'M'>},
    {"str_to_date", 2, 2, {Gives<kText>, kText}, UnlessNull<StrToDate>},
    {"time_format", 2, 2, {Gives<kText>, kAny, kText}, TimeFormat},
};

}  // namespace

Result DateFormat(Arguments arguments, FunctionContext& context) {
  return Write(MySqlMoment::OfDate(arguments[0]), ToText(arguments[1], context.arena), context);
}

Family MySqlTimeFormatFunctions() { return kFunctions; }

}  // namespace minisql::functions
