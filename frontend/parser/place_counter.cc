#include "frontend/parser/place_counter.h"

#include "base/text/utf8.h"
#include "frontend/parser/characters.h"

namespace minisql::syntax {

void PlaceCounter::Pass(std::string_view text) {
  if (text.empty()) return;
  size_t line_start = 0;
  if (!after_carriage_return_ && text.find('\r') == std::string_view::npos) {
    for (size_t at = 0; (at = text.find('\n', at)) != std::string_view::npos; ++line_) {
      line_start = ++at;
    }
  } else {
    for (size_t at = 0; at < text.size(); ++at) {
      if (IsLineEnd(text[at])) {
        line_ += text[at] == '\r' || !after_carriage_return_;
        line_start = at + 1;
      }
      after_carriage_return_ = text[at] == '\r';
    }
  }
  column_ = (line_start == 0 ? column_ : 1) + CountCharacters(text.substr(line_start));
}

}  // namespace minisql::syntax
