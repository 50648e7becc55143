// The short way to use irls from C++, on data in memory:
//
//     irls::Session session;
//     const auto result = session.complete(matrix_with_nans, {.rank = 5});
//     if (result.summary.status == irls::Status::converged) use(result.x);
//
// Bad input throws irls::Error.
#pragma once

#include "irls/app/completion.hpp"
#include "irls/job/job.hpp"
#include "irls/linalg/convert.hpp"

namespace irls {

template <Scalar S>
struct Result {
  Matrix<S> x;
  Summary summary;
  std::vector<std::string> warnings;
};

/// The entries of a matrix that are not NaN. Throws Error for an infinite one.
template <Scalar S>
IRLS_API Observations observed_entries(const Matrix<S>& with_holes);

class IRLS_API Session {
 public:
  /// Adds a plugin that lives in this program, under a name that configs can then use.
  template <class T>
  void add(const std::string& name, std::shared_ptr<T> object) {
    const Plugin::Factory same = [object](const Parameters&) { return object; };
    registry.add({{name}, T::kind, same, same});
  }

  /// Lets a config give `name` in place of a file's path. NaN marks a hole.
  template <class Derived>
  void provide(const std::string& name, const Eigen::MatrixBase<Derived>& data) {
    const Matrix<typename Derived::Scalar> values = data;
    inputs.provide(name, to_array(values));
    inputs.provide(name, MatrixFile{std::make_shared<Observations>(observed_entries(values))});
  }

  /// Fills in the NaN entries. Without a rank or a preset, everything is chosen by validation.
  template <class Derived>
  auto complete(const Eigen::MatrixBase<Derived>& with_holes,
                const CompletionOptions& options = {}) {
    provide("data", with_holes);
    return run<typename Derived::Scalar>(plan_completion("data", options, registry, inputs).config);
  }

  /// Runs a config in TOML.
  template <Scalar S = double>
  Result<S> solve(std::string_view toml) {
    return run<S>(parse_config(toml));
  }

  /// Hears of each iteration, and cancels the solve by returning false.
  Observer progress;
  Registry registry = Registry::standard();
  Inputs inputs;

 private:
  template <Scalar S>
  Result<S> run(const Value& config);
};

}  // namespace irls
