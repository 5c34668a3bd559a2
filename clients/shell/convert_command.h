#ifndef MINISQL_CLIENTS_SHELL_CONVERT_COMMAND_H_
#define MINISQL_CLIENTS_SHELL_CONVERT_COMMAND_H_

namespace minisql {

// `minisql convert`. The arguments start with that word. Gives the exit status.
int ConvertCommand(int argc, char** argv);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_SHELL_CONVERT_COMMAND_H_
