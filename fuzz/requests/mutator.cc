#include "fuzz/requests/mutator.h"

#include <google/protobuf/descriptor.h>

#include <vector>

namespace minisql::fuzz {
namespace {

using Field = google::protobuf::FieldDescriptor;

// One value of a message: a field, or an element of a repeated one.
struct Slot {
  bool is_bytes() const { return field->cpp_type() == Field::CPPTYPE_STRING; }
  bool is_message() const { return field->cpp_type() == Field::CPPTYPE_MESSAGE; }
  const google::protobuf::Reflection& access() const { return *message->GetReflection(); }

  rpc::Message& Child() const {
    if (!field->is_repeated()) return *access().MutableMessage(message, field);
    return element < 0 ? *access().AddMessage(message, field)
                       : *access().MutableRepeatedMessage(message, field, element);
  }

  // A repeated field gets a new element.
  void SetBytes(const std::string& bytes) const {
    field->is_repeated() ? access().AddString(message, field, bytes)
                         : access().SetString(message, field, bytes);
  }

  void SetNumber(uint64_t number) const {
    using Reflection = google::protobuf::Reflection;
    const auto put = [&](auto set, auto add, auto value) {
      (access().*(field->is_repeated() ? add : set))(message, field, value);
    };
    switch (field->cpp_type()) {
      case Field::CPPTYPE_UINT32:
        return put(&Reflection::SetUInt32, &Reflection::AddUInt32, static_cast<uint32_t>(number));
      case Field::CPPTYPE_UINT64:
        return put(&Reflection::SetUInt64, &Reflection::AddUInt64, number);
      case Field::CPPTYPE_INT32:
        return put(&Reflection::SetInt32, &Reflection::AddInt32, static_cast<int32_t>(number));
      case Field::CPPTYPE_INT64:
        return put(&Reflection::SetInt64, &Reflection::AddInt64, static_cast<int64_t>(number));
      case Field::CPPTYPE_ENUM:
        return put(&Reflection::SetEnumValue, &Reflection::AddEnumValue, static_cast<int>(number));
      case Field::CPPTYPE_DOUBLE:
        return put(&Reflection::SetDouble, &Reflection::AddDouble, std::bit_cast<double>(number));
      default:
        return put(&Reflection::SetBool, &Reflection::AddBool, number % 2 == 1);
    }
  }

  rpc::Message* message;
  const Field* field;
  // Negative for one that is yet to be added.
  int element = -1;
};

// Zero unless it is a single unsigned number.
uint64_t NumberOf(const rpc::Message& message, const Field* field) {
  if (field->is_repeated()) return 0;
  if (field->cpp_type() == Field::CPPTYPE_UINT32) {
    return message.GetReflection()->GetUInt32(message, field);
  }
  return field->cpp_type() == Field::CPPTYPE_UINT64
             ? message.GetReflection()->GetUInt64(message, field)
             : 0;
}

// Empty unless it is a single string.
std::string BytesOf(const rpc::Message& message, const Field* field) {
  const bool is_bytes = field->cpp_type() == Field::CPPTYPE_STRING && !field->is_repeated();
  return is_bytes ? message.GetReflection()->GetString(message, field) : "";
}

std::vector<const Field*> FieldsSetIn(const rpc::Message& message) {
  std::vector<const Field*> fields;
  message.GetReflection()->ListFields(message, &fields);
  return fields;
}

std::string MutateBytes(sim::Choices& choices, std::string bytes) {
  const size_t at = choices.Below(bytes.size() + 1);
  switch (choices.Below(6)) {
    case 0:
      return bytes.replace(at, 1, choices.Bytes(1));
    case 1:
      return bytes.replace(at, 1, 1, static_cast<char>(bytes[at] + choices.Among({-1, 1})));
    case 2:
      return bytes.insert(at, choices.Bytes(choices.Below(12)));
    case 3:
      return bytes.erase(at, choices.Below(8));
    case 4:
      return bytes + bytes.substr(at);
    default:
      return choices.Among({"", "main", "p", "c", "id", "root", "by_up", "\xff"});
  }
}

}  // namespace

void Memory::Learn(const rpc::Message& response) {
  for (const Field* field : FieldsSetIn(response)) {
    if (numbers.contains(field->name())) numbers[field->name()] = NumberOf(response, field);
    if (bytes.contains(field->name())) bytes[field->name()] = BytesOf(response, field);
  }
}

void Memory::FillIn(rpc::Message& request) const {
  for (const Field* field : FieldsSetIn(request)) {
    const Slot slot = {&request, field};
    const uint64_t number = NumberOf(request, field);
    if (slot.is_message() && !field->is_repeated()) FillIn(slot.Child());
    if ((number == 1 || number == 2) && numbers.contains(field->name())) {
      slot.SetNumber(numbers.at(field->name()) + number - 1);
    }
    if (BytesOf(request, field) == "@") slot.SetBytes(bytes.at(field->name()));
  }
}

void Mutate(sim::Choices& choices, rpc::Message& message) {
  const google::protobuf::Descriptor& type = *message.GetDescriptor();
  if (type.field_count() == 0) return;
  const std::vector<const Field*> set = FieldsSetIn(message);
  Slot slot = {&message, !set.empty() && !choices.OneIn(3)
                             ? set[choices.Below(set.size())]
                             : type.field(static_cast<int>(choices.Below(type.field_count())))};
  if (slot.field->name() == "lock_wait_ms") return;
  if (choices.OneIn(8)) return slot.access().ClearField(&message, slot.field);
  if (slot.field->is_repeated()) {
    const int size = slot.access().FieldSize(message, slot.field);
    slot.element = static_cast<int>(choices.Below(size + 1)) - 1;
    if (size > 0 && !slot.is_message() && choices.OneIn(2)) {
      slot.access().RemoveLast(&message, slot.field);
    }
  }
  if (slot.is_message()) return Mutate(choices, slot.Child());
  if (slot.is_bytes()) return slot.SetBytes(MutateBytes(choices, BytesOf(message, slot.field)));
  const uint64_t old = NumberOf(message, slot.field);
  slot.SetNumber(choices.Among<uint64_t>({old + 1, old - 1, 0, 1, 2, 3, 4, 9, 256, 10'001,
                                          INT32_MAX, UINT32_MAX, INT64_MAX, UINT64_MAX}));
}

}  // namespace minisql::fuzz
