#include "frontend/json/element.h"

#include "base/error_detail.h"
#include "base/text/utf8.h"
#include "frontend/json/syntax.h"

namespace minisql::json {
namespace {

const char* SkipString(const char* at) {
  for (++at; *at != '"'; ++at) {
    if (*at == '\\') ++at;
  }
  return at + 1;
}

// A number, true, false or null.
const char* SkipWord(const char* at, const char* limit) {
  while (at != limit && *at != ',' && *at != ']' && *at != '}' && !IsSpace(*at)) ++at;
  return at;
}

const char* SkipContainer(const char* at) {
  size_t depth = 0;
  do {
    if (*at == '"') {
      at = SkipString(at);
      continue;
    }
    depth += *at == '[' || *at == '{';
    depth -= *at == ']' || *at == '}';
    ++at;
  } while (depth > 0);
  return at;
}

const char* SkipValue(const char* at, const char* limit) {
  if (*at == '"') return SkipString(at);
  return *at == '[' || *at == '{' ? SkipContainer(at) : SkipWord(at, limit);
}

// Within a container, something always follows.
const char* SkipSpace(const char* at) {
  while (IsSpace(*at)) ++at;
  return at;
}

}  // namespace

absl::StatusOr<Element> Element::Parse(std::string_view text) {
  const Verdict verdict = CheckSyntax(text);
  if (verdict.is_valid) return Element(SkipSpace(text.data()), text.data() + text.size());
  if (verdict.is_too_deep) {
    return Error(ErrorCode::kLimit, "malformed JSON: it nests more than {} deep", kMaxDepth);
  }
  if (verdict.offset == text.size()) {
    return WithDetail(
        Fault::kMalformedJson, "",
        Error(ErrorCode::kInvalid, "malformed JSON: \"{}\" ends too soon", Excerpt(text, 30)));
  }
  return WithDetail(Fault::kMalformedJson, "",
                    Error(ErrorCode::kInvalid, "malformed JSON at character {}, near \"{}\"",
                          CountCharacters(text.substr(0, verdict.offset)) + 1,
                          Excerpt(text.substr(verdict.offset), 20)));
}

bool Element::IsValid(std::string_view text) { return CheckSyntax(text).is_valid; }

Kind Element::kind() const {
  switch (*start_) {
    case 'n':
      return Kind::kNull;
    case 't':
      return Kind::kTrue;
    case 'f':
      return Kind::kFalse;
    case '"':
      return Kind::kString;
    case '[':
      return Kind::kArray;
    case '{':
      return Kind::kObject;
    default:
      return Kind::kNumber;
  }
}

std::string_view Element::text() const { return {start_, SkipValue(start_, limit_)}; }

bool Children::Next() {
  at_ = SkipSpace(is_at_value_ ? SkipValue(at_, limit_) : at_);
  is_at_value_ = *at_ != ']' && *at_ != '}';
  if (!is_at_value_) return false;
  if (*at_ == ',') at_ = SkipSpace(at_ + 1);
  if (has_keys_) {
    const char* const after_key = SkipString(at_);
    key_ = {at_, after_key};
    at_ = SkipSpace(SkipSpace(after_key) + 1);
  }
  return true;
}

void Children::PassOver(const Children& finished) {
  at_ = finished.end() + 1;
  is_at_value_ = false;
}

size_t CountChildren(Element parent) {
  size_t count = 0;
  for (Children children(parent); children.Next();) ++count;
  return count;
}

void AppendCompact(std::string* out, std::string_view part) {
  const size_t before = out->size();
  out->resize(before + part.size());
  char* to = out->data() + before;
  bool is_in_string = false;
  for (const char *at = part.data(), *limit = at + part.size(); at != limit; ++at) {
    if (*at == '\\') {
      *to++ = *at++;
    } else {
      is_in_string ^= *at == '"';
    }
    *to = *at;
    // Outside strings, only white space is this low.
    to += is_in_string || static_cast<unsigned char>(*at) > ' ';
  }
  out->resize(to - out->data());
}

size_t CountNodes(std::string_view part) {
  const char* const limit = part.data() + part.size();
  size_t count = 0;
  for (const char* at = part.data(); at != limit;) {
    const bool is_filler = *at == ',' || *at == ':' || *at == ']' || *at == '}' || IsSpace(*at);
    count += !is_filler;
    at = is_filler || *at == '[' || *at == '{' ? at + 1 : SkipValue(at, limit);
  }
  return count;
}

}  // namespace minisql::json
