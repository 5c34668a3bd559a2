#ifndef MINISQL_WIRING_SERVE_H_
#define MINISQL_WIRING_SERVE_H_

namespace minisql::wiring {

// Runs `minisql serve` until a signal ends it, and returns the exit status. `argv[0]` is the word
// "serve"; the rest is parsed here, `--help` included. Call it before any thread is started: the
// four services are this same program, run again with `serve` and further arguments.
int Serve(int argc, char** argv);

}  // namespace minisql::wiring

#endif  // MINISQL_WIRING_SERVE_H_
