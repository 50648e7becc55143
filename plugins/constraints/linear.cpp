#include "irls/kit/operator_parts.hpp"
#include "irls/kit/sparse_transform.hpp"
#include "irls/plugin/constraint.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

/// B x, where x has the rows of X one after another. Each row of B is scaled to the length 1.
template <Scalar S>
class UnitRows final : public SparseTransform<S> {
 public:
  explicit UnitRows(std::shared_ptr<const Observations> given)
      : lengths(SparseMatrix<S>(*given).cwiseAbs2() * RealVector::Ones(given->shape.cols)),
        given_(std::move(given)) {
    lengths = (lengths.array() > 0).select(lengths.cwiseSqrt(), 1);
  }

  Shape output_shape(Shape input) const override {
    if (input.size() != given_->shape.cols)
      throw Error("has a `matrix` with {} columns, but X has {} entries", given_->shape.cols,
                  input.size());
    return {given_->shape.rows, 1};
  }

  RealVector lengths;

 private:
  typename SparseMatrix<S>::Entries entries(Shape input) const override {
    typename SparseMatrix<S>::Entries all;
    for (Index k = 0; k < given_->cells.size(); ++k) {
      const Index row = given_->cells.row[k];
      const Index col = given_->cells.col[k];
      all.emplace_back(row, col / input.cols + col % input.cols * input.rows,
                       given_->values.template at<S>(k) / lengths(row));
    }
    return all;
  }

  std::shared_ptr<const Observations> given_;
};

template <Scalar S>
class Linear final : public Constraint<S>, public HasLinearForm<S> {
 public:
  explicit Linear(const Parameters& parameters)
      : rows_(parameters.sparse("matrix")),
        low_(bounds(parameters, "low", -HUGE_VAL)),
        high_(bounds(parameters, "high", HUGE_VAL)) {
    if (!is_complex<S> && parameters.sparse("matrix")->values.is_complex())
      parameters.reject("matrix", "is complex, but the unknown is real; set field = \"complex\"");
    const bool has_bounds = parameters.has("low") || parameters.has("high");
    if (has_bounds == parameters.has("equals"))
      parameters.reject("matrix", "needs either `equals`, or else `low`, `high` or both");
    for (Index k = 0; k < low_.size(); ++k) {
      if (low_(k) > high_(k))
        parameters.reject("low", fmt::format("is above `high` in row {}", k + 1));
    }
  }

  const Transform<S>& transform() const override { return rows_; }
  const RealVector& low() const override { return low_; }
  const RealVector& high() const override { return high_; }
  void check(Shape shape) const override { rows_.output_shape(shape); }

  /// By Hildreth's ascent on the multiplier of one row after another.
  void project(Matrix<S>& x) const override {
    const SparseMatrix<S> rows = rows_.sparse_form({x.rows(), x.cols()})->flipped();
    auto stacked = Vector<S>::Map(x.data(), x.size());
    Vector<S> multipliers = Vector<S>::Zero(rows.cols());
    double moved = HUGE_VAL;
    for (int pass = 0; pass < 10'000 && moved > 1e-15 * x.norm(); ++pass) {
      moved = 0;
      for (Index k = 0; k < rows.cols(); ++k) {
        const S value = rows.col(k).dot(stacked) + multipliers(k);
        const S next = value - within_interval(value, low_(k), high_(k));
        const S change = next - std::exchange(multipliers(k), next);
        stacked -= change * rows.col(k);
        moved = std::max(moved, std::abs(change));
      }
    }
  }

 private:
  RealVector bounds(const Parameters& parameters, const char* side, double none) const {
    const char* const name = parameters.has("equals") ? "equals" : side;
    const Index count = rows_.lengths.size();
    if (!parameters.has(name)) return RealVector::Constant(count, none);
    if (parameters.value(name).get<double>())
      return parameters.real(name) * rows_.lengths.cwiseInverse();
    if (parameters.array(name)->values.is_complex()) parameters.reject(name, "must be real");
    return vector_parameter<double>(parameters, name, count, "matrix").cwiseQuotient(rows_.lengths);
  }

  UnitRows<S> rows_;
  RealVector low_;
  RealVector high_;
};

Parameter bound_parameter(const char* name, const char* help) {
  return {.name = name,
          .type = Parameter::Type::array,
          .optional = true,
          .help = help,
          .or_number = true};
}

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Linear>(
      {.name = "linear",
       .summary = "Linear equalities or inequalities: B x = b, or low ≤ B x ≤ high.",
       .parameters = {
           {.name = "matrix",
            .type = Parameter::Type::sparse,
            .help = "B, with a column for each entry of X, whose rows follow each other in x."},
           bound_parameter("equals", "The value of each row of B x, or one for all."),
           bound_parameter("low", "Its least value. Of a complex one, the real part counts."),
           bound_parameter("high", "Its greatest value.")}});
}
