#include "expression.hpp"
#include "irls/base/parallel.hpp"
#include "irls/plugin/nonlinear.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;
using namespace irls::formula;

Expression parse(const Parameters& parameters, const char* key,
                 const std::vector<std::string>& names) {
  const std::string& text = parameters.text(key);
  try {
    const bool is_one_name =
        std::ranges::find(names, text) != names.end() && text.find('`') == std::string::npos;
    return {is_one_name ? '`' + text + '`' : text, names};
  } catch (const Error& error) {
    parameters.reject(key, error.what());
  }
}

/// The model with the rows of the data that have all it needs. Variables are the parameters, and
/// then the columns.
struct Dataset {
  explicit Dataset(const Parameters& parameters)
      : start(parameters.value("start").table().size()),
        names(variable_names(parameters)),
        model(parse(parameters, "model", names)) {
    const Value::Table& given = parameters.value("start").table();
    if (given.empty()) parameters.reject("start", "must name at least one parameter");
    const Expression response = parse(parameters, "response", names);
    for (Index j = 0; j < start.size(); ++j) {
      start(j) = given[j].second.number();
      if (response.uses(j))
        parameters.reject("response",
                          fmt::format("must not depend on the parameter '{}'", names[j]));
      if (!model.uses(j))
        warnings.push_back(fmt::format("the model does not use the parameter '{}'", names[j]));
    }
    take_rows(parameters, response);
  }

  static std::vector<std::string> variable_names(const Parameters& parameters) {
    std::vector<std::string> all;
    for (const auto& item : parameters.value("start").table()) all.push_back(item.first);
    const MatrixFile& file = parameters.table("data");
    if (file.column_names.empty())
      parameters.reject("data", parameters.text("data") + " has no header to name its columns");
    if (file.observed->values.is_complex()) parameters.reject("data", "must be real");
    all.insert(all.end(), file.column_names.begin(), file.column_names.end());
    return all;
  }

  void take_rows(const Parameters& parameters, const Expression& response) {
    const MatrixFile& file = parameters.table("data");
    const Observations& data = *file.observed;
    warnings.insert(warnings.end(), file.warnings.begin(), file.warnings.end());
    std::vector<std::vector<Real>> table(data.shape.rows, std::vector<Real>(names.size(), NAN));
    for (Index k = 0; k < data.cells.size(); ++k)
      table[data.cells.row[k]][start.size() + data.cells.col[k]] = data.values.real[k];
    std::vector<Index> needed;
    for (Index j = start.size(); j < std::ssize(names); ++j) {
      if (model.uses(j) || response.uses(j)) needed.push_back(j);
    }

    std::vector<Local> tape;
    for (Index row = 0; row < data.shape.rows; ++row) {
      if (std::ranges::any_of(needed, [&](Index j) { return std::isnan(table[row][j]); })) continue;
      y.push_back(static_cast<double>(response.evaluate(table[row], tape)));
      if (!std::isfinite(y.back()))
        parameters.reject("response", fmt::format("is not finite in row {} of the data", row + 1));
      rows.push_back(row + 1);
      variables.push_back(std::move(table[row]));
    }
    const Index count = std::ssize(rows);
    if (count == 0)
      parameters.reject("data",
                        "no row has a value in every column that the model and the response use");
    if (count < data.shape.rows)
      warnings.push_back(fmt::format("skipped {} of {} rows, which have missing values",
                                     data.shape.rows - count, data.shape.rows));
    if (count < start.size())
      warnings.push_back(
          fmt::format("{} rows cannot determine {} parameters", count, start.size()));
  }

  RealVector start;
  std::vector<std::string> names;
  Expression model;
  std::vector<Index> rows;
  std::vector<std::vector<Real>> variables;
  std::vector<double> y;
  std::vector<std::string> warnings;
};

class Formula final : public NonlinearOperator {
 public:
  explicit Formula(const Parameters& parameters) : Formula(Dataset(parameters)) {}

  std::string parameter_name(Index j) const override { return data_.names[j]; }
  Index row_of(Index k) const override { return data_.rows[k]; }
  std::vector<std::string> warnings() const override { return data_.warnings; }

 private:
  explicit Formula(Dataset data)
      : NonlinearOperator(data.start,
                          Eigen::Map<const RealVector>(data.y.data(), std::ssize(data.y))),
        data_(std::move(data)) {}

  /// Calls visit(k, value, tape) with the model evaluated in each row.
  void evaluate_rows(const RealVector& x, const auto& visit) const {
    parallel_for(size(), grain_for(500), [&](Index begin, Index end) {
      std::vector<Real> variables;
      std::vector<Local> tape;
      for (Index k = begin; k < end; ++k) {
        variables = data_.variables[k];
        std::copy(x.begin(), x.end(), variables.begin());
        visit(k, static_cast<double>(data_.model.evaluate(variables, tape)), tape);
      }
    });
  }

  RealVector do_apply(const RealMatrix& x) const override {
    RealVector values(size());
    evaluate_rows(x, [&](Index k, double value, const auto& /*tape*/) { values(k) = value; });
    return values;
  }

  RealMatrix do_jacobian(const RealVector& x) const override {
    RealMatrix result(size(), x.size());
    evaluate_rows(x, [&](Index k, double /*value*/, const auto& tape) {
      const std::vector<Real> gradient = data_.model.gradient(tape, x.size());
      for (Index j = 0; j < x.size(); ++j) result(k, j) = static_cast<double>(gradient[j]);
    });
    return result;
  }

  Dataset data_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Formula>(
      {.name = "formula",
       .summary = "Fits a formula to the columns of a table.",
       .parameters = {
           {.name = "data",
            .type = Parameter::Type::table,
            .help = "A table with a header. Rows with a missing value are skipped."},
           {.name = "response",
            .type = Parameter::Type::text,
            .help = "The column to fit, or a formula of columns."},
           {.name = "model",
            .type = Parameter::Type::text,
            .help = "A formula of parameters and columns, with + - * / ^, the usual functions and "
                    "pi. Put a name with spaces or symbols between backquotes."},
           {.name = "start",
            .type = Parameter::Type::numbers,
            .help = "Each parameter with its starting value."}}});
}
