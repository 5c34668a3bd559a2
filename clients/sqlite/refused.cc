// The functions of SQLite's core interface that MiniSQL does not have. Each fails with a message
// that names it: in its connection if it has one and can return a code, and otherwise aloud.

// It declares these only on request.
#define SQLITE_ENABLE_PREUPDATE_HOOK

#include <sqlite3.h>

#include "clients/sqlite/database.h"
#include "clients/sqlite/statement.h"

using minisql::sqlite::Guarded;
using minisql::sqlite::RefuseAloud;

namespace {

int Refuse(sqlite3* db, const char* function) {
  return Guarded(db, [&] { return db->Refuse(function); });
}

// For one that takes over some data, even if it fails.
int Refuse(sqlite3* db, const char* function, void* data, void (*destroy)(void*)) {
  if (destroy != nullptr) destroy(data);
  return Refuse(db, function);
}

template <typename T>
T* RefuseWithNull(const char* function) {
  RefuseAloud(function);
  return nullptr;
}

void RefuseCall(sqlite3_context* context, const char* function) {
  char message[80];
  sqlite3_result_error(
      context,
      sqlite3_snprintf(sizeof message, message, "%s is not supported by MiniSQL", function), -1);
}

// Setting a hook cannot fail, so the connection's statements do until it is cleared.
void* RefuseHook(sqlite3* db, const char* function, bool is_set) {
  Guarded(db, [&] {
    db->dead_hooks.erase(function);
    if (is_set) db->dead_hooks.insert(function);
    return SQLITE_OK;
  });
  return nullptr;
}

}  // namespace

// Virtual tables.
int sqlite3_create_module(sqlite3* db, const char*, const sqlite3_module*, void*) {
  return Refuse(db, __func__);
}
int sqlite3_create_module_v2(sqlite3* db, const char*, const sqlite3_module*, void* pClientData,
                             void (*xDestroy)(void*)) {
  return Refuse(db, __func__, pClientData, xDestroy);
}
int sqlite3_drop_modules(sqlite3* db, const char**) { return Refuse(db, __func__); }
int sqlite3_declare_vtab(sqlite3* db, const char*) { return Refuse(db, __func__); }
int sqlite3_overload_function(sqlite3* db, const char*, int) { return Refuse(db, __func__); }
int sqlite3_vtab_config(sqlite3* db, int, ...) { return Refuse(db, __func__); }
int sqlite3_vtab_on_conflict(sqlite3* db) { return Refuse(db, __func__); }
int sqlite3_vtab_nochange(sqlite3_context* context) { return RefuseCall(context, __func__), 0; }
const char* sqlite3_vtab_collation(sqlite3_index_info*, int) {
  return RefuseWithNull<char>(__func__);
}
int sqlite3_vtab_distinct(sqlite3_index_info*) { return RefuseAloud(__func__), 0; }
int sqlite3_vtab_in(sqlite3_index_info*, int, int) { return RefuseAloud(__func__), 0; }
int sqlite3_vtab_in_first(sqlite3_value*, sqlite3_value**) { return RefuseAloud(__func__); }
int sqlite3_vtab_in_next(sqlite3_value*, sqlite3_value**) { return RefuseAloud(__func__); }
int sqlite3_vtab_rhs_value(sqlite3_index_info*, int, sqlite3_value**) {
  return RefuseAloud(__func__);
}
int sqlite3_rtree_geometry_callback(sqlite3* db, const char*,
                                    int (*)(sqlite3_rtree_geometry*, int, sqlite3_rtree_dbl*, int*),
                                    void*) {
  return Refuse(db, __func__);
}
int sqlite3_rtree_query_callback(sqlite3* db, const char*, int (*)(sqlite3_rtree_query_info*),
                                 void* pContext, void (*xDestructor)(void*)) {
  return Refuse(db, __func__, pContext, xDestructor);
}

// Extensions. None is ever registered, or allowed.
int sqlite3_enable_load_extension(sqlite3* db, int onoff) {
  return onoff == 0 ? SQLITE_OK : Refuse(db, __func__);
}
int sqlite3_load_extension(sqlite3* db, const char*, const char*, char** pzErrMsg) {
  const int code = Refuse(db, __func__);
  if (pzErrMsg != nullptr) *pzErrMsg = sqlite3_mprintf("%s", sqlite3_errmsg(db));
  return code;
}
int sqlite3_auto_extension(void (*)()) { return RefuseAloud(__func__); }
int sqlite3_cancel_auto_extension(void (*)()) { return 0; }
void sqlite3_reset_auto_extension() {}

// SQLite's files and pages.
sqlite3_vfs* sqlite3_vfs_find(const char*) { return RefuseWithNull<sqlite3_vfs>(__func__); }
int sqlite3_vfs_register(sqlite3_vfs*, int) { return RefuseAloud(__func__); }
int sqlite3_vfs_unregister(sqlite3_vfs*) { return RefuseAloud(__func__); }
sqlite3_file* sqlite3_database_file_object(const char*) {
  return RefuseWithNull<sqlite3_file>(__func__);
}
sqlite3_filename sqlite3_create_filename(const char*, const char*, const char*, int, const char**) {
  return RefuseWithNull<char>(__func__);
}
void sqlite3_free_filename(sqlite3_filename) {}
const char* sqlite3_filename_journal(sqlite3_filename) { return RefuseWithNull<char>(__func__); }
const char* sqlite3_filename_wal(sqlite3_filename) { return RefuseWithNull<char>(__func__); }
int sqlite3_file_control(sqlite3* db, const char*, int, void*) {
  return Refuse(db, __func__), SQLITE_NOTFOUND;
}
int sqlite3_system_errno(sqlite3*) { return 0; }
int sqlite3_db_cacheflush(sqlite3* db) { return Refuse(db, __func__); }
int sqlite3_autovacuum_pages(sqlite3* db,
                             unsigned (*)(void*, const char*, unsigned, unsigned, unsigned),
                             void* data, void (*destroy)(void*)) {
  return Refuse(db, __func__, data, destroy);
}
int sqlite3_wal_autocheckpoint(sqlite3* db, int) { return Refuse(db, __func__); }
int sqlite3_wal_checkpoint(sqlite3* db, const char*) { return Refuse(db, __func__); }
int sqlite3_wal_checkpoint_v2(sqlite3* db, const char*, int, int* pnLog, int* pnCkpt) {
  for (int* count : {pnLog, pnCkpt}) {
    if (count != nullptr) *count = -1;
  }
  return Refuse(db, __func__);
}
void* sqlite3_wal_hook(sqlite3* db, int (*hook)(void*, sqlite3*, const char*, int), void*) {
  return RefuseHook(db, __func__, hook != nullptr);
}

// The hook before a change.
void* sqlite3_preupdate_hook(sqlite3* db,
                             void (*xPreUpdate)(void*, sqlite3*, int, const char*, const char*,
                                                sqlite3_int64, sqlite3_int64),
                             void*) {
  return RefuseHook(db, __func__, xPreUpdate != nullptr);
}
int sqlite3_preupdate_old(sqlite3* db, int, sqlite3_value**) { return Refuse(db, __func__); }
int sqlite3_preupdate_new(sqlite3* db, int, sqlite3_value**) { return Refuse(db, __func__); }
int sqlite3_preupdate_count(sqlite3* db) { return Refuse(db, __func__), 0; }
int sqlite3_preupdate_depth(sqlite3* db) { return Refuse(db, __func__), 0; }
int sqlite3_preupdate_blobwrite(sqlite3* db) { return Refuse(db, __func__), -1; }

// Values that are more than SQL's.
int sqlite3_bind_pointer(sqlite3_stmt* statement, int, void* pointer, const char*,
                         void (*destroy)(void*)) {
  return Refuse(sqlite3_db_handle(statement), __func__, pointer, destroy);
}
void sqlite3_result_pointer(sqlite3_context* context, void* pointer, const char*,
                            void (*destroy)(void*)) {
  if (destroy != nullptr) destroy(pointer);
  RefuseCall(context, __func__);
}
void sqlite3_result_subtype(sqlite3_context* context, unsigned) { RefuseCall(context, __func__); }
int sqlite3_value_frombind(sqlite3_value*) { return RefuseAloud(__func__), 0; }

// The rest.
int sqlite3_aggregate_count(sqlite3_context* context) { return RefuseCall(context, __func__), 0; }
sqlite3_int64 sqlite3_hard_heap_limit64(sqlite3_int64 N) {
  return N > 0 ? -RefuseAloud(__func__) : 0;
}
int sqlite3_memory_alarm(void (*)(void*, sqlite3_int64, int), void*, sqlite3_int64) {
  return RefuseAloud(__func__);
}
int sqlite3_test_control(int, ...) { return RefuseAloud(__func__); }
