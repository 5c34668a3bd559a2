// CREATE TRIGGER.

#include <string>
#include <type_traits>
#include <variant>

#include "base/limits.h"
#include "frontend/parser/grammar.h"

namespace minisql::syntax {

void Grammar::ReadCreateTrigger(ast::CreateTrigger* trigger) {
  using Timing = ast::CreateTrigger::Timing;
  using Event = ast::CreateTrigger::Event;
  trigger->if_not_exists = AcceptIfNotExists();
  if (Peek().symbol == ".") {
    trigger->trigger.database = ReadName("a database name");
    Advance();
  }
  const Lexer mark = Mark();
  trigger->trigger.name = ReadName("a trigger name");
  if (AcceptWord("AFTER")) {
    trigger->timing = Timing::kAfter;
  } else if (AcceptWord("INSTEAD")) {
    ExpectWord("OF");
    trigger->timing = Timing::kInsteadOf;
  } else {
    AcceptWord("BEFORE");
  }
  if (Accept("UPDATE")) {
    trigger->event = Event::kUpdate;
    if (AcceptWord("OF"))
      trigger->columns =
          CommaList(kMaxColumns, "columns", [&] { return ReadName("a column name"); });
  } else if (Accept("DELETE")) {
    trigger->event = Event::kDelete;
  } else if (!Accept("INSERT")) {
    FailExpecting("INSERT, UPDATE or DELETE");
  }
  Expect("ON");
  trigger->table = ReadQualifiedName("a table name");
  if (AcceptWord("FOR")) {
    ExpectWord("EACH");
    if (IsWord("STATEMENT")) FailUnsupported("triggers FOR EACH STATEMENT are");
    ExpectWord("ROW");
  }
  in_trigger_ = true;
  if (Accept("WHEN")) trigger->when = ReadExpr();
  Expect("BEGIN");
  Items<ast::CreateTrigger::Step> steps;
  do {
    steps.push_back(ReadTriggerStep());
    Expect(";");
  } while (!failed() && !Accept("END"));
  trigger->steps = Keep(steps);
  RefuseParameters(trigger->trigger.name.span);
  constexpr std::string_view kStart = "CREATE TRIGGER ";
  trigger->sql = rules().keeps_typed_sql
                     ? TypedSql(kStart, trigger->trigger.name)
                     : KeepText(std::string(kStart).append(SqlSince(mark, rules().dialect)));
}

ast::CreateTrigger::Step Grammar::ReadTriggerStep() {
  using Step = ast::CreateTrigger::Step;
  if (!IsQueryOrChange()) {
    FailExpecting("SELECT, INSERT, UPDATE, DELETE or the trigger's END");
    return {};
  }
  Body body;
  ReadQueryOrChange(&body);
  return std::visit(
      []<typename T>(const T& step) {
        if constexpr (std::is_constructible_v<Step, T>) return Step(step);
        return Step();
      },
      body);
}

}  // namespace minisql::syntax
