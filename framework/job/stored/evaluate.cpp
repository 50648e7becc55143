// A stored model's values at single cells.
#include <algorithm>

#include "io/entries.hpp"
#include "irls/base/error.hpp"
#include "irls/base/parallel.hpp"
#include "job/stored/checks.hpp"
#include "job/stored/model_matrix.hpp"

namespace irls {
namespace {

template <Scalar S>
Numbers evaluate(const StoredModel& model, const Cells& cells) {
  using Correction = std::pair<std::uint64_t, Index>;
  std::vector<Correction> corrections(model.correction.size());
  for (Index k = 0; k < model.correction.size(); ++k) {
    corrections[k] = {files::cell_key(model.correction_cells, k), k};
  }
  std::sort(corrections.begin(), corrections.end());

  const Index rank = std::ssize(model.s);
  Numbers values = files::zeros(cells.size(), is_complex<S>);
  const auto value_at = [&](Index k) {
    S sum = 0;
    for (Index r = 0; r < rank; ++r) {
      S right = model.v.values.at<S>(cells.col[k] * rank + r);
      if constexpr (is_complex<S>) right = std::conj(right);
      sum += model.u.values.at<S>(cells.row[k] * rank + r) * model.s[r] * right;
    }
    const std::uint64_t key = files::cell_key(cells, k);
    auto match = std::lower_bound(corrections.begin(), corrections.end(), Correction{key, 0});
    for (; match != corrections.end() && match->first == key; ++match) {
      sum += model.correction.at<S>(match->second);
    }
    if constexpr (!is_complex<S>)
      sum = std::isfinite(sum) ? std::clamp(sum, model.bounds.low, model.bounds.high) : sum;
    return sum;
  };
  parallel_for(cells.size(), grain_for(100.0 * rank), [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) files::assign(values, k, value_at(k));
  });
  return values;
}

}  // namespace

Numbers predict(const StoredModel& model, const Cells& cells) {
  files::validate(model);
  files::require_inside(cells, model.shape, "query");
  Numbers values =
      is_complex_model(model) ? evaluate<Complex>(model, cells) : evaluate<double>(model, cells);
  if (const auto k = files::first_non_finite(values)) {
    throw Error("the model's value for row {}, column {} is not finite", cells.row[*k] + 1,
                cells.col[*k] + 1);
  }
  return values;
}

}  // namespace irls
