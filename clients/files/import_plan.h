// Decides which field of a file goes into which column, and what a new table looks like.

#ifndef MINISQL_CLIENTS_FILES_IMPORT_PLAN_H_
#define MINISQL_CLIENTS_FILES_IMPORT_PLAN_H_

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "clients/files/csv_number.h"
#include "clients/files/import.h"
#include "clients/files/import_source.h"
#include "clients/files/import_table.h"

namespace minisql {

// Where one field of each record goes.
struct FieldTarget {
  size_t field;
  TableColumn column;
  DecimalMark mark = DecimalMark::kPoint;
};

struct ImportPlan {
  std::string create_table;  // Empty if the table exists.
  std::vector<FieldTarget> targets;
};

// `existing` is empty if the table is new. What people might not expect is noted in `report`.
absl::StatusOr<ImportPlan> PlanImport(const ImportSource& source, std::string_view table,
                                      std::span<const TableColumn> existing,
                                      const ImportOptions& options, ImportReport& report);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_FILES_IMPORT_PLAN_H_
