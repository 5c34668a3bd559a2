// The results that are still being read in a connection's transaction.
//
// A result has the rows that its query had when it began, as one that fits a single batch does. It
// is read in the transaction for as long as that gives the same rows, and then leaves it:
//
// 1. While the transaction has only read, it is a plain snapshot, and a result goes on in that or
//    in an equal one. No row is read early.
// 2. Once it has the write lock, no snapshot can stand in for it but that of its commit. A result
//    stays while other tables change, and is read ahead to its end before one of its own or the
//    schema does, and before the transaction is rolled back or returns to a savepoint.

#ifndef MINISQL_FRONTEND_TRANSACTION_OPEN_RESULTS_H_
#define MINISQL_FRONTEND_TRANSACTION_OPEN_RESULTS_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "frontend/schema/schema.h"
#include "frontend/transaction/committer.h"

namespace minisql {

// Owns a transaction of the catalog that has only read.
class SharedSnapshot {
 public:
  SharedSnapshot(Committer& committer, uint64_t id) : committer_(committer), id_(id) {}
  SharedSnapshot(const SharedSnapshot&) = delete;
  SharedSnapshot& operator=(const SharedSnapshot&) = delete;
  ~SharedSnapshot() { committer_.Rollback(id_); }

  uint64_t id() const { return id_; }

 private:
  Committer& committer_;
  const uint64_t id_;
};

class OpenResult {
 public:
  virtual ~OpenResult() = default;

  // Whether a write to `table` could change its rows.
  virtual bool DependsOn(const Table& table) const = 0;

  // The three ways to leave the transaction. A failure is the result's own, and follows its rows.
  virtual void MoveTo(std::shared_ptr<const SharedSnapshot> snapshot) = 0;
  virtual void ReadAhead(const rpc::Call& call) = 0;
  virtual void Lose() = 0;
};

// Does not own them. A result that leaves the transaction is removed.
class OpenResults {
 public:
  bool empty() const { return results_.empty(); }
  void Add(OpenResult* result) { results_.push_back(result); }
  // Gives whether it was there.
  bool Remove(OpenResult* result) { return std::erase(results_, result) != 0; }

  void MoveTo(const std::shared_ptr<const SharedSnapshot>& snapshot);
  // Those that depend on `table`, or with null all.
  void ReadAhead(const rpc::Call& call, const Table* table = nullptr);
  void Lose();

 private:
  std::vector<OpenResult*> results_;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_TRANSACTION_OPEN_RESULTS_H_
