// The JSON functions that SQL cannot name, which the binder puts in.
//
// To json_array(), the text '[1]' is a string and json('[1]') is an array, though both are the same
// text. SQLite tells them apart by a mark on the value. Here the binder does, by where the value
// comes from, and hands such an argument over *as JSON*: as its JSON text, or as NULL for NULL.

#ifndef MINISQL_FRONTEND_FUNCTIONS_JSON_H_
#define MINISQL_FRONTEND_FUNCTIONS_JSON_H_

#include "frontend/functions/function.h"

namespace minisql::functions {

// (value): a plain value, as JSON.
extern const ScalarFunction kValueAsJson;
// (value, type): these columns of json_each() or json_tree(), as JSON.
extern const ScalarFunction kTypedValueAsJson;
// (document, path): what json_extract() gives, as JSON.
extern const ScalarFunction kExtractAsJson;

// The JSON aggregates are a group_concat() of what one of the first two gives for each row, which
// one of the last two then encloses.
extern const ScalarFunction kJsonItem;    // (value)
extern const ScalarFunction kJsonMember;  // (key, value)
extern const ScalarFunction kJsonArrayOfItems;
extern const ScalarFunction kJsonObjectOfMembers;

}  // namespace minisql::functions

#endif  // MINISQL_FRONTEND_FUNCTIONS_JSON_H_
