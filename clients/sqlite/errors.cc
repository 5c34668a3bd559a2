#include "clients/sqlite/errors.h"

#include <sqlite3.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <optional>

#include "base/env.h"
#include "base/error_detail.h"
#include "base/text/name.h"
#include "base/text/number.h"
#include "clients/sqlite/tokens.h"

namespace minisql::sqlite {
namespace {

struct Wording {
  Fault fault;
  int code;
  // The subject stands for {0}, and MiniSQL's own message for {1}.
  std::string_view message;
};

constexpr Wording kWordings[] = {
    {Fault::kUnique, SQLITE_CONSTRAINT_UNIQUE, "UNIQUE constraint failed: {0}"},
    {Fault::kPrimaryKey, SQLITE_CONSTRAINT_PRIMARYKEY, "UNIQUE constraint failed: {0}"},
    {Fault::kNotNull, SQLITE_CONSTRAINT_NOTNULL, "NOT NULL constraint failed: {0}"},
    {Fault::kUniqueExpression, SQLITE_CONSTRAINT_UNIQUE, "UNIQUE constraint failed: index '{0}'"},
    {Fault::kCheck, SQLITE_CONSTRAINT_CHECK, "CHECK constraint failed: {0}"},
    {Fault::kForeignKey, SQLITE_CONSTRAINT_FOREIGNKEY, "FOREIGN KEY constraint failed"},
    {Fault::kRaised, SQLITE_CONSTRAINT_TRIGGER, "{1}"},
    {Fault::kKeyType, SQLITE_MISMATCH, "datatype mismatch"},
    {Fault::kColumnType, SQLITE_CONSTRAINT_DATATYPE, "cannot store {0}"},
    {Fault::kNoTable, SQLITE_ERROR, "no such table: {0}"},
    {Fault::kNoView, SQLITE_ERROR, "no such view: {0}"},
    {Fault::kNoIndex, SQLITE_ERROR, "no such index: {0}"},
    {Fault::kNoTrigger, SQLITE_ERROR, "no such trigger: {0}"},
    {Fault::kNoColumn, SQLITE_ERROR, "no such column: {0}"},
    {Fault::kNoFunction, SQLITE_ERROR, "no such function: {0}"},
    {Fault::kNoCollation, SQLITE_ERROR_MISSING_COLLSEQ, "no such collation sequence: {0}"},
    {Fault::kNoDatabase, SQLITE_ERROR, "unknown database {0}"},
    {Fault::kNoSavepoint, SQLITE_ERROR, "no such savepoint: {0}"},
    {Fault::kAmbiguousColumn, SQLITE_ERROR, "ambiguous column name: {0}"},
    {Fault::kColumnExists, SQLITE_ERROR, "duplicate column name: {0}"},
    {Fault::kArgumentCount, SQLITE_ERROR, "wrong number of arguments to function {0}()"},
    {Fault::kTooManyArguments, SQLITE_ERROR, "too many arguments on function {0}"},
    {Fault::kMisplacedAggregate, SQLITE_ERROR, "misuse of aggregate function {0}()"},
    {Fault::kNoColumnToInsert, SQLITE_ERROR, "{0}"},
    {Fault::kValueCount, SQLITE_ERROR, "{0}"},
    {Fault::kNameTaken, SQLITE_ERROR, "{0} already exists"},
    {Fault::kInTransaction, SQLITE_ERROR, "cannot {0} from within a transaction"},
    {Fault::kNoTransaction, SQLITE_ERROR, "cannot {0} - no transaction is active"},
    {Fault::kOverflow, SQLITE_ERROR, "integer overflow"},
    {Fault::kMalformedJson, SQLITE_ERROR, "malformed JSON"},
    {Fault::kTooLarge, SQLITE_TOOBIG, "string or blob too big"},
    {Fault::kReadOnly, SQLITE_READONLY, "attempt to write a readonly database"},
    {Fault::kNotAStore, SQLITE_NOTADB, "file is not a database"},
    {Fault::kSqliteFile, SQLITE_NOTADB, "file is not a database: {1}"},
    {Fault::kIgnored, SQLITE_AUTH, "not authorized"},
    {Fault::kCommitRefused, SQLITE_CONSTRAINT_COMMITHOOK, "constraint failed"},
};

std::atomic<void (*)(void*, int, const char*)> log_callback;
std::atomic<void*> log_data;

std::optional<Failure> ByDetail(const ErrorDetail& detail, std::string_view message) {
  const auto& [fault, subject] = detail;
  if (fault == Fault::kHost)
    return Failure{static_cast<int>(ParseIntPrefix(subject)), std::string(message)};
  if (fault == Fault::kInTransaction && subject == "BEGIN")
    return Failure{SQLITE_ERROR, "cannot start a transaction within a transaction"};
  if (fault == Fault::kDenied) {
    if (subject.empty()) return Failure{SQLITE_AUTH, "not authorized"};
    if (!subject.ends_with("()"))
      return Failure{SQLITE_AUTH, fmt::format("access to {} is prohibited", subject)};
    return Failure{SQLITE_ERROR,
                   "not authorized to use function: " + subject.substr(0, subject.size() - 2)};
  }
  const Wording* const found = std::ranges::find(kWordings, fault, &Wording::fault);
  if (found == std::end(kWordings)) return std::nullopt;
  return Failure{found->code, fmt::format(fmt::runtime(found->message), subject, message)};
}

Token NextWord(Tokens& tokens) {
  Token token = tokens.Next();
  while (token.kind == Token::Kind::kSpace) token = tokens.Next();
  return token;
}

// SQLite blames the database only where something is to be made in it, or asked of it.
std::optional<std::string> TableOfMissingDatabase(std::string_view sql, size_t offset) {
  Tokens all(sql);
  const std::string_view first = NextWord(all).text;
  if (SameName(first, "create") || SameName(first, "pragma")) return std::nullopt;
  Tokens rest(sql.substr(offset));
  NextWord(rest);
  if (NextWord(rest).text != ".") return std::nullopt;
  const Token table = NextWord(rest);
  return std::string(table.kind == Token::Kind::kQuoted
                         ? table.text.substr(1, table.text.size() - 2)
                         : table.text);
}

std::string SyntaxError(std::string_view rest) {
  Tokens tokens(rest);
  const Token token = NextWord(tokens);
  if (token.kind == Token::Kind::kEnd) return "incomplete input";
  if (token.kind == Token::Kind::kUnclosed)
    return fmt::format("unrecognized token: \"{}\"", token.text);
  return fmt::format("near \"{}\": syntax error", token.text);
}

Failure ByCode(const absl::Status& status) {
  const auto plainly = [](int code) { return Failure{code, sqlite3_errstr(code)}; };
  const std::string message(MessageOf(status));
  switch (CodeOf(status)) {
    case ErrorCode::kBusy:
      return plainly(SQLITE_BUSY);
    case ErrorCode::kConflict:
      return plainly(SQLITE_BUSY_SNAPSHOT);
    case ErrorCode::kCancelled:
      return plainly(SQLITE_INTERRUPT);
    case ErrorCode::kSchemaChanged:
      return plainly(SQLITE_SCHEMA);
    case ErrorCode::kConstraint:
      return {IsFromForeignKey(status) ? SQLITE_CONSTRAINT_FOREIGNKEY : SQLITE_CONSTRAINT, message};
    case ErrorCode::kLogin:
      return {SQLITE_AUTH, message};
    case ErrorCode::kTransactionLost:
      return {SQLITE_ABORT_ROLLBACK, message};
    case ErrorCode::kCorrupt:
      return {SQLITE_CORRUPT, "database disk image is malformed: " + message};
    case ErrorCode::kIo:
      return IsOutOfRoom(status) ? plainly(SQLITE_FULL)
                                 : Failure{SQLITE_IOERR, "disk I/O error: " + message};
    case ErrorCode::kTimeout:
    case ErrorCode::kUnavailable:
    case ErrorCode::kFenced:
    case ErrorCode::kOutcomeUnknown:
      return {SQLITE_IOERR, message};
    case ErrorCode::kInternal:
      return {SQLITE_INTERNAL, message};
    default:
      return {SQLITE_ERROR, message};
  }
}

}  // namespace

Failure Translate(const absl::Status& status, std::string_view sql) {
  const std::optional<ErrorDetail> detail = DetailOf(status);
  const std::optional<Failure> worded =
      detail ? ByDetail(*detail, MessageOf(status)) : std::nullopt;
  Failure failure = worded ? *worded : ByCode(status);
  if (const std::optional<Span> span = SpanOf(status); span && span->offset <= sql.size()) {
    if ((failure.code & 0xff) == SQLITE_ERROR) failure.offset = static_cast<int>(span->offset);
    if (CodeOf(status) == ErrorCode::kSyntax)
      failure.message = SyntaxError(sql.substr(span->offset));
    if (detail && detail->fault == Fault::kNoDatabase) {
      if (const std::optional<std::string> table = TableOfMissingDatabase(sql, span->offset))
        failure.message = fmt::format("no such table: {}.{}", detail->subject, *table);
    }
  }
  // MiniSQL's own words say more.
  if (log_callback != nullptr) Log(failure.code, std::string(MessageOf(status)).c_str());
  return failure;
}

Failure TranslateOpening(const absl::Status& status) {
  Failure failure = Translate(status);
  if (failure.code != SQLITE_ERROR && failure.code != SQLITE_IOERR) return failure;
  return {SQLITE_CANTOPEN, fmt::format("unable to open database file: {}", MessageOf(status))};
}

void Log(int code, const char* message) {
  if (const auto log = log_callback.load()) log(log_data, code, message);
}

void SetLog(void (*log)(void*, int, const char*), void* data) {
  log_data = data;
  log_callback = log;
}

std::string RefusalOf(std::string_view feature) {
  return fmt::format("{} is not supported by MiniSQL", feature);
}

int RefuseAloud(const char* feature) {
  char message[160];
  std::snprintf(message, sizeof message, "%s is not supported by MiniSQL", feature);
  if (log_callback == nullptr) std::fprintf(stderr, "%s\n", message);
  Log(SQLITE_ERROR, message);
  return SQLITE_ERROR;
}

}  // namespace minisql::sqlite

const char* sqlite3_errstr(int code) {
  // By primary code.
  // clang-format off
  constexpr const char* kMessages[] = {
      "not an error", "SQL logic error", nullptr, "access permission denied", "query aborted",
      "database is locked", "database table is locked", "out of memory",
      "attempt to write a readonly database", "interrupted", "disk I/O error",
      "database disk image is malformed", "unknown operation", "database or disk is full",
      "unable to open database file", "locking protocol", nullptr, "database schema has changed",
      "string or blob too big", "constraint failed", "datatype mismatch",
      "bad parameter or other API misuse", nullptr, "authorization denied", nullptr,
      "column index out of range", "file is not a database", "notification message",
      "warning message"};
  // clang-format on
  if (code == SQLITE_ABORT_ROLLBACK) return "abort due to ROLLBACK";
  if (code == SQLITE_ROW) return "another row available";
  if (code == SQLITE_DONE) return "no more rows available";
  const size_t primary = code & 0xff;
  return primary < std::size(kMessages) && kMessages[primary] != nullptr ? kMessages[primary]
                                                                         : "unknown error";
}
