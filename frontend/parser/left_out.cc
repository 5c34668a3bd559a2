// What MiniSQL lacks. It is refused by name, or in a MySQL dump left out with a warning, since a
// refusal there would cost the user the dump's rows.

#include <string>

#include "base/text/utf8.h"
#include "frontend/parser/grammar.h"

namespace minisql::syntax {
namespace {

struct OtherObject {
  std::string_view word;
  std::string_view feature;
  bool is_in_dumps = false;
  std::string_view advice;
};

constexpr OtherObject kOtherObjects[] = {
    {"VIRTUAL", "virtual tables are"},
    {"MATERIALIZED", "materialized views are"},
    {"PROCEDURE", "stored procedures are", true},
    {"FUNCTION", "stored functions are", true},
    {"EVENT", "events are", true},
    {"SEQUENCE", "sequences are"},
    {"TYPE", "user-defined types are"},
    {"DOMAIN", "user-defined types are"},
    {"FULLTEXT", "full-text indexes are", true},
    {"SPATIAL", "spatial indexes are", true},
    {"ROLE", "roles are", true},
    {"USER", "CREATE, ALTER and DROP USER are", true, "users are the rows of the table sys"},
};

}  // namespace

void Grammar::Warn(std::string_view warning) {
  if (warning_.find(warning) != std::string_view::npos) return;
  warning_ = KeepText(warning_.empty() ? warning : fmt::format("{}; {}", warning_, warning));
}

void Grammar::LeaveOutOfDump(std::string_view feature) {
  if (!rules().leaves_out_table_features) return FailUnsupported(feature);
  Warn(fmt::format("{} not supported, and left out", feature));
}

void Grammar::SkipStatement() {
  while (!Is(TokenKind::kEnd) && !Is(";")) Advance();
}

// A routine's body has semicolons, and tokens that SQL lacks.
void Grammar::LeaveOutRoutine(std::string_view verb, std::string_view kind) {
  Accept("INDEX");
  AcceptIfNotExists();
  const ast::Name name = ReadQualifiedName("a name").name;
  if (failed()) return;
  Warn(fmt::format("{} {} {} is not supported, and left out", verb, kind, Excerpt(name.text)));
  left_out_ = true;
  FailUnsupported(kind);
}

bool Grammar::AcceptOtherObject(std::string_view verb) {
  const bool is_dump = rules().leaves_out_table_features;
  if (is_dump && verb == "ALTER" && Accept("DATABASE")) {
    if (!Is("DEFAULT") && !IsWord("CHARACTER")) ReadName("a database name");
    while (AcceptMySqlOption()) {
    }
    return true;
  }
  for (const OtherObject& object : kOtherObjects) {
    if (!IsWord(object.word)) continue;
    if (!is_dump || !object.is_in_dumps) {
      FailUnsupported(object.feature, object.advice);
    } else if (verb == "DROP") {
      // There is none to drop.
      SkipStatement();
    } else {
      Advance();
      LeaveOutRoutine(verb, object.word);
    }
    return true;
  }
  return false;
}

// One that is written as MiniSQL's are is kept.
bool Grammar::AcceptMySqlTrigger(bool has_definer) {
  if (!rules().leaves_out_table_features || !Is("TRIGGER")) return false;
  if (!has_definer) {
    Grammar trial = *this;
    ast::CreateTrigger trigger;
    trial.Advance();
    trial.ReadCreateTrigger(&trigger);
    if (!trial.failed()) return false;
  }
  Advance();
  LeaveOutRoutine("CREATE", "TRIGGER");
  return true;
}

bool Grammar::AcceptServerStatement() {
  const bool is_dump = rules().leaves_out_table_features;
  if (IsWord("GRANT") || IsWord("REVOKE")) {
    if (!is_dump) FailUnsupported("privileges (GRANT and REVOKE) are");
    const size_t start = offset();
    // What follows may hold a password.
    while (!Is(TokenKind::kEnd) && !Is(";") && !IsWord("IDENTIFIED")) Advance();
    Warn(fmt::format("privileges are not supported, and {} is left out",
                     Excerpt(TextOf(SpanFrom(start)))));
  } else if (!is_dump ||
             !(IsWord("FLUSH") || (Is("SHOW") && SameName(Peek().text(), "WARNINGS")))) {
    return false;
  }
  SkipStatement();
  return true;
}

}  // namespace minisql::syntax
