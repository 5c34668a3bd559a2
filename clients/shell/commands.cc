#include "clients/shell/commands.h"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/text/name.h"
#include "base/text/utf8.h"
#include "clients/files/export.h"
#include "clients/shell/file_commands.h"
#include "clients/shell/help.h"
#include "clients/shell/shell.h"
#include "frontend/functions/pattern.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

// The first name of each format is its own; the others are sqlite3's.
constexpr std::pair<std::string_view, Format> kModes[] = {
    {"table", Format::kTable},       {"csv", Format::kCsv},       {"json", Format::kJson},
    {"line", Format::kLine},         {"list", Format::kList},     {"tabs", Format::kTabs},
    {"markdown", Format::kMarkdown}, {"insert", Format::kInsert}, {"box", Format::kTable},
    {"column", Format::kTable},
};

absl::Status Quit(Shell& shell, CommandLine& line, std::string_view) {
  RETURN_IF_ERROR(line.TakeWords(0, 0, "quit").status());
  shell.Quit();
  return absl::OkStatus();
}

absl::Status Help(Shell& shell, CommandLine& line, std::string_view usage) {
  ASSIGN_OR_RETURN(const std::vector<std::string> words, line.TakeWords(0, 3, usage));
  ASSIGN_OR_RETURN(const std::string text, HelpText(words.empty() ? "" : words[0]));
  return PrintLines(shell.printer(), "help", text);
}

absl::Status Mode(Shell& shell, CommandLine& line, std::string_view usage) {
  ASSIGN_OR_RETURN(const std::vector<std::string> words, line.TakeWords(0, 2, usage));
  Format& current = shell.printer().settings().format;
  for (const auto& [name, format] : kModes) {
    if (words.empty() && format == current) return PrintLines(shell.printer(), "mode", name);
    if (words.empty() || !SameName(words[0], name)) continue;
    if (words.size() == 2 && format != Format::kInsert)
      return Error(ErrorCode::kSyntax, "usage: {}", usage);
    current = format;
    shell.printer().settings().table = words.size() == 2 ? words[1] : "table";
    shell.printer().Done();
    return absl::OkStatus();
  }
  return Error(ErrorCode::kInvalid, "there is no mode \"{}\"; usage: {}", Excerpt(words[0]), usage);
}

template <typename Setting>
absl::Status Switch(Shell& shell, CommandLine& line, std::string_view usage, Setting& setting) {
  ASSIGN_OR_RETURN(const std::vector<std::string> words, line.TakeWords(1, 1, usage));
  const std::string word = FoldName(words[0]);
  const bool on = word == "on" || word == "yes" || word == "1";
  if (!on && word != "off" && word != "no" && word != "0") {
    return Error(ErrorCode::kSyntax, "usage: {}", usage);
  }
  setting = on;
  shell.printer().Done();
  return absl::OkStatus();
}

absl::Status Timer(Shell& shell, CommandLine& line, std::string_view usage) {
  if (line.name() != "\\timing" || !line.empty())
    return Switch(shell, line, usage, shell.printer().settings().timer);
  shell.printer().settings().timer = !shell.printer().shows_time();
  shell.printer().Done();
  return absl::OkStatus();
}

absl::Status Headers(Shell& shell, CommandLine& line, std::string_view usage) {
  return Switch(shell, line, usage, shell.printer().settings().headers);
}

absl::Status Bail(Shell& shell, CommandLine& line, std::string_view usage) {
  return Switch(shell, line, usage, shell.options().bail);
}

absl::Status Paging(Shell& shell, CommandLine& line, std::string_view usage) {
  return Switch(shell, line, usage, shell.options().pages);
}

absl::Status NullValue(Shell& shell, CommandLine& line, std::string_view usage) {
  ASSIGN_OR_RETURN(const std::vector<std::string> words, line.TakeWords(1, 1, usage));
  shell.printer().settings().null_text = words[0];
  shell.printer().Done();
  return absl::OkStatus();
}

// The objects whose own name or whose table's name fits the command's LIKE pattern.
absl::StatusOr<std::vector<SchemaObject>> MatchingObjects(Shell& shell, CommandLine& line,
                                                          std::string_view usage) {
  ASSIGN_OR_RETURN(const std::vector<std::string> words, line.TakeWords(0, 1, usage));
  ASSIGN_OR_RETURN(std::vector<SchemaObject> objects, ListSchema(shell.client()));
  if (words.empty()) return objects;
  Suggestion suggestion(words[0]);
  for (const SchemaObject& object : objects) suggestion.Consider(object.name);
  std::erase_if(objects, [&](const SchemaObject& object) {
    return !MatchesLike(object.name, words[0]) && !MatchesLike(object.table, words[0]);
  });
  if (objects.empty() && !suggestion.Text().empty()) {
    shell.printer().Warn(fmt::format("nothing is named \"{}\"{}", words[0], suggestion.Text()));
  }
  return objects;
}

absl::Status PrintNames(Shell& shell, CommandLine& line, std::string_view usage, bool indexes) {
  ASSIGN_OR_RETURN(std::vector<SchemaObject> objects, MatchingObjects(shell, line, usage));
  std::sort(objects.begin(), objects.end(),
            [](const auto& a, const auto& b) { return FoldName(a.name) < FoldName(b.name); });
  shell.printer().BeginLines("name");
  for (const SchemaObject& object : objects) {
    if (object.type == "trigger" || (object.type == "index") != indexes) continue;
    RETURN_IF_ERROR(shell.printer().AddLine(object.name));
  }
  shell.printer().Done();
  return absl::OkStatus();
}

absl::Status Tables(Shell& shell, CommandLine& line, std::string_view usage) {
  return PrintNames(shell, line, usage, /*indexes=*/false);
}

absl::Status Indexes(Shell& shell, CommandLine& line, std::string_view usage) {
  return PrintNames(shell, line, usage, /*indexes=*/true);
}

absl::Status Schema(Shell& shell, CommandLine& line, std::string_view usage) {
  ASSIGN_OR_RETURN(const std::vector<SchemaObject> objects, MatchingObjects(shell, line, usage));
  shell.printer().BeginLines("sql");
  for (const SchemaObject& object : objects)
    RETURN_IF_ERROR(shell.printer().AddLine(object.sql + ';'));
  shell.printer().Done();
  return absl::OkStatus();
}

absl::Status Databases(Shell& shell, CommandLine& line, std::string_view usage) {
  RETURN_IF_ERROR(line.TakeWords(0, 0, usage).status());
  ASSIGN_OR_RETURN(const Client::TextRows rows, shell.client().List("SHOW DATABASES", 1));
  shell.printer().BeginLines("name");
  for (const auto& row : rows) RETURN_IF_ERROR(shell.printer().AddLine(row[0]));
  shell.printer().Done();
  return absl::OkStatus();
}

absl::Status Stats(Shell& shell, CommandLine& line, std::string_view usage) {
  RETURN_IF_ERROR(line.TakeWords(0, 0, usage).status());
  RETURN_IF_ERROR(shell.client().Stats(shell.printer()));
  shell.printer().Done();
  return absl::OkStatus();
}

constexpr Command kCommands[] = {
    {"execfile", "execfile [--encoding NAME] FILE;", "Run a script (also: source, .read)",
     R"(The file is looked for in the working directory, and then beside the calling script.

  execfile schema.sql;
  source --encoding gbk 'course data.sql';)",
     ExecfileCommand},
    {"help", "help [TOPIC]", "Show this list, or a topic (also: ?)", "", Help},
    {"quit", "quit", "Leave (also: exit, Ctrl-D)", "", Quit},
    {".backup", ".backup FILE", "Copy a snapshot of the store",
     R"(Others may go on writing. The copy has the same accounts. For root only.

  .backup monday.db)",
     BackupCommand},
    {".bail", ".bail on|off", "Stop a script at its first error", "", Bail},
    {".databases", ".databases", "List the databases", "", Databases},
    {".dump", ".dump [OPTIONS] [TABLE...]", "Write the store, or tables, as SQL",
     R"(Load the result with execfile. Accounts are left out; .backup keeps them.

  --output FILE  In place of the replies' usual way
  --sqlite       The current database, for the sqlite3 program to load

  .dump --output all.sql
  .dump student course)",
     DumpCommand},
    {".export", ".export [OPTIONS] FILE TABLE|QUERY", "Write rows as CSV, TSV or JSON",
     R"(  --format csv|tsv|json  By default, as the file's name ends, or CSV
  --spreadsheet          Keep a spreadsheet from reading text as a formula

  .export students.json student
  .export --spreadsheet best.csv SELECT * FROM student WHERE score > 90)",
     ExportCommand},
    {".headers", ".headers on|off", "Show column names in csv, tabs and list", "", Headers},
    {".import", ".import [OPTIONS] FILE TABLE", "Load CSV or TSV into a new or old table",
     R"(All rows are loaded, or none. What no option settles is detected and reported.

  --separator C          One character, or tab
  --encoding NAME        Such as windows-1252 or gbk
  --skip N               Lines above the table
  --header, --no-header  Whether the first row names the columns
  --decimal point|comma  The decimal mark; the other one groups thousands
  --null TEXT            What stands for NULL, beside an empty field
  --no-quotes            A quote is an ordinary character

  .import students.csv student
  .import --encoding latin1 --decimal comma prix.csv price)",
     ImportCommand},
    {".indexes", ".indexes [PATTERN]", "List the indexes", "", Indexes},
    {".mode", ".mode [MODE]", "Choose the output format",
     R"(MODE is table, line, csv, tabs, list, json, markdown, or insert with a table's name.

  .mode insert student)",
     Mode},
    {".nullvalue", ".nullvalue TEXT", "Choose what is shown for NULL", "", NullValue},
    {".once", ".once FILE", "Send the next reply to a file", "", OnceCommand},
    {".open", ".open [--readonly] [FILE]", "Go on with another store",
     "It may be a server's address. Without a name, it is a new store in memory.", OpenCommand},
    {".output", ".output [FILE]", "Send replies to a file, or back", "", OutputCommand},
    {".pager", ".pager on|off", "Show long results in $PAGER", "", Paging},
    {".schema", ".schema [PATTERN]", "Show the CREATE statements", "  .schema stud%", Schema},
    {".stats", ".stats", "Show the counters of pool and log", "", Stats},
    {".tables", ".tables [PATTERN]", "List the tables and views", "  .tables stud%", Tables},
    {".timer", ".timer on|off", "Show how long each statement takes", "", Timer},
    {".tree", ".tree NAME [--json | --svg FILE]", "Draw a table's or an index's B+ tree",
     R"(With a small fan-out you can watch each split and merge:

  PRAGMA fanout = 4;
  CREATE TABLE t (id INT PRIMARY KEY);
  INSERT INTO t VALUES (1), (2), (3), (4);
  .tree t
  .tree t --svg t.svg)",
     TreeCommand},
};

constexpr std::pair<std::string_view, std::string_view> kAliases[] = {
    {"source", "execfile"},
    {".read", "execfile"},
    {"?", "help"},
    {".help", "help"},
    {"exit", "quit"},
    {".exit", "quit"},
    {".quit", "quit"},
    {".header", ".headers"},
    {".indices", ".indexes"},
    // As in psql.
    {"\\q", "quit"},
    {"\\?", "help"},
    {"\\h", "help"},
    {"\\i", "execfile"},
    {"\\l", ".databases"},
    {"\\d", ".schema"},
    {"\\dt", ".tables"},
    {"\\di", ".indexes"},
    {"\\o", ".output"},
    {"\\timing", ".timer"},
};

}  // namespace

std::span<const Command> Commands() { return kCommands; }

const Command* FindCommand(std::string_view name) {
  // As in sqlite3, a dot command may be shortened while it stays the only one that fits.
  const Command* found = nullptr;
  bool ambiguous = false;
  const auto consider = [&](std::string_view spelling, const Command& command) {
    if (name.size() > 1 && name.starts_with('.') && spelling.starts_with(name)) {
      ambiguous |= found != nullptr && found != &command;
      found = &command;
    }
    return spelling == name;
  };
  for (const Command& command : kCommands) {
    if (consider(command.name, command)) return &command;
    for (const auto& [alias, meaning] : kAliases) {
      if (meaning == command.name && consider(alias, command)) return &command;
    }
  }
  return ambiguous ? nullptr : found;
}

absl::Status RunCommand(Shell& shell, std::string_view text) {
  CommandLine line(text);
  if (const Command* command = FindCommand(line.name())) {
    return command->run(shell, line, command->usage);
  }
  Suggestion suggestion(line.name());
  for (const Command& command : kCommands) suggestion.Consider(command.name);
  for (const auto& [alias, meaning] : kAliases) {
    if (!alias.starts_with('\\')) suggestion.Consider(alias);
  }
  const std::string hint = suggestion.Text();
  return At(line.name_span(), Error(ErrorCode::kSyntax, "there is no command \"{}\"{}",
                                    Excerpt(line.name()), hint.empty() ? "; try help" : hint));
}

}  // namespace minisql
