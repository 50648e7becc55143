#include <map>

#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

/// Each pair of mirrored cells once, in the upper triangle, and with `mirror` in the lower one too.
Observations upper_triangle(const Parameters& parameters) {
  const auto data = parameters.entries("data");
  const std::string& file = parameters.text("data");
  if (data->shape.rows != data->shape.cols) {
    parameters.reject("data", fmt::format("{} is {} x {}, but a symmetric matrix is square", file,
                                          data->shape.rows, data->shape.cols));
  }
  double largest = 0;
  for (Index k = 0; k < data->cells.size(); ++k)
    largest = std::max(largest, std::abs(data->values.at<Complex>(k)));

  const bool keep_diagonal = parameters.text("symmetry") == "hermitian";
  std::map<std::pair<std::int32_t, std::int32_t>, Complex> upper;
  for (Index k = 0; k < data->cells.size(); ++k) {
    const auto [row, col] = std::minmax(data->cells.row[k], data->cells.col[k]);
    const Complex given = data->values.at<Complex>(k);
    const Complex value = row == data->cells.row[k] ? given : std::conj(given);
    if (row == col && !keep_diagonal) continue;
    Complex& known = upper.try_emplace({row, col}, value).first->second;
    if (std::abs(known - value) > 1e-6 * largest) {
      parameters.reject("data",
                        fmt::format("the triangles of {0} disagree: cells ({1}, {2}) and ({2}, "
                                    "{1}) differ by {3:.3g}. Give one triangle, or their mean",
                                    file, row + 1, col + 1, std::abs(known - value)));
    }
    known = (known + value) / 2.0;
  }
  if (upper.empty()) parameters.reject("data", file + " has no value off the diagonal");

  Observations result{data->shape};
  for (const auto& [cell, value] : upper) {
    result.cells.row.push_back(cell.first);
    result.cells.col.push_back(cell.second);
    result.values.real.push_back(value.real());
    result.values.imag.push_back(value.imag());
    if (cell.first == cell.second || !parameters.has("mirror") || !parameters.flag("mirror"))
      continue;
    result.cells.row.push_back(cell.second);
    result.cells.col.push_back(cell.first);
    result.values.real.push_back(value.real());
    result.values.imag.push_back(-value.imag());
  }
  return result;
}

std::shared_ptr<const Observations> samples(const Parameters& parameters) {
  if (parameters.text("symmetry") == "none") return parameters.own_entries("data");
  return std::make_shared<Observations>(upper_triangle(parameters));
}

template <Scalar S>
struct Entries final : EntriesOperator<S> {
  explicit Entries(const Parameters& parameters)
      : EntriesOperator<S>(*samples(parameters), parameters.shard()) {}
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Entries>(
      {.name = "entries",
       .summary = "Some entries of the matrix: matrix completion.",
       .parameters =
           {{.name = "data", .type = Parameter::Type::entries, .help = "The observed entries."},
            {.name = "symmetry",
             .type = Parameter::Type::text,
             .choices = {"none", "hermitian", "off-diagonal"},
             .fallback = "none",
             .help = "With `hermitian`, the data may have either triangle or both, and each pair "
                     "counts once. `off-diagonal` also ignores the diagonal."},
            {.name = "mirror",
             .type = Parameter::Type::flag,
             .optional = true,
             .help = "With a symmetry, measure each pair in both triangles. It is the default "
                     "unless the constraint `psd` ties them."}},
       .random_instances = {.draw = [](Instance& instance) { instance.sample_entries("data"); },
                            .numbers_each = [](Shape) { return 1.0; },
                            .count = RandomInstances::Count::at_most_size}});
}
