#include "clients/shell/completion.h"

#include <glob.h>

#include <algorithm>
#include <utility>

#include "base/text/name.h"
#include "clients/files/export.h"
#include "clients/shell/commands.h"
#include "clients/shell/statement_text.h"
#include "frontend/parser/parser.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

// With no table named yet, as after SELECT, the columns of so many tables are offered.
constexpr size_t kMaxTablesDescribed = 50;

std::string_view LastWord(std::string_view text) {
  return {std::find_if_not(text.rbegin(), text.rend(), IsWordByte).base(), text.end()};
}

bool Fits(std::string_view choice, std::string_view typed) {
  return SameName(choice.substr(0, typed.size()), typed);
}

void AddFiles(std::string_view typed, std::vector<std::string>* choices) {
  if (typed.find_first_of("*?[\\") != std::string_view::npos) return;
  glob_t found{};
  if (glob((std::string(typed) + "*").c_str(), GLOB_MARK | GLOB_TILDE, nullptr, &found) == 0) {
    choices->assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  }
  globfree(&found);
}

// Completion is a convenience: what cannot be listed is not offered.
std::vector<std::string> FirstColumnOf(Client& client, const std::string& sql) {
  std::vector<std::string> names;
  for (const auto& row : client.List(sql, 1).value_or(Client::TextRows())) names.push_back(row[0]);
  return names;
}

std::vector<std::string> SchemaNames(Client& client, std::string_view statement,
                                     std::string_view previous, std::string_view qualifier) {
  if (HasWord("use database", previous)) return FirstColumnOf(client, "SHOW DATABASES");
  const bool wants_index = HasWord("index tree", previous);
  std::vector<std::string> tables;
  std::vector<std::string> names;
  for (const SchemaObject& object : ListSchema(client).value_or(std::vector<SchemaObject>())) {
    if (object.type == "trigger") {
      if (SameName(previous, "trigger")) names.push_back(object.name);
      continue;
    }
    if (object.type != "index") tables.push_back(object.name);
    if (qualifier.empty() && (object.type != "index" || wants_index)) names.push_back(object.name);
  }
  if (wants_index || statement.starts_with('.') || statement.starts_with('\\') ||
      (qualifier.empty() && HasWord("from into join update table describe references", previous))) {
    return names;
  }
  // A qualifier that is no table's name is an alias of one that the statement names.
  for (const std::string_view text : {qualifier, statement}) {
    std::vector<std::string> named = tables;
    std::erase_if(named, [&](const std::string& table) { return !HasWord(text, table); });
    if (named.empty()) continue;
    tables = std::move(named);
    break;
  }
  tables.resize(std::min(tables.size(), kMaxTablesDescribed));
  for (const std::string& table : tables) {
    for (std::string& column : FirstColumnOf(client, "DESCRIBE " + QuoteName(table))) {
      names.push_back(std::move(column));
    }
  }
  return names;
}

void AddWords(Client& client, std::string_view before, std::string_view after,
              std::vector<std::string>* choices) {
  const std::string_view typed = LastWord(before);
  std::string_view head = before.substr(0, before.size() - typed.size());
  const std::string_view qualifier =
      head.ends_with('.') ? LastWord(head.substr(0, head.size() - 1)) : "";
  head = head.substr(0, head.find_last_not_of(" \t\n") + 1);
  if (head.empty()) {
    for (const Command& command : Commands()) {
      if (Fits(command.name, typed)) choices->emplace_back(command.name);
    }
  } else if (SameName(head, "pragma") ||
             (SameName(FirstWord(head), "pragma") && !qualifier.empty())) {
    for (std::string& name : FirstColumnOf(client, "PRAGMA pragma_list")) {
      if (Fits(name, typed)) choices->push_back(std::move(name));
    }
    return;
  } else {
    const std::string statement = std::string(head) + ' ' + std::string(after);
    for (const std::string& name : SchemaNames(client, statement, LastWord(head), qualifier)) {
      if (Fits(name, typed)) choices->push_back(QuoteName(name));
    }
  }
  const bool name_expected = !qualifier.empty() || before.starts_with('.') ||
                             before.starts_with('\\') ||
                             HasWord("from into join update describe use", LastWord(head));
  if (typed.empty() || (name_expected && !choices->empty()) || !qualifier.empty()) return;
  // A keyword takes the case in which it was begun.
  const bool lower = FoldName(typed) == typed;
  for (const std::string_view keyword : Keywords()) {
    if (Fits(keyword, typed)) choices->push_back(lower ? FoldName(keyword) : std::string(keyword));
  }
  // A function comes last: it would keep most words from completing at once.
  if (!choices->empty() || head.empty() || name_expected) return;
  for (const std::string& name : FirstColumnOf(client, "PRAGMA function_list")) {
    if (Fits(name, typed)) choices->push_back(name + '(');
  }
}

}  // namespace

Completions Complete(Client& client, std::string_view before, std::string_view after) {
  before.remove_prefix(before.rfind(';') + 1);
  before.remove_prefix(std::min(before.find_first_not_of(" \t\n"), before.size()));
  const std::string_view argument = before.substr(before.find_last_of(" '\"") + 1);
  const Command* command = FindCommand(FoldName(before.substr(0, before.find(' '))));
  const bool first_argument = std::count(before.begin(), before.end(), ' ') == 1;
  Completions completions{.typed = argument.size()};
  std::vector<std::string>& choices = completions.choices;
  if (before.starts_with('.') && argument.size() == before.size()) {
    for (const Command& other : Commands()) {
      if (Fits(other.name, before)) choices.emplace_back(other.name);
    }
  } else if (command != nullptr && first_argument && HasWord(command->usage, "FILE") &&
             command->name != ".tree" && command->name != ".dump") {
    AddFiles(argument, &choices);
  } else {
    completions.typed = LastWord(before).size();
    AddWords(client, before, after, &choices);
  }
  std::sort(choices.begin(), choices.end(), [](const auto& a, const auto& b) {
    return std::pair(FoldName(a), a) < std::pair(FoldName(b), b);
  });
  choices.erase(std::unique(choices.begin(), choices.end(), SameName), choices.end());
  return completions;
}

}  // namespace minisql
