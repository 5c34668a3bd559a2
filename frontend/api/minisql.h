/* MiniSQL's C API. Link with `pkg-config --cflags --libs minisql`.
 *
 * Text is UTF-8. Parameters are numbered from 1 and columns from 0.
 *
 * Threads: a connection and its statements may be used by one thread at a time, which need not
 * always be the same one. Only minisql_cancel() may be called while another call runs. Different
 * connections run in parallel, also on one store.
 *
 * After fork(), the child opens connections of its own. Those that it inherited fail with
 * MINISQL_INVALID, and closing them leaves the parent's alone.
 *
 * A call that runs out of memory gives MINISQL_LIMIT, and may lose the open transaction. If the
 * statement may have taken effect all the same, it gives MINISQL_OUTCOME_UNKNOWN.
 */

#ifndef MINISQL_FRONTEND_API_MINISQL_H_
#define MINISQL_FRONTEND_API_MINISQL_H_

#include <stddef.h>
#include <stdint.h>

#define MINISQL_VERSION "0.1.0"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct minisql_connection minisql_connection;
typedef struct minisql_statement minisql_statement;

/* What the functions that can fail return. Later releases may add errors. */
enum {
  MINISQL_OK = 0,
  MINISQL_SYNTAX = 1,            /* The text is not SQL. */
  MINISQL_NOT_FOUND = 2,         /* No such table, column, file... */
  MINISQL_EXISTS = 3,            /* The name is taken. */
  MINISQL_TYPE = 4,              /* A value does not fit where it is used. */
  MINISQL_CONSTRAINT = 5,        /* A key, NOT NULL, CHECK or foreign key would be broken. */
  MINISQL_INVALID = 6,           /* A call that makes no sense, or not in this state. */
  MINISQL_UNSUPPORTED = 7,       /* A feature that MiniSQL does not have. */
  MINISQL_LIMIT = 8,             /* Something is too large, there are too many, or no memory. */
  MINISQL_ENCODING = 9,          /* Text that is not UTF-8. */
  MINISQL_LOGIN = 10,            /* Wrong or missing credentials. */
  MINISQL_PERMISSION = 11,       /* This user may not. */
  MINISQL_BUSY = 12,             /* Another holds the write lock, or the store. */
  MINISQL_CONFLICT = 13,         /* Another committed since this transaction read: start again. */
  MINISQL_SCHEMA_CHANGED = 14,   /* The schema changed under a statement. */
  MINISQL_TRANSACTION_LOST = 15, /* The whole transaction was rolled back. */
  MINISQL_CANCELLED = 16,
  MINISQL_TIMEOUT = 17,
  MINISQL_UNAVAILABLE = 18,     /* The server cannot be reached. */
  MINISQL_FENCED = 19,          /* Another index service has taken over the store. */
  MINISQL_OUTCOME_UNKNOWN = 20, /* A commit may or may not have happened. */
  MINISQL_CORRUPT = 21,         /* The store is damaged. */
  MINISQL_IO = 22,              /* The operating system refused. */
  MINISQL_INTERNAL = 23,        /* A bug. */

  MINISQL_ROW = 100, /* minisql_step() has a row. */
  MINISQL_DONE = 101 /* minisql_step() has run the statement to its end. */
};

/* The types of values. */
enum { MINISQL_NULL = 0, MINISQL_INT = 1, MINISQL_FLOAT = 2, MINISQL_TEXT = 3, MINISQL_BLOB = 4 };

/* Zero it first: zero and NULL mean the defaults. */
typedef struct minisql_options {
  const char* user;     /* Root by default. */
  const char* password; /* On a new store, root's password becomes this. */
  const char* tls_ca;   /* A PEM file of the authorities that vouch for a server. */
  size_t cache_mb;      /* The pool, 128 by default. A store's first connection sets it. */
  int must_exist;       /* Fails with MINISQL_NOT_FOUND in place of creating the store. */
  __extension__ union {
    uint64_t reserved[8]; /* Must be zero, but for the words that have a name below. */
    __extension__ struct {
      uint64_t unused[6]; /* Room for the options of later releases. */
      uint64_t read_only; /* The connection cannot write, and the store must exist. */
      uint64_t salvage;   /* As read_only, and opens a store whose log is missing or damaged. */
    };
  };
} minisql_options;

/* The library's MINISQL_VERSION. */
const char* minisql_version(void);
/* Such as "not_found", as the shell prints it. */
const char* minisql_code_name(int code);

/* Connects to `target`: a store's path, ":memory:", "grpc://HOST:PORT" or "unix:PATH". `options`
 * may be NULL. It sets `*connection` even if it fails, for minisql_error_message(); close that too.
 * Only if there is no memory even for that is it NULL.
 * Connections of one process to one file share the store. Each ":memory:" is a new store. */
int minisql_open(const char* target, const minisql_options* options,
                 minisql_connection** connection);
/* Rolls back an open transaction. Its statements fail from then on, and must still be finalized.
 * NULL is ignored. */
void minisql_close(minisql_connection* connection);

/* Runs a script, drops its rows, and stops at the first statement that fails. */
int minisql_execute(minisql_connection* connection, const char* sql);
/* Makes the call that runs on the connection, if any, fail with MINISQL_CANCELLED. */
void minisql_cancel(minisql_connection* connection);

/* The rows that the last statement inserted, updated or deleted. */
int64_t minisql_changes(const minisql_connection* connection);
/* The integer key of the row that the connection inserted last. */
int64_t minisql_last_insert_id(const minisql_connection* connection);
int minisql_in_transaction(const minisql_connection* connection);

/* Why the last call that failed on the connection or its statements did. Valid until the next. */
const char* minisql_error_message(const minisql_connection* connection);
/* Where in its statement, in bytes; or -1. After minisql_execute() the message names the line. */
int64_t minisql_error_offset(const minisql_connection* connection);
/* A note on the last statement, which succeeded. Mostly "". Valid until the next one runs. */
const char* minisql_warning(const minisql_connection* connection);

/* Parses and plans one statement. Sets `*statement` to NULL if it fails. */
int minisql_prepare(minisql_connection* connection, const char* sql, minisql_statement** statement);
/* NULL is ignored. */
void minisql_finalize(minisql_statement* statement);

int minisql_parameter_count(const minisql_statement* statement);
/* The number of the parameter with this name, such as ":id"; or 0. */
int minisql_parameter_number(const minisql_statement* statement, const char* name);

/* A parameter is NULL until it is bound, and keeps its value from one run to the next. Bytes are
 * copied. A negative `size` means up to the first zero byte, and a NULL pointer binds NULL. */
int minisql_bind_null(minisql_statement* statement, int parameter);
int minisql_bind_int(minisql_statement* statement, int parameter, int64_t value);
int minisql_bind_float(minisql_statement* statement, int parameter, double value);
int minisql_bind_text(minisql_statement* statement, int parameter, const char* text,
                      ptrdiff_t size);
int minisql_bind_blob(minisql_statement* statement, int parameter, const void* bytes, size_t size);

/* Runs the statement up to its next row. Gives MINISQL_ROW, MINISQL_DONE or an error. After the
 * last two, the next step starts it again. */
int minisql_step(minisql_statement* statement);
/* Drops the rows that are left, so that the next step starts the statement again. */
void minisql_reset(minisql_statement* statement);

int minisql_column_count(const minisql_statement* statement);
/* NULL if there is no such column. Valid until the statement next starts. */
const char* minisql_column_name(const minisql_statement* statement, int column);

/* These read the current row, and convert as CAST does. Where there is no row or no such column
 * the value is NULL, which reads as zero or as a NULL pointer. Pointers are valid until the next
 * step or reset. */
int minisql_column_type(const minisql_statement* statement, int column);
int64_t minisql_column_int(const minisql_statement* statement, int column);
double minisql_column_float(const minisql_statement* statement, int column);
/* Ends with a zero byte. NULL also if there is no memory for it. */
const char* minisql_column_text(minisql_statement* statement, int column);
/* Text or a blob without a copy, and without a zero byte after it. `size` may be NULL. */
const void* minisql_column_bytes(minisql_statement* statement, int column, size_t* size);

/* Functions and collations of the program's own. They belong to one connection, and come before the
 * built-in functions. On a connection to a server, defining one fails with MINISQL_UNSUPPORTED.
 *
 * A callback may run other statements on its connection: docs/embedding.md says which. It must not
 * close the connection, use the statement that is calling it, throw or jump out. Rows are computed
 * in batches, so it may be called for rows that are never fetched. */

typedef struct minisql_call minisql_call;

enum { MINISQL_ANY_ARGUMENTS = -1 };

/* Zero it first. With no callbacks, it removes the function of that name and number. */
typedef struct minisql_function {
  const char* name;
  int arguments;     /* Their number, or MINISQL_ANY_ARGUMENTS. */
  int deterministic; /* Its arguments decide its result, so an index may use it. */
  /* A scalar function has only this. */
  void (*call)(minisql_call* call);
  /* An aggregate has these. `finish` comes exactly once for each group that was started, also after
   * a failure, and so is the place to free its state. */
  void (*step)(minisql_call* call);
  void (*finish)(minisql_call* call);
  /* To be used with OVER, it has these too: one takes the oldest row out, one gives the result so
   * far. */
  void (*inverse)(minisql_call* call);
  void (*value)(minisql_call* call);
  void* data;
  /* May be NULL. Called once nothing uses `data`, and also if the definition fails. */
  void (*destroy)(void* data);
  uint64_t reserved[4];
} minisql_function;

int minisql_define_function(minisql_connection* connection, const minisql_function* function);

/* Gives a negative number, zero or a positive one. The texts end with no zero byte. */
typedef int (*minisql_compare)(void* data, const char* a, size_t a_size, const char* b,
                               size_t b_size);
/* For COLLATE in queries. NULL for `compare` removes it. `destroy` is as in minisql_function. */
int minisql_define_collation(minisql_connection* connection, const char* name,
                             minisql_compare compare, void* data, void (*destroy)(void* data));

void* minisql_call_data(const minisql_call* call);
/* Where an aggregate keeps a pointer for its group. It starts as NULL. */
void** minisql_call_state(minisql_call* call);

/* As the functions on columns. Pointers are valid until the callback returns. */
int minisql_argument_count(const minisql_call* call);
int minisql_argument_type(const minisql_call* call, int number);
int64_t minisql_argument_int(const minisql_call* call, int number);
double minisql_argument_float(const minisql_call* call, int number);
const void* minisql_argument_bytes(minisql_call* call, int number, size_t* size);

/* As the functions that bind. Without one of these, the result is NULL. */
void minisql_return_null(minisql_call* call);
void minisql_return_int(minisql_call* call, int64_t value);
void minisql_return_float(minisql_call* call, double value);
void minisql_return_text(minisql_call* call, const char* text, ptrdiff_t size);
void minisql_return_blob(minisql_call* call, const void* bytes, size_t size);
/* Makes the statement fail with MINISQL_INVALID and this message. */
void minisql_return_error(minisql_call* call, const char* message);

#ifdef __cplusplus
}
#endif

#endif /* MINISQL_FRONTEND_API_MINISQL_H_ */
