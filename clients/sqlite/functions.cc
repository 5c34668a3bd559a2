// The program's functions and collations.

#include <algorithm>
#include <cstring>
#include <memory>
#include <string>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "base/error_detail.h"
#include "base/text/utf8.h"
#include "clients/api/callback_function.h"
#include "clients/sqlite/database.h"
#include "clients/sqlite/utf16.h"
#include "clients/sqlite/value.h"

using minisql::Value;
using minisql::sqlite::FromUtf16;
using minisql::sqlite::Guarded;

struct sqlite3_context {
  minisql_call& call;
  sqlite3& db;
  const void* function;
  void* data;
};

namespace minisql::sqlite {
namespace {

using WithArguments = void (*)(sqlite3_context*, int, sqlite3_value**);
using WithoutArguments = void (*)(sqlite3_context*);
using Comparison = int (*)(void*, int, const void*, int, const void*);

struct Callbacks {
  WithArguments call = nullptr;
  WithArguments step = nullptr;
  WithoutArguments finish = nullptr;
  WithoutArguments value = nullptr;
  WithArguments inverse = nullptr;
};

class Function final : public CallbackFunction {
 public:
  Function(sqlite3& db, const Callbacks& callbacks, int flags, std::shared_ptr<void> data)
      : db_(db), callbacks_(callbacks), data_(std::move(data)) {
    kind = callbacks.call != nullptr    ? Kind::kScalar
           : callbacks.value != nullptr ? Kind::kWindow
                                        : Kind::kAggregate;
    is_deterministic = (flags & SQLITE_DETERMINISTIC) != 0;
    is_direct_only = (flags & SQLITE_DIRECTONLY) != 0;
  }

 private:
  void Invoke(Method method, minisql_call& call) override {
    sqlite3_context context = {call, db_, this, data_.get()};
    if (method == Method::kValue) return callbacks_.value(&context);
    if (method == Method::kFinish) {
      callbacks_.finish(&context);
      return sqlite3_free(*call.state);
    }
    absl::InlinedVector<sqlite3_value, 4> values(call.arguments.size());
    absl::InlinedVector<sqlite3_value*, 4> pointers;
    for (sqlite3_value& value : values) {
      value.value = call.arguments[pointers.size()];
      pointers.push_back(&value);
    }
    const WithArguments callback = method == Method::kCall   ? callbacks_.call
                                   : method == Method::kStep ? callbacks_.step
                                                             : callbacks_.inverse;
    callback(&context, static_cast<int>(pointers.size()), pointers.data());
  }

  sqlite3& db_;
  const Callbacks callbacks_;
  const std::shared_ptr<void> data_;
};

// `work` takes over `data`, which is destroyed whatever fails.
template <typename Work>
int Defining(sqlite3* db, void* data, void (*destroy)(void*), const Work& work) {
  if (db == nullptr && destroy != nullptr) destroy(data);
  return Guarded(db, [&] {
    const int code = work(Owned(data, destroy));
    // Programs count on the old one being destroyed by now.
    if (code == SQLITE_OK && db->core.depth == 0 && db->active == 0) db->core.UseHost().Tidy();
    return code;
  });
}

int DefineFunction(sqlite3* db, const char* name, int arguments, int flags, void* data,
                   const Callbacks& callbacks, void (*destroy)(void*)) {
  return Defining(db, data, destroy, [&](std::shared_ptr<void> owned) {
    const bool aggregates = callbacks.step != nullptr;
    if (name == nullptr || std::strlen(name) > 255 || arguments < -1 || arguments > 127 ||
        (aggregates && callbacks.call != nullptr) || aggregates != (callbacks.finish != nullptr) ||
        (callbacks.value != nullptr) != (callbacks.inverse != nullptr)) {
      return db->Fail(SQLITE_MISUSE);
    }
    Host& host = db->core.UseHost();
    if (db->active != 0 && host.Defines(name, arguments))
      return db->Fail(
          {SQLITE_BUSY, "unable to delete/modify user-function due to active statements"});
    const bool removes = !aggregates && callbacks.call == nullptr;
    host.SetFunction(
        name, arguments,
        removes ? nullptr : std::make_unique<Function>(*db, callbacks, flags, std::move(owned)));
    return db->Succeed();
  });
}

Ranking::Compare OrderOf(Comparison compare, int encoding, const std::shared_ptr<void>& data) {
  if (compare == nullptr) return nullptr;
  const auto call = [=](const auto& a, const auto& b) {
    constexpr int kUnit = sizeof a[0];
    return compare(data.get(), kUnit * static_cast<int>(a.size()), a.data(),
                   kUnit * static_cast<int>(b.size()), b.data());
  };
  if (encoding == SQLITE_UTF8)
    return [=](std::string_view a, std::string_view b) { return call(a, b); };
  return [=](std::string_view a, std::string_view b) {
    return call(ToUtf16(a, encoding), ToUtf16(b, encoding));
  };
}

// No exception may reach the program's callback.
template <typename Work>
void Within(sqlite3_context* context, const Work& work) {
  try {
    work(context->call);
  } catch (const std::exception&) {
    context->call.lacks_memory = true;
  }
}

void FailCall(sqlite3_context* context, int code, std::string_view message) {
  Within(context, [&](minisql_call& call) {
    call.Fail(
        WithDetail(Fault::kHost, std::to_string(code), Error(ErrorCode::kInvalid, "{}", message)));
  });
}

// `encoding` is zero for a blob. A negative `size` means up to the first zero.
void ReturnBytes(sqlite3_context* context, const void* data, sqlite3_int64 size,
                 void (*destroy)(void*), int encoding) {
  if (data == nullptr) return context->call.Return(Value());
  Within(context, [&](minisql_call& call) {
    std::string converted;
    const auto* const start = static_cast<const char*>(data);
    const std::string_view bytes =
        encoding > SQLITE_UTF8 ? converted = FromUtf16(data, size, encoding)
                               : std::string_view(start, size < 0 ? std::strlen(start) : size);
    if (std::ssize(bytes) > context->db.limits[SQLITE_LIMIT_LENGTH])
      return sqlite3_result_error_toobig(context);
    call.Return(encoding != 0 && IsUtf8(bytes) ? Value::Text(bytes) : Value::Blob(bytes));
  });
  Dispose(data, destroy);
}

auto FindAuxiliary(sqlite3_context* context, int argument) {
  return std::ranges::find_if(context->db.auxiliary, [&](const AuxiliaryData& one) {
    return one.function == context->function && one.argument == argument;
  });
}

Value ArgumentOf(const sqlite3_context* context, int number) {
  return static_cast<size_t>(number) < context->call.arguments.size()
             ? context->call.arguments[number]
             : Value();
}

}  // namespace
}  // namespace minisql::sqlite

using minisql::sqlite::DefineFunction;
using minisql::sqlite::ReturnBytes;
using minisql::sqlite::WithArguments;
using minisql::sqlite::WithoutArguments;

int sqlite3_create_function_v2(sqlite3* db, const char* zFunctionName, int nArg, int eTextRep,
                               void* pApp, WithArguments xFunc, WithArguments xStep,
                               WithoutArguments xFinal, void (*xDestroy)(void*)) {
  return DefineFunction(db, zFunctionName, nArg, eTextRep, pApp, {xFunc, xStep, xFinal}, xDestroy);
}

int sqlite3_create_function(sqlite3* db, const char* zFunctionName, int nArg, int eTextRep,
                            void* pApp, WithArguments xFunc, WithArguments xStep,
                            WithoutArguments xFinal) {
  return DefineFunction(db, zFunctionName, nArg, eTextRep, pApp, {xFunc, xStep, xFinal}, nullptr);
}

int sqlite3_create_function16(sqlite3* db, const void* zFunctionName, int nArg, int eTextRep,
                              void* pApp, WithArguments xFunc, WithArguments xStep,
                              WithoutArguments xFinal) {
  if (zFunctionName == nullptr) return SQLITE_MISUSE;
  return Guarded(db, [&] {
    return DefineFunction(db, FromUtf16(zFunctionName, -1, SQLITE_UTF16).c_str(), nArg, eTextRep,
                          pApp, {xFunc, xStep, xFinal}, nullptr);
  });
}

int sqlite3_create_window_function(sqlite3* db, const char* zFunctionName, int nArg, int eTextRep,
                                   void* pApp, WithArguments xStep, WithoutArguments xFinal,
                                   WithoutArguments xValue, WithArguments xInverse,
                                   void (*xDestroy)(void*)) {
  return DefineFunction(db, zFunctionName, nArg, eTextRep, pApp,
                        {nullptr, xStep, xFinal, xValue, xInverse}, xDestroy);
}

int sqlite3_create_collation_v2(sqlite3* db, const char* zName, int eTextRep, void* pArg,
                                minisql::sqlite::Comparison xCompare, void (*xDestroy)(void*)) {
  // Unlike a function's, a collation's data stays the program's if this fails.
  const int refusal = Guarded(db, [&] {
    if (zName == nullptr || eTextRep < SQLITE_UTF8 || eTextRep > SQLITE_UTF16_ALIGNED)
      return db->Fail(SQLITE_MISUSE);
    if (minisql::FindCollation(zName))
      return db->Refuse(
          fmt::format("redefining the collation {}, which indexes depend on,", zName));
    if (db->active == 0 || !db->core.UseHost().DefinesCollation(zName)) return SQLITE_OK;
    return db->Fail(
        {SQLITE_BUSY, "unable to delete/modify collation sequence due to active statements"});
  });
  if (refusal != SQLITE_OK) return refusal;
  return minisql::sqlite::Defining(db, pArg, xDestroy, [&](const std::shared_ptr<void>& data) {
    db->core.UseHost().SetCollation(zName, minisql::sqlite::OrderOf(xCompare, eTextRep, data));
    return db->Succeed();
  });
}

int sqlite3_create_collation(sqlite3* db, const char* zName, int eTextRep, void* pArg,
                             minisql::sqlite::Comparison xCompare) {
  return sqlite3_create_collation_v2(db, zName, eTextRep, pArg, xCompare, nullptr);
}

int sqlite3_create_collation16(sqlite3* db, const void* zName, int eTextRep, void* pArg,
                               minisql::sqlite::Comparison xCompare) {
  if (zName == nullptr) return SQLITE_MISUSE;
  return Guarded(db, [&] {
    return sqlite3_create_collation(db, FromUtf16(zName, -1, SQLITE_UTF16).c_str(), eTextRep, pArg,
                                    xCompare);
  });
}

void* sqlite3_user_data(sqlite3_context* context) { return context->data; }

sqlite3* sqlite3_context_db_handle(sqlite3_context* context) { return &context->db; }

void* sqlite3_aggregate_context(sqlite3_context* context, int nBytes) {
  void** const state = context->call.state;
  if (state == nullptr) return nullptr;
  if (*state != nullptr || nBytes <= 0) return *state;
  *state = sqlite3_malloc(nBytes);
  if (*state != nullptr) std::memset(*state, 0, nBytes);
  return *state;
}

void* sqlite3_get_auxdata(sqlite3_context* context, int N) {
  const auto found = minisql::sqlite::FindAuxiliary(context, N);
  if (found == context->db.auxiliary.end()) return nullptr;
  const Value before = found->value.get();
  const Value now = minisql::sqlite::ArgumentOf(context, N);
  return before.type() == now.type() && Compare(before, now) == 0 ? found->data.get() : nullptr;
}

void sqlite3_set_auxdata(sqlite3_context* context, int N, void* data, void (*destroy)(void*)) {
  minisql::sqlite::Within(context, [&](minisql_call&) {
    std::shared_ptr<void> owned = minisql::Owned(data, destroy);
    auto& all = context->db.auxiliary;
    if (const auto found = minisql::sqlite::FindAuxiliary(context, N); found != all.end())
      all.erase(found);
    all.push_back({context->function, N,
                   minisql::OwnedValue(minisql::sqlite::ArgumentOf(context, N)), std::move(owned)});
  });
}

void sqlite3_result_null(sqlite3_context* context) { context->call.Return(Value()); }

void sqlite3_result_int(sqlite3_context* context, int value) {
  context->call.Return(Value::Int(value));
}

void sqlite3_result_int64(sqlite3_context* context, sqlite3_int64 value) {
  context->call.Return(Value::Int(value));
}

void sqlite3_result_double(sqlite3_context* context, double value) {
  context->call.Return(Value::Float(value));
}

void sqlite3_result_value(sqlite3_context* context, sqlite3_value* from) {
  context->call.Return(from->value);
}

void sqlite3_result_blob(sqlite3_context* context, const void* data, int size,
                         void (*destroy)(void*)) {
  ReturnBytes(context, data, size, destroy, 0);
}

void sqlite3_result_blob64(sqlite3_context* context, const void* data, sqlite3_uint64 size,
                           void (*destroy)(void*)) {
  ReturnBytes(context, data, static_cast<sqlite3_int64>(std::min<sqlite3_uint64>(size, INT64_MAX)),
              destroy, 0);
}

void sqlite3_result_text(sqlite3_context* context, const char* text, int size,
                         void (*destroy)(void*)) {
  ReturnBytes(context, text, size, destroy, SQLITE_UTF8);
}

void sqlite3_result_text64(sqlite3_context* context, const char* text, sqlite3_uint64 size,
                           void (*destroy)(void*), unsigned char encoding) {
  ReturnBytes(context, text, static_cast<sqlite3_int64>(size), destroy, encoding);
}

void sqlite3_result_text16(sqlite3_context* context, const void* text, int size,
                           void (*destroy)(void*)) {
  ReturnBytes(context, text, size, destroy, SQLITE_UTF16);
}

void sqlite3_result_text16le(sqlite3_context* context, const void* text, int size,
                             void (*destroy)(void*)) {
  ReturnBytes(context, text, size, destroy, SQLITE_UTF16LE);
}

void sqlite3_result_text16be(sqlite3_context* context, const void* text, int size,
                             void (*destroy)(void*)) {
  ReturnBytes(context, text, size, destroy, SQLITE_UTF16BE);
}

int sqlite3_result_zeroblob64(sqlite3_context* context, sqlite3_uint64 n) {
  if (n > static_cast<sqlite3_uint64>(context->db.limits[SQLITE_LIMIT_LENGTH])) {
    sqlite3_result_error_toobig(context);
    return SQLITE_TOOBIG;
  }
  minisql::sqlite::Within(
      context, [&](minisql_call& call) { call.Return(Value::Blob(std::string(n, '\0'))); });
  return SQLITE_OK;
}

void sqlite3_result_zeroblob(sqlite3_context* context, int n) {
  sqlite3_result_zeroblob64(context, std::max(n, 0));
}

void sqlite3_result_error(sqlite3_context* context, const char* message, int size) {
  if (message == nullptr) message = "", size = 0;
  minisql::sqlite::FailCall(context, SQLITE_ERROR,
                            {message, size < 0 ? std::strlen(message) : size});
}

void sqlite3_result_error16(sqlite3_context* context, const void* message, int size) {
  minisql::sqlite::Within(context, [&](minisql_call&) {
    minisql::sqlite::FailCall(context, SQLITE_ERROR,
                              message == nullptr ? "" : FromUtf16(message, size, SQLITE_UTF16));
  });
}

void sqlite3_result_error_code(sqlite3_context* context, int code) {
  const absl::Status before = context->call.failure;
  if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) code = SQLITE_ERROR;
  minisql::sqlite::FailCall(context, code,
                            before.ok() ? sqlite3_errstr(code) : minisql::MessageOf(before));
}

void sqlite3_result_error_toobig(sqlite3_context* context) {
  minisql::sqlite::FailCall(context, SQLITE_TOOBIG, sqlite3_errstr(SQLITE_TOOBIG));
}

void sqlite3_result_error_nomem(sqlite3_context* context) {
  minisql::sqlite::FailCall(context, SQLITE_NOMEM, sqlite3_errstr(SQLITE_NOMEM));
}
