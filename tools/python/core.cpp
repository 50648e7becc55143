// The compiled part of the Python package.
#include "bindings.hpp"

// NOLINTNEXTLINE(bugprone-reserved-identifier, readability-identifier-naming): Python's name.
PyMODINIT_FUNC PyInit__core() {
  using namespace irls;
  using namespace irls::python;
  return at_boundary([] {
    static PyModuleDef definition{PyModuleDef_HEAD_INIT, "_core", nullptr, -1};
    Module binding(definition);
    error_class = Object(PyErr_NewExceptionWithDoc(
                             "irls._core.Error",
                             "Bad input. It is a ValueError, and its message names the cause.",
                             PyExc_ValueError, nullptr))
                      .release();
    binding.add("Error", Object::shared(error_class));
    binding.add("version", to_object(std::string(version())));
    binding.function("write_text", [](const std::string& path, const std::string& text) {
      write_text(path, text);
    });
    const Class<Run> runs = bind_solving(binding);
    bind_data(binding, runs);
    bind_plugins(runs);
    bind_curves(binding, runs);
    bind_results(binding);
    bind_models(binding);
    return binding.object();
  });
}
