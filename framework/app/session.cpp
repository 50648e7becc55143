#include "irls/app/session.hpp"
#include "io/entries.hpp"

namespace irls {

template <Scalar S>
Observations observed_entries(const Matrix<S>& with_holes) {
  Observations data{{with_holes.rows(), with_holes.cols()}};
  for (std::int32_t col = 0; col < with_holes.cols(); ++col) {
    for (std::int32_t row = 0; row < with_holes.rows(); ++row) {
      const S value = with_holes(row, col);
      if (value != value) continue;
      if (std::isinf(std::abs(value)))
        throw Error("the value in row {}, column {} is infinite", row + 1, col + 1);
      files::add_entry(data, row, col, value, is_complex<S>);
    }
  }
  return data;
}

template <Scalar S>
Result<S> Session::run(const Value& config) {
  const auto job = Job::prepare(config, registry, inputs);
  Solution solution = job->solve(progress);
  const Estimate& estimate = *solution.estimate;
  if (estimate.is_complex() && !is_complex<S>)
    throw Error("the result is complex: call solve<irls::Complex>");
  job->warnings.insert(job->warnings.end(), solution.summary.warnings.begin(),
                       solution.summary.warnings.end());
  return {to_matrix<S>(estimate.rows(0, estimate.shape().rows), estimate.shape()),
          std::move(solution.summary), job->warnings};
}

template Observations observed_entries(const RealMatrix&);
template Observations observed_entries(const Matrix<Complex>&);
template Result<double> Session::run(const Value&);
template Result<Complex> Session::run(const Value&);

}  // namespace irls
