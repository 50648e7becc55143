#include "irls/operator.hpp"
#include "irls/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
struct Samples {
  explicit Samples(const Observations& observed) : values(observed.cells.size()) {
    std::vector<std::int32_t> origin;
    pattern = std::make_shared<const Pattern>(observed.shape, observed.cells, &origin);
    for (Index cell = 0; cell < values.size(); ++cell) {
      values(cell) = observed.values.at<S>(origin[cell]);
    }
  }

  std::shared_ptr<const Pattern> pattern;
  Vector<S> values;
};

template <Scalar S>
class Entries final : public LinearOperator<S>, public SamplesEntries {
 public:
  explicit Entries(const Parameters& parameters)
      : Entries(Samples<S>(*parameters.entries("data"))) {}

  const std::shared_ptr<const Pattern>& pattern() const override { return pattern_; }

 private:
  explicit Entries(Samples<S> samples)
      : LinearOperator<S>(samples.pattern->shape(), std::move(samples.values)),
        pattern_(std::move(samples.pattern)) {}

  Vector<S> do_apply(const Matrix<S>& x) const override {
    Vector<S> values(this->size());
    pattern_->for_each([&](Index cell, Index row, Index col) { values(cell) = x(row, col); });
    return values;
  }

  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    Matrix<S> x = Matrix<S>::Zero(this->shape().rows, this->shape().cols);
    pattern_->for_each([&](Index cell, Index row, Index col) { x(row, col) = z(cell); });
    return x;
  }

  std::shared_ptr<const Pattern> pattern_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Entries>(
      {.name = "entries",
       .summary = "Some entries of the matrix: matrix completion.",
       .parameters = {
           {.name = "data", .type = Parameter::Type::entries, .help = "The observed entries."}}});
}
