#include "clients/api/grpc_plugin.h"

#include "frontend/api/minisql.h"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" const minisql::GrpcPlugin minisql_grpc_plugin = {MINISQL_VERSION,
                                                            minisql::wiring::OpenServerChannel};
