#include "clients/files/encoding_advice.h"

#include <iconv.h>
#include <uchardet/uchardet.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "base/limits.h"
#include "base/text/utf8.h"

namespace minisql {
namespace {

constexpr size_t kSampleBytes = 16 * kKiB;
constexpr const char* kWestern = "windows-1252";

// Files that pass for the first are mostly written by Windows in the second, which has more.
constexpr std::pair<std::string_view, std::string_view> kUsualNames[] = {
    {"shift_jis", "cp932"},
    {"euc-kr", "cp949"},
    {"uhc", "cp949"},
    {"gb18030", "gbk"},
    {"iso-8859-1", "windows-1252"},
    {"iso-8859-9", "windows-1254"}};

bool IsHigh(char c) { return (c & 0x80) != 0; }

// Adds the lines that are not ASCII. A long one is cut at a space, which is part of no character.
void AddLines(std::string_view text, std::string* sample) {
  for (std::string_view rest = text; !rest.empty() && sample->size() < kSampleBytes;) {
    std::string_view line = rest.substr(0, rest.find(' ', kKiB));
    line = line.substr(0, line.find_first_of("\r\n"));
    if (std::ranges::any_of(line, IsHigh)) sample->append(line.substr(0, kSampleBytes)) += '\n';
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
  }
}

bool IsMostlyUtf8(std::string_view text) {
  size_t characters = 0;
  size_t faults = 0;
  while (!text.empty()) {
    const std::string_view valid = text.substr(0, ValidUtf8Prefix(text));
    characters += std::ranges::count_if(valid, [](char c) { return (c & 0xc0) == 0xc0; });
    faults += valid.size() < text.size();
    text.remove_prefix(std::min(text.size(), valid.size() + 1));
  }
  return characters >= 2 * faults;
}

// Curly quotes, dashes and the like, which say nothing of a language.
bool HasOnlyPunctuation(std::string_view text) {
  constexpr std::string_view kMarks = "\x80\x85\x91\x92\x93\x94\x95\x96\x97\x99\xa0\xa9\xae\xb0";
  return std::ranges::all_of(
      text, [&](char c) { return !IsHigh(c) || kMarks.find(c) != std::string_view::npos; });
}

// Western text has its accents one at a time; Chinese takes two high bytes for each character.
bool HasOnlyPairs(std::string_view text) {
  const auto high = [&](size_t i) { return i < text.size() && IsHigh(text[i]); };
  size_t paired = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    if (high(i) && !high(i + 1) && !high(i - 1)) return false;
    paired += high(i);
  }
  return paired >= 4;
}

// Nothing if the bytes are not valid in that encoding.
std::optional<std::string> Decode(std::string bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  std::string text(4 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  return in_left == 0 ? std::optional(text) : std::nullopt;
}

std::string Detect(const std::string& sample) {
  const std::unique_ptr<uchardet, void (*)(uchardet_t)> detector(uchardet_new(), uchardet_delete);
  uchardet_handle_data(detector.get(), sample.data(), sample.size());
  uchardet_data_end(detector.get());
  std::string name = absl::AsciiStrToLower(uchardet_get_charset(detector.get()));
  for (const auto& [detected, usual] : kUsualNames) {
    if (name == detected && Decode(sample, std::string(usual))) return std::string(usual);
  }
  return name;
}

std::string LikeliestEncoding(const std::string& sample) {
  if (HasOnlyPunctuation(sample)) return kWestern;
  std::string detected = Detect(sample);
  const auto text = detected.empty() ? std::nullopt : Decode(sample, detected);
  // A few bytes are too little for the detector.
  if (!text) return HasOnlyPairs(sample) && Decode(sample, "gbk") ? "gbk" : kWestern;
  return text == Decode(sample, kWestern) ? kWestern : detected;
}

}  // namespace

std::string EncodingAdvice(std::string_view faulty, std::string_view around) {
  std::string sample;
  const size_t fault = ValidUtf8Prefix(faulty);
  AddLines(faulty.substr(fault < kKiB ? 0 : faulty.rfind(' ', fault) + 1), &sample);
  // Only its whole lines count.
  around = around.substr(0, around.find_last_of("\r\n") + 1);
  around.remove_prefix(std::min(around.size(), around.find_first_of("\r\n")));
  const bool has_faulty = around.find(faulty) != std::string_view::npos;
  if (IsMostlyUtf8((has_faulty ? "" : sample).append(around))) {
    return "the text around it is, so mend this place; no --encoding would read both";
  }
  AddLines(around, &sample);
  return "name the file's encoding, probably --encoding " + LikeliestEncoding(sample);
}

}  // namespace minisql
