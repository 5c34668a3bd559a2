// printf(), as SQLite has it. It differs from C's: a tie rounds away from zero, digits past the
// 16th are zeros, "," groups thousands, "!" counts characters instead of bytes, and %q, %Q and %w
// quote for SQL.

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include "base/text/name.h"
#include "base/text/number.h"
#include "base/text/utf8.h"
#include "frontend/functions/conversion.h"
#include "frontend/functions/families.h"
#include "frontend/parser/quote.h"

namespace minisql::functions {
namespace {

constexpr int64_t kSignificantDigits = 16;
constexpr int64_t kSignificantDigitsWithBang = 26;

// One %...: flags, width, precision and conversion.
struct Spec {
  bool left = false;
  bool zeros = false;
  bool alternate = false;
  bool bang = false;
  bool thousands = false;
  std::string_view plus;  // What stands before a number that is not negative.
  int64_t width = 0;
  int64_t precision = -1;
  char conversion = '\0';

  bool is_one_of(std::string_view conversions) const {
    return conversions.find(conversion) != std::string_view::npos;
  }
};

// A finite number that is not negative, as d.ddd times a power of ten.
class Decimal {
 public:
  explicit Decimal(long double number) {
    char text[64];
    char* end = std::to_chars(text, std::end(text), number, std::chars_format::scientific, 40).ptr;
    char* mark = std::find(text, end, 'e');
    digits_.assign(1, text[0]).append(text + 2, mark);
    exponent_ = ParseIntPrefix({mark + 1, end});
  }

  // Rounded to `decimals` places. 2.675 is stored as 2.67499..., and users expect 2.68 all the
  // same.
  static Decimal Fixed(double number, int64_t decimals) {
    const bool has_spare_digits = number != 0 && decimals + std::ilogb(number) / 3 < 15;
    Decimal decimal(has_spare_digits ? number * (1 + 3e-16L) : number);
    decimal.Round(decimal.exponent_ + 1 + decimals);
    return decimal;
  }

  int64_t exponent() const { return exponent_; }

  // Keeps `count` digits.
  void Round(int64_t count) {
    if (count >= std::ssize(digits_)) return;
    const bool up = count >= 0 && digits_[count] >= '5';
    digits_.resize(std::max<int64_t>(count, 0));
    if (!up) return;
    while (digits_.ends_with('9')) digits_.pop_back();
    if (digits_.empty()) {
      digits_ = "1";
      ++exponent_;
    } else {
      ++digits_.back();
    }
  }

  // With the point after the digit whose power of ten is `unit`.
  std::string Text(int64_t unit, int64_t decimals, int64_t significant) const {
    std::string text;
    for (int64_t power = std::max(exponent_, unit); power >= unit - decimals; --power) {
      const int64_t at = exponent_ - power;
      text += at >= 0 && at < std::min(std::ssize(digits_), significant) ? digits_[at] : '0';
      if (power == unit) text += '.';
    }
    return text;
  }

 private:
  std::string digits_;
  int64_t exponent_;
};

std::string UnsignedFloatText(double number, const Spec& spec) {
  const char style = FoldCase(spec.conversion);
  int64_t decimals = spec.precision < 0 ? 6 : spec.precision;
  if (style == 'g' && decimals > 0) --decimals;
  Decimal decimal = style == 'f' ? Decimal::Fixed(number, decimals) : Decimal(number);
  if (style != 'f') decimal.Round(decimals + 1);
  const int64_t exponent = decimal.exponent();
  const bool scientific = style == 'e' || (style == 'g' && (exponent < -4 || exponent > decimals));
  if (style == 'g' && !scientific) decimals -= exponent;

  std::string text = decimal.Text(scientific ? exponent : 0, decimals,
                                  spec.bang ? kSignificantDigitsWithBang : kSignificantDigits);
  const bool drop_zeros = style == 'g' ? !spec.alternate : spec.bang;
  while (drop_zeros && text.ends_with('0')) text.pop_back();
  if (text.ends_with('.') && spec.bang) text += '0';
  if (text.ends_with('.') && !spec.alternate) text.pop_back();
  if (scientific) text += fmt::format("{}{:+03}", style == spec.conversion ? 'e' : 'E', exponent);
  return text;
}

std::string FormatFloat(double number, const Spec& spec) {
  std::string text(number < 0 ? "-" : spec.plus);
  if (std::isinf(number)) return text + "Inf";
  const std::string digits = UnsignedFloatText(std::abs(number), spec);
  if (spec.zeros && !spec.left) {
    text.append(std::max<int64_t>(spec.width - std::ssize(text) - std::ssize(digits), 0), '0');
  }
  return text + digits;
}

std::string FormatInt(int64_t number, const Spec& spec) {
  const char style = spec.conversion;
  const bool is_signed = style == 'd' || style == 'i';
  const bool negative = is_signed && number < 0;
  const uint64_t size = negative ? 0 - static_cast<uint64_t>(number) : number;
  std::string digits = style == 'x'   ? fmt::format("{:x}", size)
                       : style == 'X' ? fmt::format("{:X}", size)
                       : style == 'o' ? fmt::format("{:o}", size)
                                      : fmt::format("{}", size);
  std::string text(negative ? "-" : is_signed ? spec.plus : "");
  const int64_t least = std::max(spec.precision, spec.zeros ? spec.width - std::ssize(text) : 0);
  digits.insert(0, std::max<int64_t>(least - std::ssize(digits), 0), '0');
  const bool is_decimal = is_signed || style == 'u';
  if (spec.alternate && number != 0 && !is_decimal) {
    text += style == 'o' ? "0" : style == 'x' ? "0x" : "0X";
  }
  for (size_t i = 0; i < digits.size(); ++i) {
    if (spec.thousands && is_decimal && i > 0 && (digits.size() - i) % 3 == 0) text += ',';
    text += digits[i];
  }
  return text;
}

std::string FormatText(Value value, const Spec& spec, Arena* arena) {
  std::string_view text = ToText(value, arena);
  const char style = spec.conversion;
  if (style == 'c') {
    std::string repeated;
    const std::string_view character = FirstCharacters(text, 1).substr(0, 4);
    for (int64_t i = 0; i < std::max<int64_t>(spec.precision, 1); ++i) repeated += character;
    return repeated;
  }
  const bool quotes = style != 's' && style != 'z';
  if (quotes && value.is_null()) text = style == 'Q' ? "NULL" : "(NULL)";
  if (spec.precision >= 0 && spec.bang) {
    text = FirstCharacters(text, spec.precision);
  } else if (spec.precision >= 0) {
    size_t size = std::min<size_t>(spec.precision, text.size());
    while (size > 0 && size < text.size() && IsContinuationByte(text[size])) --size;
    text = text.substr(0, size);
  }
  if (!quotes || value.is_null()) return std::string(text);
  std::string quoted;
  AppendInQuotes(&quoted, text, style == 'w' ? '"' : '\'');
  return style == 'Q' ? quoted : quoted.substr(1, quoted.size() - 2);
}

class Formatter {
 public:
  Formatter(std::string_view format, Arguments arguments, Arena* arena)
      : format_(format), arguments_(arguments), arena_(arena) {}

  // As in SQLite, the text ends at a conversion that is not known.
  absl::StatusOr<std::string> Run() {
    std::string out;
    while (true) {
      const size_t percent = format_.find('%');
      if (percent == std::string_view::npos || percent + 1 == format_.size()) {
        return out.append(format_);
      }
      out.append(format_.substr(0, percent));
      format_.remove_prefix(percent + 1);
      const Spec spec = TakeSpec();
      RETURN_IF_ERROR(CheckResultSize(out.size() + spec.width));
      if (!spec.is_one_of("szqQw")) RETURN_IF_ERROR(CheckResultSize(std::abs(spec.precision)));
      const std::optional<std::string> field = Field(spec);
      if (!field) return out;
      const bool counts_characters = spec.bang || spec.conversion == 'c';
      const int64_t size = counts_characters ? CountCharacters(*field) : field->size();
      const std::string padding(std::max<int64_t>(spec.width - size, 0), ' ');
      out.append(spec.left ? *field : padding).append(spec.left ? padding : *field);
    }
  }

 private:
  bool Accept(char c) {
    if (!format_.starts_with(c)) return false;
    format_.remove_prefix(1);
    return true;
  }

  Value TakeArgument() { return next_ < arguments_.size() ? arguments_[next_++] : Value(); }

  // Any count past the limit is as good as another: the result is refused.
  int64_t TakeCount() {
    constexpr int64_t kPastLimit = kMaxRowBytes + 1;
    if (Accept('*')) return std::clamp(ToInt(TakeArgument()), -kPastLimit, kPastLimit);
    const std::string_view digits = format_.substr(0, format_.find_first_not_of("0123456789"));
    format_.remove_prefix(digits.size());
    return std::min(ParseIntPrefix(digits), kPastLimit);
  }

  Spec TakeSpec() {
    Spec spec;
    const std::string_view flags = format_.substr(0, format_.find_first_not_of("-0#!,+ "));
    format_.remove_prefix(flags.size());
    for (const char flag : flags) {
      spec.left |= flag == '-';
      spec.zeros |= flag == '0';
      spec.alternate |= flag == '#';
      spec.bang |= flag == '!';
      spec.thousands |= flag == ',';
      if (flag == '+' || flag == ' ') spec.plus = flag == '+' ? "+" : " ";
    }
    const int64_t width = TakeCount();
    spec.left |= width < 0;
    spec.width = std::abs(width);
    if (Accept('.')) spec.precision = std::abs(TakeCount());
    if (Accept('l')) Accept('l');
    if (!format_.empty()) {
      spec.conversion = format_.front();
      format_.remove_prefix(1);
    }
    return spec;
  }

  std::optional<std::string> Field(const Spec& spec) {
    if (spec.is_one_of("%")) return "%";
    if (spec.is_one_of("diuxXo")) return FormatInt(ToInt(TakeArgument()), spec);
    if (spec.is_one_of("feEgG")) return FormatFloat(ToFloat(TakeArgument()), spec);
    if (spec.is_one_of("szcqQw")) return FormatText(TakeArgument(), spec, arena_);
    return std::nullopt;
  }

  std::string_view format_;
  Arguments arguments_;
  size_t next_ = 0;
  Arena* arena_;
};

}  // namespace

Result Printf(Arguments arguments, FunctionContext& context) {
  if (arguments.empty() || arguments[0].is_null()) return Value();
  Formatter formatter(ToText(arguments[0], context.arena), arguments.subspan(1), context.arena);
  ASSIGN_OR_RETURN(const std::string text, formatter.Run());
  return TextResult(text, context);
}

double RoundToDecimals(double number, int decimals) {
  const std::string text =
      Decimal::Fixed(std::abs(number), decimals).Text(0, decimals, kSignificantDigits);
  return std::copysign(ToFloat(Value::Text(text)), number);
}

}  // namespace minisql::functions
