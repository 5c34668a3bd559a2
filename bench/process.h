#ifndef MINISQL_BENCH_PROCESS_H_
#define MINISQL_BENCH_PROCESS_H_

#include <sys/types.h>

#include <string>
#include <vector>

namespace minisql::bench {

// Starts a program from PATH, with standard input and output on these files.
pid_t Spawn(const std::vector<std::string>& arguments, const std::string& input,
            const std::string& output);

// Waits for it, and ends the benchmark unless it succeeded.
void Await(pid_t process);

// Asks it to end, and waits.
void Stop(pid_t process);

std::string ReadFile(const std::string& path);

}  // namespace minisql::bench

#endif  // MINISQL_BENCH_PROCESS_H_
