// What a plugin library needs to announce itself:
//
//     IRLS_PLUGIN(plugins) {
//       plugins.add<MyRule>({.name = "my-rule", .summary = "One line of help."});
//     }
//
// A class template over the scalar type is added in the same way, and serves both real and complex
// problems. A constructor takes `const Parameters&` or nothing.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "irls/base/error.hpp"
#include "irls/plugin/component.hpp"
#include "irls/plugin/parameters.hpp"
#include "irls/plugin/random_instance.hpp"

namespace irls {

/// Raised with every change to the layout of a public type. A plugin built for another version is
/// refused, and only needs to be compiled again.
inline constexpr std::uint32_t abi_version = 9;

struct Declaration {
  std::string name;
  std::string summary;
  std::vector<Parameter> parameters;
  /// For an operator that `irls sweep` can run.
  RandomInstances random_instances = {};
};

struct Plugin : Declaration {
  using Factory = std::function<std::shared_ptr<Component>(const Parameters&)>;

  Kind kind = Kind::step;
  /// Either may be empty, if the plugin serves one scalar type only.
  Factory make_real;
  Factory make_complex;
  /// The file it came from.
  std::string library;
};

class Registrar {
 public:
  /// Adds a class that does not depend on the scalar type, or that serves only one.
  template <class T>
  void add(Declaration declaration) {
    Plugin& plugin = start(std::move(declaration), T::kind);
    if constexpr (serves<T, double>()) plugin.make_real = make<T>;
    if constexpr (serves<T, Complex>()) plugin.make_complex = make<T>;
  }

  template <template <class> class T>
  void add(Declaration declaration) {
    Plugin& plugin = start(std::move(declaration), T<double>::kind);
    plugin.make_real = make<T<double>>;
    plugin.make_complex = make<T<Complex>>;
  }

  std::vector<Plugin> plugins;

 private:
  template <class T, class S>
  static constexpr bool serves() {
    if constexpr (requires { typename T::ScalarType; }) {
      return std::same_as<typename T::ScalarType, S>;
    }
    return true;
  }

  template <class T>
  static std::shared_ptr<Component> make(const Parameters& parameters) {
    if constexpr (std::constructible_from<T, const Parameters&>) {
      return std::make_shared<T>(parameters);
    } else {
      return std::make_shared<T>();
    }
  }

  Plugin& start(Declaration declaration, Kind kind) {
    return plugins.emplace_back(Plugin{std::move(declaration), kind});
  }
};

/// What a library's entry point returns. The loader reads `abi` before it touches anything else.
struct PluginEntry {
  std::uint32_t abi;
  /// Eigen's allocator depends on this, and matrices cross the library's boundary.
  std::uint32_t eigen_alignment;
  void (*declare)(Registrar&);
};

}  // namespace irls

#ifndef EIGEN_MAX_ALIGN_BYTES
#error "Link the irls::irls CMake target, or define EIGEN_MAX_ALIGN_BYTES=64."
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): `registrar` names a parameter.
#define IRLS_PLUGIN(registrar)                                                         \
  static void irls_declare_plugins(irls::Registrar&);                                  \
  extern "C" IRLS_API const irls::PluginEntry* irls_plugin_entry() {                   \
    static constexpr irls::PluginEntry entry{irls::abi_version, EIGEN_MAX_ALIGN_BYTES, \
                                             irls_declare_plugins};                    \
    return &entry;                                                                     \
  }                                                                                    \
  static void irls_declare_plugins(irls::Registrar& registrar)
// NOLINTEND(bugprone-macro-parentheses)
