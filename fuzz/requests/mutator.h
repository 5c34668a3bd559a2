// Makes requests for any service, through protobuf's reflection.

#ifndef MINISQL_FUZZ_REQUESTS_MUTATOR_H_
#define MINISQL_FUZZ_REQUESTS_MUTATOR_H_

#include <cstdint>
#include <map>
#include <string>

#include "base/sim/choices.h"
#include "rpc/interface.h"

namespace minisql::fuzz {

// The ids and bytes that a service has handed out, by the name of their field. A fuzzer could never
// guess them.
struct Memory {
  // Keeps the response's fields that are set, if their names are known here.
  void Learn(const rpc::Message& response);
  // In fields with known names, replaces the number 1 by the known one, 2 by the one after that,
  // and the bytes "@" by the known ones.
  void FillIn(rpc::Message& request) const;

  std::map<std::string, uint64_t> numbers;
  std::map<std::string, std::string> bytes;
};

// Changes one field, at any depth. It never makes a request wait for a lock.
void Mutate(sim::Choices& choices, rpc::Message& message);

}  // namespace minisql::fuzz

#endif  // MINISQL_FUZZ_REQUESTS_MUTATOR_H_
