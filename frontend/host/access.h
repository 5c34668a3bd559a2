#ifndef MINISQL_FRONTEND_HOST_ACCESS_H_
#define MINISQL_FRONTEND_HOST_ACCESS_H_

#include <cstdint>
#include <string_view>

namespace minisql {

// One thing that a statement is about to do.
struct Access {
  // The comments give `name`, and then `part`.
  enum class Action : uint8_t {
    kSelect,
    kRecurse,
    kRead,           // The table and the column. None, if only the rows are counted.
    kCall,           // Nothing, and the function.
    kInsert,         // The table.
    kUpdate,         // The table and the column.
    kDelete,         // The table.
    kCreateTable,    // Its name, as for the next three.
    kCreateView,     //
    kDropTable,      //
    kDropView,       //
    kCreateIndex,    // Its name and its table, as for the next three.
    kCreateTrigger,  //
    kDropIndex,      //
    kDropTrigger,    //
    kAlterTable,     // The database and the table.
    kReindex,        // What it names, as for the next.
    kAnalyze,        //
    kPragma,         // Its name and its value. SHOW, SET and USE count as pragmas.
    kTransaction,    // "BEGIN", "COMMIT" or "ROLLBACK".
    kSavepoint,      // "BEGIN", "RELEASE" or "ROLLBACK", and its name.
    kAttach,         // The file, if it is a literal. VACUUM and CREATE DATABASE count too.
    kDetach,         // The database.
  };

  Action action;
  // Each has no data() if it does not apply.
  std::string_view name;
  std::string_view part;
  std::string_view database;
  // The view or trigger that does it.
  std::string_view through;
};

// kIgnore makes a column read as NULL or keep its value, and most statements do nothing.
enum class Verdict : uint8_t { kAllow, kDeny, kIgnore };

}  // namespace minisql

#endif  // MINISQL_FRONTEND_HOST_ACCESS_H_
