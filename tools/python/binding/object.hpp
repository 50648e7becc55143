// This folder binds C++ to Python's stable ABI, so that one build serves Python 3.10 and every
// later version. pybind11 cannot use that ABI. nanobind can, but for 3.10 and 3.11 only with a
// second compiled package, which is built for each version of Python.
#pragma once

#include <Python.h>

#include <memory>
#include <stdexcept>
#include <string>
#include <utility>

namespace irls::python {

/// Holds the interpreter's lock while it lives, on any thread.
class Locked {
 public:
  Locked() = default;
  Locked(const Locked&) = delete;
  Locked& operator=(const Locked&) = delete;
  ~Locked() { PyGILState_Release(state_); }

 private:
  PyGILState_STATE state_ = PyGILState_Ensure();
};

/// Lets other Python threads run while it lives.
class Unlocked {
 public:
  Unlocked() = default;
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  // At exit, Python ends a daemon thread here by unwinding its stack.
  ~Unlocked() noexcept(false) { PyEval_RestoreThread(state_); }

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

/// Python's pending exception, on its way through C++.
class Raised : public std::exception {
 public:
  Raised() {
    PyObject* type = nullptr;
    PyObject* value = nullptr;
    PyObject* trace = nullptr;
    PyErr_Fetch(&type, &value, &trace);
    PyErr_NormalizeException(&type, &value, &trace);
    if (trace) PyException_SetTraceback(value, trace);
    value_.reset(value, [](PyObject* object) {
      const Locked locked;
      Py_DecRef(object);
    });
    PyObject* name = PyObject_GetAttrString(type, "__name__");
    PyObject* text = name ? PyUnicode_FromFormat("%S: %S", name, value) : nullptr;
    const char* utf8 = text ? PyUnicode_AsUTF8AndSize(text, nullptr) : nullptr;
    message_ = utf8 ? utf8 : "an exception that cannot be printed";
    PyErr_Clear();
    for (PyObject* object : {type, trace, name, text}) Py_DecRef(object);
  }

  const char* what() const noexcept override { return message_.c_str(); }
  void restore() const {
    PyErr_SetObject(reinterpret_cast<PyObject*>(Py_TYPE(value_.get())), value_.get());
  }

 private:
  std::shared_ptr<PyObject> value_;
  std::string message_;
};

/// A counted reference. Copying and destroying one need the lock.
class Object {
 public:
  /// Takes over the result of a call to Python, and throws Raised if that failed.
  explicit Object(PyObject* result) : object_(result) {
    if (!result) throw Raised();
  }
  static Object shared(PyObject* borrowed) { return Object(Py_XNewRef(borrowed)); }

  Object(const Object& other) : object_(Py_XNewRef(other.object_)) {}
  Object& operator=(Object other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Object() { Py_DecRef(object_); }

  PyObject* get() const { return object_; }
  PyObject* release() { return std::exchange(object_, nullptr); }

 private:
  PyObject* object_;
};

/// For the calls that return −1 when they fail.
template <class T>
T checked(T result) {
  if (result == T(-1) && PyErr_Occurred()) throw Raised();
  return result;
}

[[noreturn]] inline void wrong_type(const char* expected, PyObject* given) {
  PyErr_Format(PyExc_TypeError, "expected %s, but got %R", expected, Py_TYPE(given));
  throw Raised();
}

}  // namespace irls::python
