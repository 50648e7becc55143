// Values between C++ and Python. A type that is not listed here must be a bound class.
#pragma once

#include <concepts>
#include <optional>
#include <string_view>
#include <tuple>
#include <vector>

#include "object.hpp"

namespace irls::python {

/// The Python side of an object of a bound class.
template <class T>
struct Boxed {
  static inline PyTypeObject* type = nullptr;

  PyObject head;
  T* value;
};

template <class T>
struct Convert {
  static T& from(PyObject* object) {
    if (Py_TYPE(object) != Boxed<T>::type) wrong_type("an object of irls", object);
    return *reinterpret_cast<Boxed<T>*>(object)->value;
  }
  static Object to(T value) {
    Object box(PyType_GenericAlloc(Boxed<T>::type, 0));
    reinterpret_cast<Boxed<T>*>(box.get())->value = new T(std::move(value));
    return box;
  }
};

template <class T>
decltype(auto) from_object(PyObject* object) {
  return Convert<std::remove_cvref_t<T>>::from(object);
}

template <class T>
Object to_object(T&& value) {
  return Convert<std::remove_cvref_t<T>>::to(std::forward<T>(value));
}

template <>
struct Convert<Object> {
  static Object from(PyObject* object) { return Object::shared(object); }
  static Object to(const Object& object) { return object; }
};

/// Python's `bytes`, which are not copied.
struct Bytes {
  static Bytes of(std::string_view data) {
    return {Object(PyBytes_FromStringAndSize(data.data(), std::ssize(data)))};
  }
  std::string_view view() const {
    return {PyBytes_AsString(object.get()), static_cast<std::size_t>(PyBytes_Size(object.get()))};
  }

  Object object;
};

template <>
struct Convert<Bytes> {
  static Bytes from(PyObject* object) {
    if (!PyBytes_Check(object)) wrong_type("bytes", object);
    return {Object::shared(object)};
  }
  static Object to(const Bytes& bytes) { return bytes.object; }
};

template <>
struct Convert<bool> {
  static bool from(PyObject* object) {
    if (PyUnicode_Check(object)) wrong_type("True or False", object);
    return checked(PyObject_IsTrue(object)) == 1;
  }
  static Object to(bool flag) { return Object::shared(flag ? Py_True : Py_False); }
};

template <std::signed_integral T>
struct Convert<T> {
  static T from(PyObject* object) {
    const long long number = checked(PyLong_AsLongLong(object));
    if (!std::in_range<T>(number)) wrong_type("a smaller whole number", object);
    return static_cast<T>(number);
  }
  static Object to(T number) { return Object(PyLong_FromLongLong(number)); }
};

template <>
struct Convert<double> {
  static double from(PyObject* object) { return checked(PyFloat_AsDouble(object)); }
  static Object to(double number) { return Object(PyFloat_FromDouble(number)); }
};

/// Bytes that are not UTF-8, as in some file names, come back unchanged.
template <>
struct Convert<std::string> {
  static std::string from(PyObject* object) {
    if (!PyUnicode_Check(object)) wrong_type("a text", object);
    const Bytes utf8{Object(PyUnicode_AsEncodedString(object, "utf-8", "surrogateescape"))};
    return std::string(utf8.view());
  }
  static Object to(std::string_view text) {
    return Object(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "surrogateescape"));
  }
};

template <class T>
struct Convert<std::optional<T>> {
  static std::optional<T> from(PyObject* object) {
    return object == Py_None ? std::nullopt : std::optional<T>(from_object<T>(object));
  }
  static Object to(const std::optional<T>& value) {
    return value ? to_object(*value) : Object::shared(Py_None);
  }
};

template <class T>
struct Convert<std::vector<T>> {
  static std::vector<T> from(PyObject* object) {
    if (PyUnicode_Check(object)) wrong_type("a list", object);
    const Object items(PySequence_Tuple(object));
    std::vector<T> values;
    for (Py_ssize_t k = 0; k < PyTuple_Size(items.get()); ++k)
      values.push_back(from_object<T>(PyTuple_GetItem(items.get(), k)));
    return values;
  }
  static Object to(const std::vector<T>& values) {
    Object list(PyList_New(0));
    for (const T& value : values) checked(PyList_Append(list.get(), to_object(value).get()));
    return list;
  }
};

/// Calls `function` with the items of a sequence, converted to the types Ts.
template <class... Ts>
auto unpack(PyObject* sequence, const auto& function) {
  const Object items(PySequence_Tuple(sequence));
  if (PyTuple_Size(items.get()) != sizeof...(Ts)) wrong_type("another number of values", sequence);
  return [&]<std::size_t... K>(std::index_sequence<K...>) {
    return function(from_object<Ts>(PyTuple_GetItem(items.get(), K))...);
  }
  (std::index_sequence_for<Ts...>());
}

template <class... Ts>
Object pack(const Ts&... values) {
  return Object(PyTuple_Pack(sizeof...(Ts), to_object(values).get()...));
}

template <class Tuple, class... Ts>
struct ConvertTuple {
  static Tuple from(PyObject* object) {
    return unpack<Ts...>(object, [](Ts... values) { return Tuple(std::move(values)...); });
  }
  static Object to(const Tuple& tuple) { return std::apply(pack<Ts...>, tuple); }
};

template <class... Ts>
struct Convert<std::tuple<Ts...>> : ConvertTuple<std::tuple<Ts...>, Ts...> {};

template <class A, class B>
struct Convert<std::pair<A, B>> : ConvertTuple<std::pair<A, B>, A, B> {};

/// A dictionary, from any range of pairs whose values `convert` takes.
Object to_dict(const auto& pairs, const auto& convert) {
  Object dict(PyDict_New());
  for (const auto& [key, value] : pairs)
    checked(PyDict_SetItem(dict.get(), to_object(key).get(), to_object(convert(value)).get()));
  return dict;
}

/// Calls a Python function. The caller holds the lock.
template <class Result>
Result invoke_python(PyObject* function, const auto&... arguments) {
  return from_object<Result>(Object(PyObject_CallObject(function, pack(arguments...).get())).get());
}

}  // namespace irls::python
