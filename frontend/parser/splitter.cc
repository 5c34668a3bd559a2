// The scanner is a state machine that can stop at any byte.
//
// 1. `buffer_` holds the open piece from `start_`, and `at_` is the first byte not yet scanned.
// 2. A step that needs bytes which have not arrived consumes nothing and returns false. No step
//    looks further ahead than kLookahead, so no input is scanned more than a bounded number of
//    times.
// 3. A semicolon needs no look ahead: a statement is given out as soon as its last byte arrives.
// 4. `place_` is that of the byte at `counted_`.
// 5. The statement that gives the script's dialect away is scanned once more, by the new rules.

#include "frontend/parser/splitter.h"

#include <algorithm>
#include <array>
#include <string>
#include <utility>

#include "base/limits.h"
#include "base/text/name.h"
#include "base/text/utf8.h"
#include "frontend/parser/characters.h"
#include "frontend/parser/dialect_clues.h"
#include "frontend/parser/place_counter.h"

namespace minisql {
namespace {

using syntax::IsAscii;
using syntax::IsLetter;
using syntax::IsLineEnd;
using syntax::IsSpace;
using syntax::IsWordByte;

constexpr size_t kLookahead = 1024;
constexpr size_t kTooLongExcerptBytes = 60;
constexpr char32_t kFullWidthSemicolon = 0xff1b;

// The bytes that may start something other than a plain token.
constexpr std::array<bool, 256> kNotable = [] {
  std::array<bool, 256> notable{};
  for (const char c : std::string_view("'\"`[;-/#\\*")) notable[c] = true;
  std::fill(notable.begin() + 0x80, notable.end(), true);
  return notable;
}();

bool IsAnyOf(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(words, [&](std::string_view w) { return SameName(word, w); });
}

std::string_view Trim(std::string_view text) {
  while (!text.empty() && IsSpace(text.front())) text.remove_prefix(1);
  while (!text.empty() && IsSpace(text.back())) text.remove_suffix(1);
  return text;
}

// What follows DELIMITER is a word or a quoted text, and the rest of the line is ignored.
std::string_view DelimiterIn(std::string_view line) {
  line = Trim(line);
  if (line.starts_with('\'') || line.starts_with('"') || line.starts_with('`')) {
    return line.substr(1, line.find(line[0], 1) - 1);
  }
  return {line.begin(), std::ranges::find_if(line, IsSpace)};
}

// The ASCII quote that `character` stands in for, or NUL.
char QuoteMeantBy(char32_t character) {
  const std::optional<syntax::Lookalike> lookalike = syntax::LookalikeOf(character);
  return lookalike && (lookalike->ascii == "'" || lookalike->ascii == "\"") ? lookalike->ascii[0]
                                                                            : '\0';
}

// How much of `line` belongs to a string that a curly quote has opened. Its statement will be
// refused, so all that matters is to keep that string's semicolons and straight quotes harmless.
size_t SizeOfCurlyString(std::string_view line, char quote) {
  for (std::string_view rest = line; !rest.empty();) {
    if (QuoteMeantBy(TakeCharacter(&rest)) == quote) return line.size() - rest.size();
  }
  return line.find(quote) + 1;
}

}  // namespace

class Splitter::Scanner {
 public:
  Scanner(std::optional<Dialect> dialect, std::string delimiter)
      : delimiter_(std::move(delimiter)) {
    if (dialect) set_dialect(*dialect);
  }

  void Feed(std::string_view chunk) {
    if (open_ && at_ - start_ > kMaxStatementBytes + kLookahead) MarkTooLong();
    const size_t done = open_ && too_long_.empty() ? start_ : at_;
    CountUpTo(done);
    buffer_.erase(0, done);
    buffer_.append(chunk);
    start_ -= std::min(start_, done);
    at_ -= done;
    counted_ -= done;
  }

  void Finish() { finished_ = true; }

  std::optional<ScriptPiece> Next() {
    do {
      while (!ready_ && at_ < buffer_.size() && Step()) {
      }
      if (!ready_ && finished_) EndOfScript();
    } while (!ready_ && finished_ && at_ < buffer_.size());
    if (!std::exchange(ready_, false)) return std::nullopt;
    return piece_;
  }

  bool in_statement() const { return open_ || state_ == State::kBlockComment; }

  void Discard() {
    at_ = buffer_.size();
    Close();
  }

  void set_dialect(Dialect dialect) {
    Settle(dialect);
    heeds_headers_ = rules_->yields_to_dump_headers;
  }

  const std::string& delimiter() const { return delimiter_; }

 private:
  enum class State : uint8_t { kCode, kQuoted, kLineComment, kBlockComment, kCommand };
  enum class Command : uint8_t { kDot, kWord, kDelimiter };
  // How far a statement has shown itself to be CREATE TRIGGER ... BEGIN ...; END.
  enum class Trigger : uint8_t { kNo, kExplain, kMaybe, kHead, kBody, kAfterSemicolon, kAfterEnd };

  bool in_trigger_body() const {
    return trigger_ == Trigger::kBody || trigger_ == Trigger::kAfterSemicolon;
  }

  void Settle(Dialect dialect) {
    rules_ = &RulesOf(dialect);
    clues_.reset();
  }

  void HeedHeader(std::string_view comment) {
    const std::optional<Dialect> announced = DialectAnnouncedBy(comment);
    if (announced && heeds_headers_) Settle(*announced);
  }

  std::string_view rest() const { return std::string_view(buffer_).substr(at_); }
  char Peek(size_t ahead) const { return at_ + ahead < buffer_.size() ? buffer_[at_ + ahead] : 0; }
  bool Has(size_t count) const { return finished_ || at_ + count <= buffer_.size(); }

  // The bytes ahead up to the first that `ends`, or nothing if that may be yet to come.
  template <typename Predicate>
  std::optional<std::string_view> AheadUntil(Predicate ends, size_t most = kLookahead) const {
    const std::string_view ahead = rest().substr(0, most);
    const auto end = std::ranges::find_if(ahead, ends);
    if (end == ahead.end() && !Has(most)) return std::nullopt;
    return std::string_view(ahead.begin(), end);
  }
  std::optional<std::string_view> WordAhead() const {
    return AheadUntil([](char c) { return !IsWordByte(c); });
  }

  bool Step() {
    switch (state_) {
      case State::kCode:
        return open_ ? StepInStatement() : StepBetweenStatements();
      case State::kQuoted:
        return StepInQuotes();
      case State::kLineComment:
        while (at_ < buffer_.size() && !IsLineEnd(buffer_[at_])) ++at_;
        if (at_ < buffer_.size()) state_ = State::kCode;
        return true;
      case State::kBlockComment:
        return StepInBlockComment();
      case State::kCommand:
        return StepInCommand();
    }
    return false;
  }

  bool StepBetweenStatements() {
    const char c = Peek(0);
    if (IsSpace(c) || c == ';') {
      ++at_;
      return true;
    }
    if (IsLetter(c)) return StepAtFirstWord();
    if (c == '?') return OpenCommand(Command::kWord);
    if (c == '.' || c == '\\') {
      if (!Has(2)) return false;
      // \g and \G end a statement, even an empty one.
      if (c == '.' ? !syntax::IsDigit(Peek(1)) : FoldCase(Peek(1)) != 'g')
        return OpenCommand(Command::kDot);
    }
    if (c == '-' || c == '/' || c == '#') {
      const std::optional<bool> comment = OpenComment();
      if (!comment || *comment) return comment.has_value();
    }
    if (!IsAscii(c)) {
      size_t size = 0;
      const std::optional<char32_t> character = CharacterAhead(&size);
      if (!character) return false;
      if (syntax::IsWideSpace(*character, *rules_)) {
        at_ += size;
        return true;
      }
    }
    Open();
    return true;
  }

  bool StepAtFirstWord() {
    const std::optional<std::string_view> word = WordAhead();
    if (!word) return false;
    if (IsAnyOf(*word, {"help", "quit", "exit", "execfile", "source"})) {
      return OpenCommand(Command::kWord);
    }
    if (SameName(*word, "delimiter")) return OpenCommand(Command::kDelimiter);
    Open();
    if (delimiter_.empty() && IsAnyOf(*word, {"create", "explain"})) trigger_ = Trigger::kExplain;
    return true;
  }

  bool StepInStatement() {
    if (!delimiter_.empty()) {
      if (rest().starts_with(delimiter_)) return Emit(at_, delimiter_.size());
      if (delimiter_.starts_with(rest()) && !finished_) return false;
    } else if (trigger_ == Trigger::kNo) {
      while (!kNotable[static_cast<uint8_t>(buffer_[at_])]) {
        if (++at_ == buffer_.size()) return true;
      }
    } else if (IsWordByte(Peek(0))) {
      return StepAtTriggerWord();
    }

    const char c = Peek(0);
    if (c == '\'' || c == '"' || c == '`' || c == '[') {
      closer_ = c == '[' ? ']' : c;
      state_ = State::kQuoted;
    } else if (c == ';' && delimiter_.empty()) {
      if (!in_trigger_body()) return Emit(at_, 1);
      trigger_ = Trigger::kAfterSemicolon;
    } else if (c == '-' || c == '/' || c == '#') {
      const std::optional<bool> comment = OpenComment();
      if (!comment || *comment) return comment.has_value();
      if (c == '/' && Peek(1) == '*') {
        in_executable_comment_ = true;
        ++at_;
      }
    } else if (c == '*' && in_executable_comment_) {
      if (!Has(2)) return false;
      if (Peek(1) == '/') {
        in_executable_comment_ = false;
        ++at_;
      }
    } else if (c == '\\') {
      if (!Has(2)) return false;
      if (FoldCase(Peek(1)) == 'g') {
        piece_.vertical = Peek(1) == 'G';
        return Emit(at_, 2);
      }
    } else if (!IsAscii(c) && !rules_->names_take_any_character) {
      return StepAtNonAscii();
    }
    ++at_;
    return true;
  }

  bool StepAtTriggerWord() {
    const std::optional<std::string_view> word = WordAhead();
    if (!word) return false;
    const bool qualified = at_ > 0 && buffer_[at_ - 1] == '.';
    at_ += word->size();
    if (trigger_ == Trigger::kExplain) {
      if (SameName(*word, "create")) {
        trigger_ = Trigger::kMaybe;
      } else if (!IsAnyOf(*word, {"explain", "query", "plan", "analyze"})) {
        trigger_ = Trigger::kNo;
      }
    } else if (trigger_ == Trigger::kMaybe) {
      if (SameName(*word, "trigger")) {
        trigger_ = Trigger::kHead;
      } else if (!IsAnyOf(*word, {"temp", "temporary", "or", "replace"})) {
        trigger_ = Trigger::kNo;
      }
    } else if (trigger_ == Trigger::kHead) {
      if (SameName(*word, "begin") && !qualified) trigger_ = Trigger::kAfterSemicolon;
    } else {
      const bool ends = trigger_ == Trigger::kAfterSemicolon && SameName(*word, "end");
      trigger_ = ends ? Trigger::kAfterEnd : Trigger::kBody;
    }
    return true;
  }

  bool StepAtNonAscii() {
    size_t size = 0;
    const std::optional<char32_t> character = CharacterAhead(&size);
    if (!character) return false;
    if (*character == kFullWidthSemicolon) return Emit(at_ + size, 0);
    if (const char quote = QuoteMeantBy(*character); quote != '\0') {
      const std::optional<std::string_view> line = AheadUntil(IsLineEnd);
      if (!line) return false;
      size += SizeOfCurlyString(line->substr(size), quote);
    }
    at_ += size;
    return true;
  }

  std::optional<char32_t> CharacterAhead(size_t* size) const {
    std::string_view text = rest();
    const char32_t character = TakeCharacter(&text);
    *size = rest().size() - text.size();
    const bool may_be_cut = *size == 1 && !Has(4) && std::ranges::all_of(text, IsContinuationByte);
    if (may_be_cut) return std::nullopt;
    return character;
  }

  // Enters the comment that starts here, if one does. Gives nothing if it is too soon to tell.
  std::optional<bool> OpenComment() {
    const char c = Peek(0);
    if (c != '#' && !Has(2)) return std::nullopt;
    if (syntax::StartsLineComment(c, Peek(1), *rules_)) {
      if (!open_ && c == '-') {
        const std::optional<std::string_view> line = AheadUntil(IsLineEnd, 32);
        if (!line) return std::nullopt;
        HeedHeader(*line);
      }
      state_ = State::kLineComment;
      return true;
    }
    if (c != '/' || Peek(1) != '*') return false;
    const auto opening =
        AheadUntil([](char b) { return IsSpace(b) || b == ';'; }, syntax::kMaxOpeningBytes);
    if (!opening) return std::nullopt;
    if (syntax::ExecutableCommentOpening(*opening, *rules_) != 0) return false;
    if (!open_) {
      HeedHeader(*opening);
      SetPlaceOfPiece();  // For the error, should it never close.
    }
    at_ += 2;
    state_ = State::kBlockComment;
    return true;
  }

  bool StepInBlockComment() {
    const size_t end = buffer_.find("*/", at_);
    if (end == std::string::npos) {
      at_ = buffer_.size() - 1;  // The last byte may be the star.
      return false;
    }
    at_ = end + 2;
    state_ = State::kCode;
    return true;
  }

  // A doubled quote needs no care: it closes one string and opens the next.
  bool StepInQuotes() {
    if (rules_->backslash_escapes && (closer_ == '\'' || closer_ == '"')) {
      for (; at_ < buffer_.size() && buffer_[at_] != closer_; ++at_) {
        if (buffer_[at_] != '\\') continue;
        if (at_ + 1 == buffer_.size()) return false;
        ++at_;
      }
    } else {
      at_ = std::min(buffer_.find(closer_, at_), buffer_.size());
    }
    if (at_ == buffer_.size()) return true;
    ++at_;
    state_ = State::kCode;
    return true;
  }

  bool OpenCommand(Command command) {
    Open();
    piece_.kind = ScriptPiece::Kind::kCommand;
    state_ = State::kCommand;
    command_ = command;
    closer_ = '\0';
    may_open_quote_ = false;
    return true;
  }

  // Only a quote that starts an argument opens one, so that a bare path may hold an apostrophe.
  bool StepInCommand() {
    const char c = Peek(0);
    if (IsLineEnd(c) || (c == ';' && command_ == Command::kWord && closer_ == '\0')) {
      return EndCommand(1);
    }
    const bool was_quoted = closer_ != '\0';
    if (was_quoted) {
      if (c == closer_) closer_ = '\0';
    } else if (may_open_quote_ && (c == '\'' || c == '"')) {
      closer_ = c;
    }
    may_open_quote_ = IsSpace(c) || was_quoted;
    ++at_;
    return true;
  }

  bool EndCommand(size_t terminator_size) {
    Emit(at_, terminator_size);
    if (command_ != Command::kDelimiter || piece_.kind != ScriptPiece::Kind::kCommand) return true;
    const std::string_view delimiter = DelimiterIn(piece_.text.substr(std::size("delimiter") - 1));
    if (delimiter.empty() || delimiter.size() > kLookahead) {
      piece_.kind = ScriptPiece::Kind::kStatement;  // For the parser to refuse.
    } else {
      delimiter_ = delimiter == ";" ? "" : delimiter;
      ready_ = false;
    }
    return true;
  }

  void EndOfScript() {
    at_ = buffer_.size();
    if (state_ == State::kCommand) {
      EndCommand(0);
    } else if (open_) {
      const bool unclosed = in_trigger_body() && state_ != State::kQuoted;
      Emit(at_, 0);
      if (unclosed && piece_.kind == ScriptPiece::Kind::kStatement) {
        piece_.kind = ScriptPiece::Kind::kRefused;
        piece_.error = Error(ErrorCode::kSyntax,
                             "this trigger is never closed, so nothing after it was run; its last "
                             "statement needs a semicolon, and then END");
      }
    } else if (state_ == State::kBlockComment) {
      piece_.text = "/*";
      ready_ = !rules_->comments_may_stay_open;
      Close();
    }
  }

  void SetPlaceOfPiece() {
    CountUpTo(at_);
    piece_ = {.line = place_.line(), .column = place_.column(), .dialect = rules_->dialect};
  }

  void Open() {
    SetPlaceOfPiece();
    open_ = true;
    start_ = at_;
    too_long_.clear();
  }

  void Close() {
    open_ = false;
    in_executable_comment_ = false;
    state_ = State::kCode;
    trigger_ = Trigger::kNo;
  }

  // From here on the piece is only scanned for its end, and no longer kept.
  void MarkTooLong() {
    if (too_long_.empty()) too_long_ = Excerpt(buffer_.substr(start_, kTooLongExcerptBytes));
  }

  bool Emit(size_t end, size_t terminator_size) {
    if (end - start_ > kMaxStatementBytes) MarkTooLong();
    piece_.text = std::string_view(buffer_).substr(start_, end - start_);
    if (state_ != State::kQuoted) piece_.text = Trim(piece_.text);
    if (!too_long_.empty()) {
      piece_.kind = ScriptPiece::Kind::kRefused;
      piece_.error =
          Error(ErrorCode::kLimit,
                "the statement is longer than the limit of {} MiB; is a quote left open?",
                kMaxStatementBytes / kMiB);
      refused_ = std::move(too_long_);
      piece_.text = refused_;
    }
    ready_ = !piece_.text.empty();
    at_ = end + terminator_size;
    Close();
    if (ready_ && clues_ && piece_.kind == ScriptPiece::Kind::kStatement) WeighClues();
    return true;
  }

  void WeighClues() {
    const absl::StatusOr<std::optional<Dialect>> dialect = clues_->Weigh(piece_.text, piece_.line);
    if (!dialect.ok()) {
      piece_.kind = ScriptPiece::Kind::kInDoubt;
      piece_.error = dialect.status();
    } else if (*dialect) {
      Settle(**dialect);
      at_ = start_;
      ready_ = false;
    }
  }

  void CountUpTo(size_t end) {
    place_.Pass(std::string_view(buffer_).substr(counted_, end - counted_));
    counted_ = end;
  }

  std::string buffer_;
  size_t start_ = 0;
  size_t at_ = 0;
  bool finished_ = false;

  const DialectRules* rules_ = &RulesOf(Dialect::kStandard);
  // Until the dialect is settled.
  std::optional<syntax::DialectClues> clues_ = syntax::DialectClues();
  bool heeds_headers_ = true;
  std::string delimiter_;  // Empty for the semicolon.

  State state_ = State::kCode;
  Command command_ = Command::kDot;
  Trigger trigger_ = Trigger::kNo;
  char closer_ = '\0';
  bool may_open_quote_ = false;
  bool in_executable_comment_ = false;

  bool open_ = false;
  bool ready_ = false;
  ScriptPiece piece_;
  std::string too_long_;  // The start of the open piece, once it has passed the limit.
  std::string refused_;   // The same of the last such piece that was given out.

  size_t counted_ = 0;
  syntax::PlaceCounter place_;
};

Splitter::Splitter(std::optional<Dialect> dialect)
    : scanner_(std::make_unique<Scanner>(dialect, "")) {}
Splitter::Splitter(Splitter&&) noexcept = default;
Splitter& Splitter::operator=(Splitter&&) noexcept = default;
Splitter::~Splitter() = default;

void Splitter::Feed(std::string_view chunk) { scanner_->Feed(chunk); }
void Splitter::Finish() { scanner_->Finish(); }
std::optional<ScriptPiece> Splitter::Next() { return scanner_->Next(); }
bool Splitter::in_statement() const { return scanner_->in_statement(); }
void Splitter::Discard() { scanner_->Discard(); }
void Splitter::Restart(std::optional<Dialect> dialect) {
  scanner_ = std::make_unique<Scanner>(dialect, scanner_->delimiter());
}
void Splitter::set_dialect(Dialect dialect) { scanner_->set_dialect(dialect); }

}  // namespace minisql
