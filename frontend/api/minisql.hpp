// MiniSQL's C++ API: the C API with ownership and exceptions. It needs C++17, and is all in this
// header, so that it works with any compiler's standard library. minisql.h has the threading rules.
//
//   minisql::Connection connection("school.db");
//   minisql::PreparedStatement query = connection.Prepare("SELECT name FROM student WHERE id = ?");
//   for (query.Bind(7); query.Step();) std::cout << query.Text(0) << '\n';

#ifndef MINISQL_FRONTEND_API_MINISQL_HPP_
#define MINISQL_FRONTEND_API_MINISQL_HPP_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "minisql.h"

namespace minisql {
// The engine may be linked into the same program, and has names of its own.
inline namespace api {

// What every failure throws.
class Exception : public std::runtime_error {
 public:
  Exception(int code, const char* message) : std::runtime_error(message), code_(code) {}

  // Such as MINISQL_CONSTRAINT.
  int code() const { return code_; }

 private:
  int code_;
};

// Binds as a blob what would otherwise be text.
struct Blob {
  std::string_view bytes;
};

// It may outlive its connection, but then it only fails.
class PreparedStatement {
 public:
  // Starts the statement afresh, with these as its first parameters. Each is an integer, a float, a
  // string, a Blob, nullptr, or a std::optional of one of those.
  template <typename... Values>
  PreparedStatement& Bind(const Values&... values) {
    Reset();
    [[maybe_unused]] int parameter = 0;
    (BindAt(++parameter, values), ...);
    return *this;
  }

  template <typename T>
  void BindAt(int parameter, const T& value) {
    if constexpr (std::is_same_v<T, std::nullptr_t> || std::is_same_v<T, std::nullopt_t>) {
      Check(minisql_bind_null(get(), parameter));
    } else if constexpr (std::is_integral_v<T>) {
      if (std::is_unsigned_v<T> && static_cast<int64_t>(value) < 0) {
        throw Exception(MINISQL_TYPE, "an integer parameter does not fit 64 signed bits");
      }
      Check(minisql_bind_int(get(), parameter, static_cast<int64_t>(value)));
    } else if constexpr (std::is_floating_point_v<T>) {
      Check(minisql_bind_float(get(), parameter, static_cast<double>(value)));
    } else if constexpr (std::is_same_v<T, Blob>) {
      Check(minisql_bind_blob(get(), parameter, DataOf(value.bytes), value.bytes.size()));
    } else if constexpr (std::is_pointer_v<T>) {
      Check(minisql_bind_text(get(), parameter, value, -1));
    } else {
      const std::string_view text = value;
      Check(minisql_bind_text(get(), parameter, DataOf(text), static_cast<ptrdiff_t>(text.size())));
    }
  }
  template <typename T>
  void BindAt(int parameter, const std::optional<T>& value) {
    value ? BindAt(parameter, *value) : BindAt(parameter, nullptr);
  }
  // For a parameter such as ":id".
  template <typename T>
  void BindAt(const std::string& name, const T& value) {
    const int parameter = minisql_parameter_number(get(), name.c_str());
    if (parameter == 0) throw Exception(MINISQL_NOT_FOUND, ("no parameter " + name).c_str());
    BindAt(parameter, value);
  }

  // Moves to the next row. Gives false at the end, after which it starts again.
  bool Step() {
    const int code = minisql_step(get());
    if (code != MINISQL_ROW && code != MINISQL_DONE) Check(code);
    return code == MINISQL_ROW;
  }
  // Bind(), and Step() to the end.
  template <typename... Values>
  void Run(const Values&... values) {
    Bind(values...);
    while (Step()) {
    }
  }
  void Reset() { minisql_reset(get()); }

  int column_count() const { return minisql_column_count(get()); }
  std::string_view ColumnName(int column) const {
    const char* const name = minisql_column_name(get(), column);
    return name == nullptr ? "" : name;
  }

  // These read the current row as minisql.h describes.
  int TypeOf(int column) const { return minisql_column_type(get(), column); }
  bool IsNull(int column) const { return TypeOf(column) == MINISQL_NULL; }
  int64_t Int(int column) const { return minisql_column_int(get(), column); }
  double Float(int column) const { return minisql_column_float(get(), column); }
  // Also for a blob. Valid until the next Step(), Bind() or Reset().
  std::string_view Text(int column) const {
    size_t size = 0;
    const void* const bytes = minisql_column_bytes(get(), column, &size);
    return {static_cast<const char*>(bytes), size};
  }

  minisql_statement* get() const { return statement_.get(); }

 private:
  friend class Connection;

  PreparedStatement(std::weak_ptr<minisql_connection> connection, minisql_statement* statement)
      : connection_(std::move(connection)), statement_(statement, minisql_finalize) {}

  // The C API would take a null pointer for NULL.
  static const char* DataOf(std::string_view bytes) { return bytes.empty() ? "" : bytes.data(); }

  void Check(int code) const {
    if (code != MINISQL_OK) throw Exception(code, minisql_error_message(connection_.lock().get()));
  }

  std::weak_ptr<minisql_connection> connection_;
  std::unique_ptr<minisql_statement, void (*)(minisql_statement*)> statement_;
};

// The arguments of one call of a function of the program's. They read as a row does.
class Arguments {
 public:
  explicit Arguments(minisql_call* call) : call_(call) {}

  int size() const { return minisql_argument_count(call_); }
  int TypeOf(int number) const { return minisql_argument_type(call_, number); }
  bool IsNull(int number) const { return TypeOf(number) == MINISQL_NULL; }
  int64_t Int(int number) const { return minisql_argument_int(call_, number); }
  double Float(int number) const { return minisql_argument_float(call_, number); }
  // Also for a blob. Valid until the function returns.
  std::string_view Text(int number) const {
    size_t size = 0;
    const void* const bytes = minisql_argument_bytes(call_, number, &size);
    return {static_cast<const char*>(bytes), size};
  }

 private:
  minisql_call* call_;
};

// How C++ functions become callbacks.
namespace callbacks {

template <typename T>
void Return(minisql_call* call, const T& value) {
  if constexpr (std::is_same_v<T, std::nullptr_t> || std::is_same_v<T, std::nullopt_t>) {
    minisql_return_null(call);
  } else if constexpr (std::is_integral_v<T>) {
    if (std::is_unsigned_v<T> && static_cast<int64_t>(value) < 0) {
      throw Exception(MINISQL_TYPE, "an integer result does not fit 64 signed bits");
    }
    minisql_return_int(call, static_cast<int64_t>(value));
  } else if constexpr (std::is_floating_point_v<T>) {
    minisql_return_float(call, static_cast<double>(value));
  } else if constexpr (std::is_same_v<T, Blob>) {
    minisql_return_blob(call, value.bytes.empty() ? "" : value.bytes.data(), value.bytes.size());
  } else if constexpr (std::is_pointer_v<T>) {
    minisql_return_text(call, value, -1);
  } else {
    const std::string_view text = value;
    minisql_return_text(call, text.empty() ? "" : text.data(), static_cast<ptrdiff_t>(text.size()));
  }
}
template <typename T>
void Return(minisql_call* call, const std::optional<T>& value) {
  value ? Return(call, *value) : minisql_return_null(call);
}

// An exception makes the statement fail with its message.
template <typename Work>
void Guarded(minisql_call* call, const Work& work) noexcept {
  try {
    work();
  } catch (const std::exception& exception) {
    minisql_return_error(call, exception.what());
  } catch (...) {
    minisql_return_error(call, nullptr);
  }
}

template <typename T>
void Delete(void* data) {
  delete static_cast<T*>(data);
}

template <typename State>
State& StateOf(minisql_call* call) {
  void*& state = *minisql_call_state(call);
  if (state == nullptr) state = new State(*static_cast<const State*>(minisql_call_data(call)));
  return *static_cast<State*>(state);
}

template <typename State, typename = void>
inline constexpr bool kSlides = false;
template <typename State>
inline constexpr bool kSlides<State, std::void_t<decltype(&State::Remove)>> = true;

}  // namespace callbacks

// Options for a connection that cannot write.
inline minisql_options ReadOnly(minisql_options options = {}) {
  options.read_only = 1;
  return options;
}

// The same, for a store whose log is missing or damaged.
inline minisql_options Salvage(minisql_options options = {}) {
  options.salvage = 1;
  return options;
}

// Destroying it rolls back an open transaction.
class Connection {
 public:
  // As minisql_open().
  explicit Connection(const std::string& target, const minisql_options& options = {}) {
    minisql_connection* connection = nullptr;
    const int code = minisql_open(target.c_str(), &options, &connection);
    connection_.reset(connection, minisql_close);
    Check(code);
  }
  Connection(Connection&&) = default;
  Connection& operator=(Connection&&) = default;

  // Runs a script, and stops at the first statement that fails.
  void Execute(const std::string& sql) { Check(minisql_execute(get(), Whole(sql))); }

  PreparedStatement Prepare(const std::string& sql) {
    minisql_statement* statement = nullptr;
    Check(minisql_prepare(get(), Whole(sql), &statement));
    return {connection_, statement};
  }

  // `function(const Arguments&)` returns anything that Bind() takes. `arguments` is their number,
  // or MINISQL_ANY_ARGUMENTS. minisql.h has the rules for all three kinds.
  template <typename Function>
  void DefineFunction(const std::string& name, int arguments, Function function,
                      bool deterministic = false) {
    minisql_function made = Definition(name, arguments, std::move(function));
    made.deterministic = deterministic;
    made.call = [](minisql_call* call) {
      callbacks::Guarded(call, [&] {
        callbacks::Return(call,
                          (*static_cast<Function*>(minisql_call_data(call)))(Arguments(call)));
      });
    };
    Check(minisql_define_function(get(), &made));
  }

  // Each group gets a copy of `empty`, which has Add(const Arguments&) and Result(). With
  // Remove(const Arguments&) it is a window function too.
  template <typename State>
  void DefineAggregate(const std::string& name, int arguments, State empty) {
    using callbacks::Guarded, callbacks::StateOf;
    minisql_function made = Definition(name, arguments, std::move(empty));
    made.step = [](minisql_call* call) {
      Guarded(call, [&] { StateOf<State>(call).Add(Arguments(call)); });
    };
    made.finish = [](minisql_call* call) {
      Guarded(call, [&] {
        callbacks::Return(call, std::unique_ptr<State>(&StateOf<State>(call))->Result());
      });
    };
    if constexpr (callbacks::kSlides<State>) {
      made.inverse = [](minisql_call* call) {
        Guarded(call, [&] { StateOf<State>(call).Remove(Arguments(call)); });
      };
      made.value = [](minisql_call* call) {
        Guarded(call, [&] { callbacks::Return(call, StateOf<State>(call).Result()); });
      };
    }
    Check(minisql_define_function(get(), &made));
  }

  // `compare(std::string_view, std::string_view)` gives an int as strcmp() does, and must not
  // throw.
  template <typename Compare>
  void DefineCollation(const std::string& name, Compare compare) {
    const minisql_compare callback = [](void* data, const char* a, size_t a_size, const char* b,
                                        size_t b_size) noexcept -> int {
      return (*static_cast<Compare*>(data))(std::string_view(a, a_size),
                                            std::string_view(b, b_size));
    };
    Check(minisql_define_collation(get(), name.c_str(), callback, new Compare(std::move(compare)),
                                   callbacks::Delete<Compare>));
  }

  // The one method that another thread may call meanwhile.
  void Cancel() { minisql_cancel(get()); }

  int64_t changes() const { return minisql_changes(get()); }
  int64_t last_insert_id() const { return minisql_last_insert_id(get()); }
  bool in_transaction() const { return minisql_in_transaction(get()) != 0; }
  std::string_view warning() const { return minisql_warning(get()); }

  minisql_connection* get() const { return connection_.get(); }

 private:
  template <typename Data>
  static minisql_function Definition(const std::string& name, int arguments, Data data) {
    minisql_function made = {};
    made.name = name.c_str();
    made.arguments = arguments;
    made.data = new Data(std::move(data));
    made.destroy = callbacks::Delete<Data>;
    return made;
  }

  // The C API would stop at a zero byte, and run only what comes before it.
  static const char* Whole(const std::string& sql) {
    if (sql.find('\0') == std::string::npos) return sql.c_str();
    throw Exception(MINISQL_SYNTAX, "the SQL text has a zero byte in it");
  }

  void Check(int code) const {
    if (code != MINISQL_OK) throw Exception(code, minisql_error_message(get()));
  }

  std::shared_ptr<minisql_connection> connection_;
};

}  // namespace api
}  // namespace minisql

#endif  // MINISQL_FRONTEND_API_MINISQL_HPP_
