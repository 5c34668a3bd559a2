#include "frontend/functions/mysql_moment.h"

#include <fmt/core.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "base/text/number.h"

namespace minisql::functions {
namespace {

size_t CountDigits(std::string_view text) {
  return std::ranges::find_if_not(text, absl::ascii_isdigit) - text.begin();
}

bool Take(std::string_view* text, char c) {
  return text->starts_with(c) && (text->remove_prefix(1), true);
}

bool TakePunctuation(std::string_view* text) {
  return !text->empty() && absl::ascii_ispunct(text->front()) && Take(text, text->front());
}

void SkipSpaces(std::string_view* text) {
  while (Take(text, ' ')) {
  }
}

// A date that is a number has lost the zeros in front.
std::string DigitsOfDate(Value number) {
  std::string text =
      number.is_int() ? std::to_string(number.as_int()) : FloatText(number.as_float());
  const size_t count = CountDigits(text);
  if (count == 0) return "";
  return text.insert(0, count < 6 ? 6 - count : count > 8 && count < 12 ? 12 - count : 0, '0');
}

std::optional<MySqlMoment> ReadDate(std::string_view text) {
  SkipSpaces(&text);
  const size_t run = CountDigits(text);
  const bool compact = run >= 6;
  const size_t year_digits = !compact ? run : run == 8 || run >= 14 ? 4 : 2;
  if (year_digits > 4) return std::nullopt;
  int64_t fields[6] = {};
  size_t count = 0;
  for (; count < std::size(fields); ++count) {
    if (count == 3 && (text.starts_with(' ') || Take(&text, 'T'))) {
      SkipSpaces(&text);
    } else if (count > 0 && !TakePunctuation(&text) && !compact) {
      break;
    }
    const auto field = TakeDigits(&text, count == 0 ? year_digits : compact ? 2 : 4);
    if (!field) break;
    fields[count] = *field;
    if (compact && count == 2 && text.starts_with('.')) text = "";
  }
  const auto [year, month, day, hour, minute, second] = fields;
  if (count < 3 || month > 12 || day > 31 || hour > 23 || minute > 59 || second > 59)
    return std::nullopt;
  MySqlMoment moment = {
      .has_time = count > 3,
      .year = year_digits == 2 && year + month + day != 0 ? YearOfTwoDigits(year)
                                                          : static_cast<int>(year),
      .month = static_cast<int>(month),
      .day = static_cast<int>(day),
      .micros = hour * kHourMicros + minute * kMinuteMicros + second * kSecondMicros};
  if (month != 0 && day > moment.days_in_month()) return std::nullopt;
  if (count == 6 && Take(&text, '.')) moment.micros += TakeFraction(&text, &moment.decimals);
  return moment;
}

// Gives nothing for what is shaped as a date.
std::optional<MySqlMoment> ReadTime(std::string_view text) {
  constexpr size_t kMostDigits = 7;  // Of 8385959.
  SkipSpaces(&text);
  const bool negative = Take(&text, '-');
  const std::optional<int64_t> first = TakeDigits(&text, kMostDigits);
  if (!first) return std::nullopt;
  int64_t hour = *first;
  int64_t minute = 0;
  int64_t second = 0;
  const bool has_days = text.starts_with(' ') && CountDigits(text.substr(1)) != 0;
  if (has_days && Take(&text, ' ')) hour = 24 * hour + TakeDigits(&text, 2).value_or(0);
  if (Take(&text, ':')) {
    minute = TakeDigits(&text, 2).value_or(0);
    if (Take(&text, ':')) second = TakeDigits(&text, 2).value_or(0);
  } else if (!has_days) {
    second = hour % 100;
    minute = hour / 100 % 100;
    hour /= 10000;
  }
  int decimals = 0;
  int64_t micros = Take(&text, '.') ? TakeFraction(&text, &decimals) : 0;
  const bool goes_on = CountDigits(text) != 0 || TakePunctuation(&text);
  if (goes_on || minute > 59 || second > 59) return std::nullopt;
  micros += hour * kHourMicros + minute * kMinuteMicros + second * kSecondMicros;
  return MySqlMoment::OfDuration(negative ? -micros : micros, decimals);
}

}  // namespace

std::optional<int64_t> TakeDigits(std::string_view* text, size_t most) {
  const std::string_view digits = text->substr(0, CountDigits(text->substr(0, most)));
  if (digits.empty()) return std::nullopt;
  text->remove_prefix(digits.size());
  return ParseIntPrefix(digits);
}

int64_t TakeFraction(std::string_view* text, int* decimals) {
  const size_t count = CountDigits(*text);
  int64_t micros = 0;
  for (size_t i = 0; i < 6; ++i) micros = micros * 10 + (i < count ? (*text)[i] - '0' : 0);
  *decimals = static_cast<int>(std::min<size_t>(count, 6));
  text->remove_prefix(count);
  return micros;
}

std::optional<MySqlMoment> MySqlMoment::OfDate(Value value) {
  if (value.is_null()) return std::nullopt;
  if (value.has_bytes()) return ReadDate(value.bytes());
  const std::string digits = DigitsOfDate(value);
  return digits.starts_with("0000") && digits != "000000" ? std::nullopt : ReadDate(digits);
}

std::optional<MySqlMoment> MySqlMoment::OfRealDate(Value value) {
  const std::optional<MySqlMoment> moment = OfDate(value);
  return moment && moment->is_real_date() ? moment : std::nullopt;
}

std::optional<MySqlMoment> MySqlMoment::OfTime(Value value) {
  if (value.is_null()) return std::nullopt;
  const std::optional<MySqlMoment> time =
      value.has_bytes()
          ? ReadTime(value.bytes())
          : ReadTime(value.is_int() ? std::to_string(value.as_int()) : FloatText(value.as_float()));
  return time ? time : OfDate(value);
}

std::optional<MySqlMoment> MySqlMoment::OfUnixMicros(int64_t micros, int decimals) {
  const int64_t of_day = (micros % kDayMicros + kDayMicros) % kDayMicros;
  const absl::CivilDay civil = absl::CivilDay(1970) + (micros - of_day) / kDayMicros;
  if (civil.year() < 0 || civil.year() > 9999) return std::nullopt;
  return MySqlMoment{.has_time = true,
                     .year = static_cast<int>(civil.year()),
                     .month = civil.month(),
                     .day = civil.day(),
                     .micros = of_day,
                     .decimals = decimals};
}

std::optional<MySqlMoment> MySqlMoment::OfDuration(int64_t micros, int decimals) {
  if (std::abs(micros) >= 839 * kHourMicros) return std::nullopt;
  return MySqlMoment{.has_date = false, .has_time = true, .micros = micros, .decimals = decimals};
}

MySqlMoment::Week MySqlMoment::WeekBy(int64_t mode) const {
  const bool from_monday = (mode & 1) != 0;
  const bool spans_years = (mode & 2) != 0;
  // The first week is the first with four days in the year, or else the first that starts in it.
  const bool by_most_days = from_monday != ((mode & 4) != 0);
  const auto first_week_of = [&](int64_t y) {
    const absl::CivilDay within(y, 1, by_most_days ? 4 : 7);
    return within - (static_cast<int>(absl::GetWeekday(within)) + !from_monday) % 7;
  };
  int64_t owner = year;
  if (civil() < first_week_of(year)) {
    if (!spans_years) return {year, 0};
    --owner;
  } else if (spans_years && civil() >= first_week_of(year + 1)) {
    ++owner;
  }
  return {owner, (civil() - first_week_of(owner)) / 7 + 1};
}

std::string MySqlMoment::Text() const {
  std::string text = has_date ? fmt::format("{:04}-{:02}-{:02}", year, month, day) : "";
  if (!has_time) return text;
  text += fmt::format("{}{:02}:{:02}:{:02}",
                      has_date     ? " "
                      : micros < 0 ? "-"
                                   : "",
                      hour(), minute(), second());
  if (decimals != 0) text += fmt::format(".{:06}", microsecond()).substr(0, decimals + 1);
  return text;
}

}  // namespace minisql::functions
