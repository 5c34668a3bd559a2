#include "tests/sql/script.h"

#include <glob.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <sstream>

#include "absl/strings/str_join.h"

namespace minisql::testing {
namespace {

struct Step {
  int line = 0;
  std::string connection;
  std::string sql;
  std::vector<std::string> expected;
};

absl::StatusOr<std::vector<Step>> ReadSteps(const std::string& path) {
  std::ifstream file(path);
  std::vector<Step> steps;
  std::string text;
  for (int line = 1; std::getline(file, text); ++line) {
    if (text.empty() || text[0] == '#') continue;
    const size_t prompt = text.find_first_not_of("abcdefghijklmnopqrstuvwxyz");
    if (prompt != std::string::npos && text.compare(prompt, 2, "> ") == 0) {
      steps.push_back({line, text.substr(0, prompt), text.substr(prompt + 2)});
    } else if (steps.empty()) {
      return Error(ErrorCode::kSyntax, "line {} belongs to no statement", line);
    } else if (text[0] == ' ' && steps.back().expected.empty()) {
      steps.back().sql += "\n" + text;
    } else {
      steps.back().expected.push_back(text);
    }
  }
  if (steps.empty()) return Error(ErrorCode::kNotFound, "there are no statements");
  return steps;
}

// What a step gave, as the script would write it. It has the optional lines that `expected` has.
std::vector<std::string> Describe(const absl::StatusOr<SqlResult>& result,
                                  const std::vector<std::string>& expected) {
  if (!result.ok()) {
    const std::string head = fmt::format("error {}", NameOf(CodeOf(result.status())));
    const std::string message(MessageOf(result.status()));
    if (!expected.empty() && expected[0].starts_with(head)) {
      const std::string part = expected[0].substr(std::min(head.size() + 2, expected[0].size()));
      if (message.find(part) != std::string::npos) return {expected[0]};
    }
    return {head + ": " + message};
  }
  std::vector<std::string> lines;
  bool unordered = false;
  for (const std::string& line : expected) {
    if (line.starts_with("columns: ")) {
      lines.push_back("columns: " + absl::StrJoin(result->columns, ", "));
    } else if (line.starts_with("changes: ")) {
      lines.push_back(fmt::format("changes: {}", result->changes));
    } else if (line == "unordered") {
      lines.push_back(line);
      unordered = true;
    }
  }
  lines.insert(lines.end(), result->rows.begin(), result->rows.end());
  if (unordered &&
      std::is_permutation(lines.begin(), lines.end(), expected.begin(), expected.end())) {
    return expected;
  }
  return lines;
}

class Runner {
 public:
  Runner(sql::SqlService& service, std::string_view root_password)
      : service_(service), root_password_(root_password) {}

  absl::StatusOr<SqlResult> Run(const Step& step) {
    std::unique_ptr<SqlClient>& client = clients_[step.connection];
    if (step.sql.starts_with(".login ")) {
      std::string command;
      std::string user;
      std::string password;
      std::istringstream(step.sql) >> command >> user >> password;
      ASSIGN_OR_RETURN(client, SqlClient::Login(service_, user, password));
      return SqlResult();
    }
    if (client == nullptr) {
      ASSIGN_OR_RETURN(client, SqlClient::Login(service_, "root", root_password_));
    }
    return client->Run(step.sql);
  }

 private:
  sql::SqlService& service_;
  std::string_view root_password_;
  std::map<std::string, std::unique_ptr<SqlClient>> clients_;
};

}  // namespace

std::vector<std::string> ScriptPaths() {
  glob_t found = {};
  glob("tests/sql/scripts/*.sqltest", 0, nullptr, &found);
  std::vector<std::string> paths(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  globfree(&found);
  return paths;
}

std::string RunScript(const std::string& path, sql::SqlService& service,
                      std::string_view root_password) {
  const auto describe = [&](const absl::Status& status) {
    return status.ok() ? "" : fmt::format("{}: {}\n", path, MessageOf(status));
  };
  const auto steps = ReadSteps(path);
  if (!steps.ok()) return describe(steps.status());
  // Before the script, which may change root's password.
  const auto checker = SqlClient::Login(service, "root", root_password);
  if (!checker.ok()) return describe(checker.status());

  Runner runner(service, root_password);
  std::string report;
  for (const Step& step : *steps) {
    const std::vector<std::string> actual = Describe(runner.Run(step), step.expected);
    if (actual == step.expected) continue;
    report += fmt::format("{}:{}: {}\n  expected: {}\n  actual:   {}\n", path, step.line, step.sql,
                          absl::StrJoin(step.expected, "\n            "),
                          absl::StrJoin(actual, "\n            "));
  }
  return report + describe((*checker)->Check());
}

}  // namespace minisql::testing
