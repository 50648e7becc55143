#include <mutex>
#include <numeric>

#include "blocks.hpp"
#include "dataset.hpp"
#include "design.hpp"
#include "irls/base/parallel.hpp"
#include "irls/kit/operator_parts.hpp"
#include "irls/kit/start_search.hpp"
#include "irls/plugin/plugin.hpp"
#include "linear_model.hpp"
#include "terms.hpp"

namespace {

using namespace irls;
using namespace irls::formula;

class Formula final : public NonlinearOperator,
                      public SumsNormalEquations,
                      public IsCurve,
                      public IsFormula {
 public:
  static std::shared_ptr<Component> make(const Parameters& parameters) {
    Frame frame(parameters);
    const bool infers = !parameters.has("start") || parameters.flag("infer");
    if (parameters.has("linear") ? parameters.flag("linear")
                                 : infers && looks_linear(frame.text_of("model"), frame))
      return linear_operator(parameters, read_linear_model(parameters, frame));
    return std::make_shared<Formula>(with_start(parameters, read_dataset(parameters, frame)));
  }

  explicit Formula(Dataset data)
      : NonlinearOperator(data.start, std::move(data.y), std::move(data.traits)),
        data_(std::move(data)) {}

  std::string parameter_name(Index j) const override { return data_.names[j]; }
  Index row_of(Index k) const override { return data_.rows[k]; }
  std::vector<std::string> warnings() const override { return data_.warnings; }
  bool has_slope(Index j) const override {
    return data_.model.has_slope(j) || !data_.model.uses(j);
  }
  const FormulaFacts& facts() const override { return data_.facts; }

  std::vector<std::string> predictor_names() const override {
    return {data_.names.begin() + start().size(), data_.names.end()};
  }
  const RealMatrix& predictors() const override { return data_.predictors; }
  std::unique_ptr<NonlinearOperator> at(RealMatrix predictors) const override {
    Dataset other{
        {.y = RealVector::Zero(predictors.rows()), .rows = std::vector<Index>(predictors.rows())},
        data_.names,
        data_.model,
        start()};
    std::iota(other.rows.begin(), other.rows.end(), 1);
    other.predictors = std::move(predictors);
    return std::make_unique<Formula>(std::move(other));
  }

  RealMatrix normal_equations(const RealVector& x, const RealVector& roots) const override {
    const Index n = x.size();
    std::vector<RealMatrix> parts((size() - 1) / task_rows + 1, RealMatrix::Zero(n + 1, n + 1));
    for_each_task(x, [&](BlockEvaluator& evaluator, Index begin, Index end) {
      RealMatrix block(std::min(block_rows, end - begin), n + 1);
      for (Index first = begin; first < end; first += block_rows) {
        auto rows = block.topRows(std::min(block_rows, end - first));
        evaluate(evaluator, first, rows.col(n), rows.leftCols(n));
        rows.col(n) -= measurements().segment(first, rows.rows());
        if (roots.size() > 0) rows.array().colwise() *= roots.segment(first, rows.rows()).array();
        add_products(rows, parts[begin / task_rows]);
      }
    });
    for (std::size_t k = 1; k < parts.size(); ++k) parts[0] += parts[k];
    return parts[0].selfadjointView<Eigen::Lower>();
  }

 private:
  static constexpr Index block_rows = BlockEvaluator::block_rows;
  static constexpr Index task_rows = 16 * block_rows;

  static Dataset with_start(const Parameters& parameters, Dataset data) {
    if (!data.start.hasNaN()) return data;
    const Outliers outliers = outliers_named(parameters.text("outliers"));
    const RealVector y = linked_response(parameters, data);
    const Formula sample(data.with_rows(rows_for_start(y, data.start.size(), outliers), y));
    RealVector found = find_start(sample, sample.predictors(), outliers);
    const auto is_threshold = [&](Index j) { return sample.has_slope(j) ? 0.0 : 1.0; };
    if (found.allFinite() && RealVector::NullaryExpr(found.size(), is_threshold).sum() > 0) {
      Dataset all = data;
      all.y = y;
      found = settle_thresholds(Formula(std::move(all)), data.predictors, found, outliers);
    }
    // The row in which it is undefined is reported with these.
    data.start = data.traits.within_bounds(found.array().isNaN().select(1, found));
    return data;
  }

  static void add_products(const View<double>& rows, RealMatrix& lower) {
    for (Index j = 0; j < rows.cols(); ++j) {
      for (Index i = j; i < rows.cols(); ++i)
        lower(i, j) += inner<double>(rows.col(i), rows.col(j));
    }
  }

  void for_each_task(const RealVector& x,
                     const std::function<void(BlockEvaluator&, Index, Index)>& work) const {
    parallel_for(size(), task_rows, [&](Index begin, Index end) {
      BlockEvaluator evaluator(data_.model, x, data_.predictors, data_.is_extended);
      work(evaluator, begin, end);
    });
  }

  void evaluate(BlockEvaluator& evaluator, Index first, Eigen::Ref<RealVector> values,
                Eigen::Ref<RealMatrix> jacobian) const {
    evaluator.evaluate(first, values, jacobian);
    if (traits().sigma.size() == 0) return;
    const auto sigma = traits().sigma.segment(first, values.size()).array();
    values.array() /= sigma;
    if (jacobian.cols() > 0) jacobian.array().colwise() /= sigma;
  }

  RealVector evaluate_all(const RealVector& x, RealMatrix& jacobian) const {
    RealVector values(size());
    for_each_task(x, [&](BlockEvaluator& evaluator, Index begin, Index end) {
      for (Index first = begin; first < end; first += block_rows) {
        const Index count = std::min(block_rows, end - first);
        RealMatrix none;
        if (jacobian.size() == 0)
          evaluate(evaluator, first, values.segment(first, count), none);
        else
          evaluate(evaluator, first, values.segment(first, count),
                   jacobian.middleRows(first, count));
      }
    });
    return values;
  }

  /// The step and the loop each ask for the values at an iterate.
  RealVector do_apply(const RealMatrix& x) const override {
    if (const std::lock_guard lock(mutex_); last_x_.size() > 0 && last_x_ == x) return last_values_;
    RealMatrix none;
    RealVector values = evaluate_all(x, none);
    const std::lock_guard lock(mutex_);
    last_x_ = x;
    last_values_ = values;
    return values;
  }

  RealMatrix do_jacobian(const RealVector& x) const override {
    RealMatrix result(size(), x.size());
    evaluate_all(x, result);
    return result;
  }

  Dataset data_;
  mutable std::mutex mutex_;
  mutable RealMatrix last_x_;
  mutable RealVector last_values_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  const auto add = [&](Declaration declaration, Plugin::Factory make) {
    plugins.plugins.push_back(
        {std::move(declaration), Kind::measurement_operator, std::move(make)});
  };
  add({.name = "design",
       .summary = "The design matrix of a regression. Terms see standardised columns and leave the "
                  "intercept free. The result is the intercept and then the coefficients of the "
                  "columns as they were given.",
       .parameters = {{.name = "matrix",
                       .type = Parameter::Type::array,
                       .optional = true,
                       .help = "It has a row for each measurement."},
                      {.name = "sparse",
                       .type = Parameter::Type::sparse,
                       .optional = true,
                       .help = "Columns that stay sparse, which come after those of `matrix`."},
                      measurements_parameter(),
                      {.name = "intercept",
                       .type = Parameter::Type::flag,
                       .fallback = true,
                       .help = "Add a column of ones."},
                      {.name = "standardise",
                       .type = Parameter::Type::flag,
                       .fallback = true,
                       .help = "Divide each column by its standard deviation."}}},
      read_design);
  add({.name = "formula",
       .summary = "Fits a formula to the columns of a table.",
       .parameters =
           {{.name = "data",
             .type = Parameter::Type::table,
             .help = "A table with a header. Rows with a missing value are skipped."},
            {.name = "response",
             .type = Parameter::Type::text,
             .help = "The column to fit, or a formula of columns."},
            {.name = "model",
             .type = Parameter::Type::text,
             .help = "A formula of parameters and columns, with + - * / ^, the usual functions and "
                     "pi. Put a name with spaces or symbols between backquotes. If every name is a "
                     "column, it is a linear formula as in R."},
            {.name = "start",
             .type = Parameter::Type::numbers,
             .optional = true,
             .help = "Each parameter with its starting value. Without it, every name that is not a "
                     "column is a parameter, and a start is searched for."},
            {.name = "infer",
             .type = Parameter::Type::flag,
             .fallback = false,
             .help = "Do that also for the names that `start` leaves out."},
            {.name = "outliers",
             .type = Parameter::Type::text,
             .choices = {"none", "some", "leverage", "most"},
             .fallback = "none",
             .help = "How many points that search should expect to be wrong. With none, a table of "
                     "up to 300 rows is also evaluated in extended precision. With `leverage`, a "
                     "model that is linear in its parameters starts from an MM-estimate."},
            {.name = "low",
             .type = Parameter::Type::numbers,
             .optional = true,
             .help = "Parameters with their least values."},
            {.name = "high",
             .type = Parameter::Type::numbers,
             .optional = true,
             .help = "Parameters with their greatest values."},
            {.name = "sigma",
             .type = Parameter::Type::text,
             .optional = true,
             .help = "The column with the standard deviation of each response, or a formula of "
                     "columns."},
            {.name = "absolute_sigma",
             .type = Parameter::Type::flag,
             .fallback = false,
             .help =
                 "Standard errors take `sigma` as it is, and do not scale it to the residuals."},
            {.name = "trials",
             .type = Parameter::Type::text,
             .optional = true,
             .help = "Under a loss, the column with the number of trials behind each response."},
            {.name = "linear",
             .type = Parameter::Type::flag,
             .optional = true,
             .help = "Whether the formula is linear. By default its names decide."},
            {.name = "as_design",
             .type = Parameter::Type::flag,
             .fallback = false,
             .help = "A linear formula with no bounds becomes a linear operator, as `design` is. "
                     "Each of its terms is a group."},
            {.name = "link",
             .type = Parameter::Type::text,
             .choices = {"identity", "log", "logit", "inverse"},
             .fallback = "identity",
             .help =
                 "The function of the response to which the search for a start fits the formula."},
            {.name = "by",
             .type = Parameter::Type::text,
             .optional = true,
             .help = "A column. Only the rows in which it has the value `group` are fitted."},
            {.name = "group",
             .type = Parameter::Type::text,
             .optional = true,
             .help = "That value."},
            {.name = "coding",
             .type = Parameter::Type::numbers,
             .optional = true,
             .help = "The levels of categories in order, as \"site[oak]\" = 0, and the day from "
                     "which a column of dates counts. A stored model has them."}}},
      Formula::make);
}
