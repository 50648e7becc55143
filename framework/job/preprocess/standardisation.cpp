#include "job/preprocess/standardisation.hpp"

#include <cmath>
#include <numeric>

#include "base/place.hpp"
#include "irls/base/parallel.hpp"

namespace irls {
namespace {

std::vector<double> counts(const std::vector<std::int32_t>& line_of, Index lines) {
  std::vector<double> count(lines);
  for (const std::int32_t line : line_of) ++count[line];
  return count;
}

/// Summed relative to a column's first value, so that a constant column comes out exactly.
std::vector<double> column_means(const Observations& data, const std::vector<double>& values) {
  if (values.empty()) return {};
  const std::vector<double> count = counts(data.cells.col, data.shape.cols);
  std::vector<double> first(data.shape.cols, NAN);
  std::vector<double> means(data.shape.cols);
  for (Index k = 0; k < data.cells.size(); ++k) {
    const Index col = data.cells.col[k];
    if (std::isnan(first[col])) first[col] = values[k];
    means[col] += (values[k] - first[col]) / count[col];
  }
  for (Index col = 0; col < data.shape.cols; ++col) means[col] += count[col] > 0 ? first[col] : 0;
  return means;
}

/// The biases of the rows or of the columns. They are drawn towards a trend in the logarithm of the
/// line's count, since items that are rated often tend to be rated well. How hard they are drawn
/// is estimated by expectation-maximisation.
class BiasSide {
 public:
  BiasSide(const std::vector<std::int32_t>& line_of, Index lines)
      : bias(lines), line_of_(line_of), count_(counts(line_of, lines)) {}

  /// Refits the biases to `residual`, and keeps that current.
  void update(std::vector<double>& residual) {
    const double noise =
        std::inner_product(residual.begin(), residual.end(), residual.begin(), 0.0) /
        residual.size();
    std::vector<double> sums(bias.size());
    for (std::size_t k = 0; k < residual.size(); ++k)
      sums[line_of_[k]] += residual[k] += bias[line_of_[k]];
    const auto [intercept, slope] = trend(sums);
    double spread = 0;
    for (std::size_t i = 0; i < bias.size(); ++i) {
      const double prior = intercept + slope * std::log1p(count_[i]);
      bias[i] = (sums[i] + ridge_ * prior) / (count_[i] + ridge_);
      spread += (std::pow(bias[i] - prior, 2) + noise / (count_[i] + ridge_)) / bias.size();
    }
    if (spread > 0) ridge_ = std::max(noise / spread, 1e-6);
    for (std::size_t k = 0; k < residual.size(); ++k) residual[k] -= bias[line_of_[k]];
  }

  /// The effective number of biases.
  double freedom() const {
    double sum = 0;
    for (const double count : count_) sum += count / (count + ridge_);
    return sum;
  }

  std::vector<double> bias;

 private:
  /// Weighted least squares of the lines' means on log(1 + count).
  std::pair<double, double> trend(const std::vector<double>& sums) const {
    double total = 0, x = 0, xx = 0, y = 0, xy = 0;
    for (std::size_t i = 0; i < sums.size(); ++i) {
      const double share = 1 / (count_[i] + ridge_);
      const double at = std::log1p(count_[i]);
      total += share * count_[i];
      x += share * count_[i] * at;
      xx += share * count_[i] * at * at;
      y += share * sums[i];
      xy += share * sums[i] * at;
    }
    const double slope = (xy - x * y / total) / (xx - x * x / total + 1);
    return {(y - slope * x) / total, slope};
  }

  const std::vector<std::int32_t>& line_of_;
  std::vector<double> count_;
  double ridge_ = 5;
};

Biases fit_biases(const Observations& data, double& freedom) {
  std::vector<double> residual = data.values.real;
  const double mean = std::accumulate(residual.begin(), residual.end(), 0.0) / residual.size();
  for (double& value : residual) value -= mean;
  BiasSide rows(data.cells.row, data.shape.rows);
  BiasSide columns(data.cells.col, data.shape.cols);
  for (int sweep = 0; sweep < 15; ++sweep) {
    columns.update(residual);
    rows.update(residual);
  }
  freedom = rows.freedom() + columns.freedom();
  return {mean, std::move(rows.bias), std::move(columns.bias)};
}

}  // namespace

bool Standardisation::is_identity(const Value& table) {
  return table["centre"].text() == "none" && table["scale"].text() == "none";
}

Standardisation::Standardisation(const Observations& data, const Value& table) {
  if (table["centre"].text() == "columns") {
    centre = {column_means(data, data.values.real), column_means(data, data.values.imag)};
  } else if (table["centre"].text() == "biases") {
    if (data.values.is_complex())
      reject_at(table["centre"], "preprocess.centre", "biases need real data");
    biases = fit_biases(data, freedom);
    for (const double bias : biases->column) centre.real.push_back(biases->mean + bias);
    if (const Index rank = table["implicit_rank"].integer(); rank > 0) {
      slopes = fit_implicit_slopes(data, apply(data)->values.real, rank,
                                   table["implicit_ridge"].number(), table["learn_ridge"].flag());
      freedom += slopes.freedom;
    }
  }
  if (table["scale"].text() == "none") return;

  const bool by_column = table["scale"].text() == "columns";
  const std::vector<double> count = counts(data.cells.col, data.shape.cols);
  std::vector<double> power(data.shape.cols);
  for (Index k = 0; k < data.cells.size(); ++k) {
    const Index col = data.cells.col[k];
    power[col] += std::norm(data.values.at<Complex>(k) - offset<Complex>(data.cells.row[k], col));
  }
  const double overall = std::accumulate(power.begin(), power.end(), 0.0) / data.cells.size();
  for (Index col = 0; col < data.shape.cols; ++col) {
    scale.push_back(std::sqrt(by_column ? power[col] / std::max(count[col], 1.0) : overall));
  }
}

std::shared_ptr<const Observations> Standardisation::apply(const Observations& data) const {
  auto result = std::make_shared<Observations>(data);
  parallel_for(data.cells.size(), grain_for(100), [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      const double unit = scale_of(data.cells.col[k]);
      const Complex centred =
          data.values.at<Complex>(k) - offset<Complex>(data.cells.row[k], data.cells.col[k]);
      result->values.real[k] = unit > 0 ? centred.real() / unit : 0;
      if (data.values.is_complex()) result->values.imag[k] = unit > 0 ? centred.imag() / unit : 0;
    }
  });
  return result;
}

}  // namespace irls
