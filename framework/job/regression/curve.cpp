#include "irls/job/curve.hpp"

#include <boost/math/distributions/students_t.hpp>

#include "base/naming.hpp"
#include "config/checker.hpp"
#include "config/instantiate.hpp"
#include "io/format.hpp"
#include "io/layout.hpp"
#include "io/table/table_format.hpp"
#include "irls/base/toml.hpp"
#include "irls/config/config.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/plugin/loss.hpp"

namespace irls {
namespace {

/// The formula as an operator on the rows of a table that have all that it needs.
std::shared_ptr<const NonlinearOperator> operator_on(const MatrixFile& table,
                                                     const StoredFormula& formula,
                                                     const std::string& text,
                                                     const Registry& registry) {
  Value::Table start;
  for (std::size_t j = 0; j < formula.names.size(); ++j)
    start.emplace_back(formula.names[j], formula.values[j]);
  const bool is_linear = formula.is_linear && text == formula.model;
  MatrixFile renamed = table;
  for (std::string& name : renamed.column_names) {
    if (!is_linear && std::ranges::count(formula.names, name) > 0) name += " (a column)";
  }
  Inputs inputs;
  inputs.provide("the table", std::move(renamed));
  Value stated = Value::Table{{"type", "formula"}, {"data", "the table"}, {"response", "0"},
                              {"model", text},     {"start", start},      {"linear", is_linear}};
  if (!formula.coding.empty())
    stated.member("coding") = Value::Table(formula.coding.begin(), formula.coding.end());
  const Value checked =
      Checker(registry, inputs).plugin(stated, "formula", Kind::measurement_operator);
  return std::dynamic_pointer_cast<const NonlinearOperator>(
      instantiate<Operator<double>, double>(checked, "formula", registry, inputs));
}

RealVector in_all_rows(const NonlinearOperator& op, const RealVector& values, Index rows) {
  RealVector all = RealVector::Constant(rows, NAN);
  for (Index k = 0; k < values.size(); ++k) {
    if (std::isfinite(values(k))) all(op.row_of(k) - 1) = values(k);
  }
  return all;
}

/// The inverse link. It is the identity if the formula has no loss.
std::function<RealVector(const RealVector&)> response_of(const StoredFormula& formula,
                                                         const Registry& registry) {
  if (formula.loss.empty()) return std::identity();
  Inputs none;
  const Value table =
      Checker(registry, none)
          .plugin(parse_config("loss = " + formula.loss, "the model")["loss"], "loss", Kind::loss);
  return [loss = instantiate<Loss>(table, "loss", registry, none)](
             const RealVector& eta) -> RealVector {
    const auto is_hole = eta.array().isNaN();
    return is_hole.select(NAN, loss->means(is_hole.select(1, eta)));
  };
}

/// Empty if the table lacks what gives its sigma.
RealVector noise_in(const MatrixFile& table, const StoredFormula& formula,
                    const Registry& registry) try {
  const Index rows = table.observed->shape.rows;
  if (std::isnan(formula.noise)) return {};
  if (formula.sigma.empty()) return RealVector::Constant(rows, formula.noise);
  const auto op = operator_on(table, formula, formula.sigma, registry);
  return formula.noise * in_all_rows(*op, op->apply(op->start()), rows);
} catch (const Error&) {
  return {};
}

}  // namespace

double interval_factor(double level, double degrees_of_freedom) {
  if (!(level > 0 && level < 1))
    throw Error("`interval` must lie between 0 and 1, such as 0.95, not {}", level);
  return boost::math::quantile(
      boost::math::complement(boost::math::students_t(degrees_of_freedom), (1 - level) / 2));
}

RealVector curve_errors(const NonlinearOperator& op, const RealVector& x,
                        const RealMatrix& covariance) {
  const RealMatrix jacobian = op.jacobian(x);
  return times(jacobian, covariance).cwiseProduct(jacobian).rowwise().sum().cwiseAbs().cwiseSqrt();
}

NamedColumns predict_curve(const StoredFormula& formula, const MatrixFile& table,
                           std::optional<double> level, const Registry& registry) {
  const auto op = operator_on(table, formula, formula.model, registry);
  const Index rows = table.observed->shape.rows;
  const RealVector values = in_all_rows(*op, op->apply(op->start()), rows);
  const auto response = response_of(formula, registry);
  NamedColumns columns{{"prediction", response(values)}};
  if (!level) return columns;
  if (formula.covariance.empty())
    throw Error("`interval` needs standard errors, and this fit has none");
  const double factor = interval_factor(*level, formula.degrees_of_freedom);
  const Index count = op->start().size();
  const RealVector errors = in_all_rows(
      *op, curve_errors(*op, op->start(), RealMatrix::Map(formula.covariance.data(), count, count)),
      rows);
  const auto add = [&](const std::string& prefix, const RealVector& spread) {
    const RealVector one = response(values - factor * spread);
    const RealVector other = response(values + factor * spread);
    columns.emplace_back(prefix + "low", one.cwiseMin(other));
    columns.emplace_back(prefix + "high", one.cwiseMax(other));
  };
  if (const RealVector noise = noise_in(table, formula, registry); noise.size() > 0)
    add("", (errors.cwiseAbs2() + noise.cwiseAbs2()).cwiseSqrt());
  add("curve_", errors);
  return columns;
}

PredictionSummary predict_curve_file(const StoredFormula& formula,
                                     const std::filesystem::path& query,
                                     const std::filesystem::path& output,
                                     std::optional<double> level, const Registry& registry,
                                     const PredictOptions& options) {
  require_matrix_output(output);
  ReadOptions read = options.read;
  read.format = "table";
  read.all_numbers = true;
  const MatrixFile table = read_matrix(query, read);
  const NamedColumns columns =
      naming(query, [&] { return predict_curve(formula, table, level, registry); });
  const RealVector& values = columns.front().second;
  PredictionSummary summary{(!values.array().isNaN()).count(), table.warnings};
  if (summary.cells < values.size())
    summary.warnings.push_back(
        fmt::format("{} rows got no prediction, as they lack a value, have a new level, or the "
                    "formula is not finite there",
                    values.size() - summary.cells));
  files::Query asked{.list = {table.layout, &table.layout->table.value()}};
  for (std::size_t k = 1; k < columns.size(); ++k)
    asked.more.emplace_back(columns[k].first, to_numbers(columns[k].second));
  naming(output, [&] {
    const files::Format& format = files::format_of(output);
    if (!dynamic_cast<const files::RecordFormat*>(&format) &&
        (level || &format != &files::npy_format()))
      throw Error("these predictions need a table, such as a .csv file");
    files::OutputFile file(output);
    format.write_predictions(file, asked, to_numbers(values), options.raw_text);
    file.commit();
  });
  return summary;
}

}  // namespace irls
