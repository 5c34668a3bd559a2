// The user tree: a user's folded name, as a key, maps to the name and the password's hash.
//
// Root has no entry until somebody first logs in as root or changes root. That is how a store is
// known to be new, by whichever service is asked.

#ifndef MINISQL_CATALOG_SVC_ACCOUNTS_USERS_H_
#define MINISQL_CATALOG_SVC_ACCOUNTS_USERS_H_

#include <string>

#include "catalog_svc/accounts/password.h"
#include "catalog_svc/schema/schema_store.h"
#include "catalog_svc/trees/index_transaction.h"
#include "proto/catalog.pb.h"

namespace minisql::catalog {

// Hashes outside any transaction, so that a slow login holds nothing.
absl::Status Authenticate(Env& env, index::IndexService& index, const rpc::Call& call,
                          SchemaStore& schemas, PasswordHasher& hasher,
                          const AuthenticateRequest& request, AuthenticateResponse* response);

// Sets `users`.
absl::Status ListUsers(IndexTransaction& transaction, ListUsersResponse* response);

absl::Status ChangeUsers(IndexTransaction& transaction, PasswordHasher& hasher,
                         const ChangeUsersRequest& request);

// Fails with kCorrupt unless it is a valid entry of the user tree.
absl::Status VerifyUser(Entry entry);

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_ACCOUNTS_USERS_H_
