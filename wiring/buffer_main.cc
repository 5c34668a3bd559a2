#include "wiring/server.h"

int main(int argc, char** argv) {
  return minisql::wiring::ServerMain(minisql::wiring::Module::kBuffer, argc, argv);
}
