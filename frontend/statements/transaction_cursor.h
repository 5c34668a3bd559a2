#ifndef MINISQL_FRONTEND_STATEMENTS_TRANSACTION_CURSOR_H_
#define MINISQL_FRONTEND_STATEMENTS_TRANSACTION_CURSOR_H_

#include <cstdint>
#include <memory>
#include <set>

#include "base/error.h"
#include "frontend/statements/execution.h"
#include "frontend/transaction/open_results.h"

namespace minisql {

// The rest of a query that began in the connection's transaction, and that other statements may
// now come before. open_results.h has the rules.
class TransactionCursor final : public OpenResult {
 public:
  // `*unread` has the rows that the plan has given and the client has not had yet; reading ahead
  // takes them. All but `schema` must outlive the cursor.
  TransactionCursor(Execution& execution, CompiledStatement& plan, const Schema& schema,
                    Batch* unread);
  ~TransactionCursor() override;

  // As Plan::Next().
  absl::Status Next(Batch* batch);

  bool DependsOn(const Table& table) const override;
  void MoveTo(std::shared_ptr<const SharedSnapshot> snapshot) override;
  void ReadAhead(const rpc::Call& call) override;
  void Lose() override;

 private:
  enum class Source : uint8_t { kTransaction, kSnapshot, kReadAhead };

  void AddDependency(const Schema& schema, const Table& table);
  absl::Status NextInTransaction(Batch* batch);
  absl::Status KeepRest();

  Execution& execution_;
  CompiledStatement& plan_;
  Batch& unread_;
  // The ids of the tables that it reads, and of those from which a foreign key's action reaches
  // one.
  std::set<uint64_t> tables_;
  bool reads_system_table_ = false;

  Source source_ = Source::kTransaction;
  std::shared_ptr<const SharedSnapshot> snapshot_;
  // What follows the rows that were read ahead.
  absl::Status end_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_STATEMENTS_TRANSACTION_CURSOR_H_
