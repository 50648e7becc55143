// Lambdas without captures, as the functions and methods of a module. Arguments are positional.
#pragma once

#include "convert.hpp"
#include "irls/base/error.hpp"
#include "irls/base/interrupt.hpp"

namespace irls::python {

/// The class that Error becomes.
inline PyObject* error_class = nullptr;

/// Runs `call`, which returns an Object, as Python expects of a function.
PyObject* at_boundary(const auto& call) {
  const auto set = [](PyObject* type, std::string_view text) {
    PyObject* message = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "backslashreplace");
    if (message) PyErr_SetObject(type, message);
    Py_DecRef(message);
  };
  try {
    return call().release();
  } catch (const Raised& raised) {
    raised.restore();
  } catch (const Error& error) {
    set(error_class, error.what());
  } catch (const Interrupted&) {
    set(error_class, "the solve was interrupted before it had a result");
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& error) {
    set(PyExc_RuntimeError, error.what());
  }
  return nullptr;
}

template <class Lambda, class Result, class... Arguments>
Object call_lambda(Result (Lambda::* /*signature*/)(Arguments...) const, PyObject* arguments) {
  if constexpr (std::is_void_v<Result>) {
    unpack<Arguments...>(arguments, Lambda{});
    return Object::shared(Py_None);
  } else {
    return to_object(unpack<Arguments...>(arguments, Lambda{}));
  }
}

template <class Lambda>
PyObject* as_function(PyObject* /*module*/, PyObject* arguments) {
  return at_boundary([&] { return call_lambda(&Lambda::operator(), arguments); });
}

template <class Lambda>
PyObject* as_method(PyObject* self, PyObject* arguments) {
  return at_boundary([&] {
    const Object all(PySequence_Concat(pack(Object::shared(self)).get(), arguments));
    return call_lambda(&Lambda::operator(), all.get());
  });
}

template <class Lambda>
PyObject* as_constructor(PyTypeObject* /*type*/, PyObject* arguments, PyObject* /*keywords*/) {
  return as_function<Lambda>(nullptr, arguments);
}

template <class T>
class Class {
 public:
  /// The lambda's first argument is the object.
  template <class Lambda>
  Class& method(const char* name, Lambda /*lambda*/) {
    static PyMethodDef definition{name, as_method<Lambda>, METH_VARARGS, nullptr};
    const Object descriptor(PyDescr_NewMethod(Boxed<T>::type, &definition));
    checked(PyObject_SetAttrString(reinterpret_cast<PyObject*>(Boxed<T>::type), name,
                                   descriptor.get()));
    return *this;
  }
};

class Module {
 public:
  explicit Module(PyModuleDef& definition) : module_(PyModule_Create(&definition)) {}

  Object object() const { return module_; }

  void add(const char* name, const Object& value) {
    checked(PyModule_AddObjectRef(module_.get(), name, value.get()));
  }

  template <class Lambda>
  void function(const char* name, Lambda /*lambda*/) {
    static PyMethodDef definition{name, as_function<Lambda>, METH_VARARGS, nullptr};
    add(name, Object(PyCFunction_NewEx(&definition, nullptr, nullptr)));
  }

  /// The name is whole, as in "irls._core.Run". Without a lambda, only C++ makes its objects.
  template <class T, class Lambda = std::nullptr_t>
  Class<T> bind(const char* name, Lambda /*constructor*/ = nullptr) {
    PyType_Slot slots[] = {{Py_tp_dealloc, reinterpret_cast<void*>(destroy<T>)}, {}, {}};
    PyType_Spec spec{name, sizeof(Boxed<T>), 0, Py_TPFLAGS_DEFAULT, slots};
    if constexpr (std::is_null_pointer_v<Lambda>) {
      spec.flags |= Py_TPFLAGS_DISALLOW_INSTANTIATION;
    } else {
      slots[1] = {Py_tp_new, reinterpret_cast<void*>(as_constructor<Lambda>)};
    }
    Boxed<T>::type = reinterpret_cast<PyTypeObject*>(Object(PyType_FromSpec(&spec)).release());
    checked(PyModule_AddType(module_.get(), Boxed<T>::type));
    return {};
  }

 private:
  template <class T>
  static void destroy(PyObject* self) {
    delete reinterpret_cast<Boxed<T>*>(self)->value;
    PyObject_Free(self);
    Py_DecRef(reinterpret_cast<PyObject*>(Boxed<T>::type));
  }

  Object module_;
};

}  // namespace irls::python
