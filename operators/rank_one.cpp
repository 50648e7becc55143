#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class RankOne final : public RankOneOperator<S> {
 public:
  explicit RankOne(const Parameters& parameters)
      : RankOne(parameters, matrix_parameter<S>(parameters, "left"),
                matrix_parameter<S>(parameters, parameters.has("right") ? "right" : "left")) {}

 private:
  RankOne(const Parameters& parameters, const Matrix<S>& left, const Matrix<S>& right)
      : RankOneOperator<S>(left.conjugate(), right.conjugate(),
                           vector_parameter<S>(parameters, "measurements", left.rows(), "left")) {
    vector_parameter<S>(parameters, "measurements", right.rows(), "right");
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<RankOne>(
      {.name = "rank-one",
       .summary = "Bilinear probes: y[k] = conj(a[k]) @ X @ b[k].",
       .parameters = {{.name = "left",
                       .type = Parameter::Type::array,
                       .help = "The vectors a, of shape (m, rows)."},
                      {.name = "right",
                       .type = Parameter::Type::array,
                       .optional = true,
                       .help =
                           "The vectors b, of shape (m, cols). By default they are the vectors a."},
                      measurements_parameter()},
       .random_instances = {.draw = draw_rank_one}});
}
