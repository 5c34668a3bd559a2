// The parts of the benchmark. docs/performance.md has the method.

#ifndef MINISQL_BENCH_SUITES_H_
#define MINISQL_BENCH_SUITES_H_

#include "bench/harness.h"

namespace minisql::bench {

// index_suite.cc
void RunIndex(const Settings& settings);

// sql_suites.cc
void RunReads(const Settings& settings);
void RunWrites(const Settings& settings);
void RunCommits(const Settings& settings);
void RunThreads(const Settings& settings);
void RunBeyondCache(const Settings& settings);
void RunScale(const Settings& settings);

// json_suite.cc
void RunJson(const Settings& settings);

// windows_suite.cc
void RunWindows(const Settings& settings);

// triggers_suite.cc
void RunTriggers(const Settings& settings);

// processes_suite.cc
void RunProcesses(const Settings& settings);

// shapes_suite.cc
void RunShapes(const Settings& settings);

// shell_suite.cc
void RunShell(const Settings& settings);

// python_suite.cc
void RunPython(const Settings& settings);

// served_suite.cc
void RunServed(const Settings& settings);

}  // namespace minisql::bench

#endif  // MINISQL_BENCH_SUITES_H_
