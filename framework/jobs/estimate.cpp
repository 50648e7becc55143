#include "jobs/estimate.hpp"

#include "irls/convert.hpp"
#include "irls/linalg.hpp"

namespace irls {
namespace {

template <Scalar S>
class IterateEstimate final : public Estimate {
 public:
  IterateEstimate(Iterate<S> x, double tolerance, std::optional<MatrixFile> source)
      : x_(std::move(x)), tolerance_(tolerance), source_(std::move(source)) {}

  Shape shape() const override { return x_.shape(); }
  bool is_complex() const override { return irls::is_complex<S>; }
  Numbers rows(Index first, Index count) const override {
    return to_numbers(x_.rows(first, count));
  }

  StoredModel model() const override {
    Svd<S> factors = x_.is_whole() ? svd(x_.dense()) : svd_of_product(x_.left(), x_.right());
    const double size = factors.values.norm();
    factors.truncate((factors.values.array() > tolerance_ * size).count());
    StoredModel model{shape(),
                      to_array(factors.u),
                      {factors.values.begin(), factors.values.end()},
                      to_array(factors.v)};
    if (source_) {
      model.row_names = source_->row_names;
      model.column_names = source_->column_names;
    }
    const double typical_entry = size / std::sqrt(static_cast<double>(shape().size()));
    if (x_.pattern() &&
        x_.sparse().norm() > tolerance_ * typical_entry * std::sqrt(x_.sparse().size())) {
      model.correction = to_numbers(x_.sparse());
      x_.pattern()->for_each([&](Index, Index row, Index col) {
        model.correction_cells.row.push_back(static_cast<std::int32_t>(row));
        model.correction_cells.col.push_back(static_cast<std::int32_t>(col));
      });
    }
    return model;
  }

 private:
  Iterate<S> x_;
  double tolerance_;
  std::optional<MatrixFile> source_;
};

}  // namespace

template <Scalar S>
std::shared_ptr<const Estimate> make_estimate(Iterate<S> x, double tolerance,
                                              const std::optional<MatrixFile>& source) {
  // A loose tolerance says that the solve may stop early, not that its result may be thrown away.
  return std::make_shared<IterateEstimate<S>>(std::move(x), std::clamp(tolerance, 1e-15, 1e-10),
                                              source);
}

template std::shared_ptr<const Estimate> make_estimate(Iterate<double>, double,
                                                       const std::optional<MatrixFile>&);
template std::shared_ptr<const Estimate> make_estimate(Iterate<Complex>, double,
                                                       const std::optional<MatrixFile>&);

}  // namespace irls
