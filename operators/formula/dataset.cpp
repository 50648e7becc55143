#include "dataset.hpp"

#include <fmt/ranges.h>

#include "blocks.hpp"
#include "irls/base/error.hpp"
#include "irls/base/suggest.hpp"

namespace irls::formula {
namespace {

using Names = std::vector<std::string>;

bool has_name(const Names& names, const std::string& name) {
  return std::ranges::count(names, name) > 0;
}

/// A text that is a name need not be quoted. With `adds`, other names join `names`.
Expression parse_key(const Parameters& parameters, const char* key, Names& names,
                     bool adds = false) {
  std::string text = parameters.text(key);
  if (has_name(names, text) && text.find('`') == std::string::npos) text = '`' + text + '`';
  try {
    return adds ? Expression::with_new_names(text, names) : Expression(text, names);
  } catch (const Error& error) {
    parameters.reject(key, error.what());
  }
}

class DatasetReader {
 public:
  explicit DatasetReader(const Parameters& parameters)
      : parameters_(parameters), file_(parameters.table("data")) {
    if (file_.column_names.empty())
      parameters.reject("data", parameters.text("data") + " has no header to name its columns");
    if (file_.observed->values.is_complex()) parameters.reject("data", "must be real");
  }

  Dataset read() const {
    std::vector<std::string> warnings = file_.warnings;
    Names names = parameter_names(warnings);
    const Index count = std::ssize(names);
    Names all = names;
    all.insert(all.end(), file_.column_names.begin(), file_.column_names.end());
    const Expression whole = parse_key(parameters_, "model", all);
    const Expression response = parse_key(parameters_, "response", all);
    for (Index j = 0; j < count; ++j) {
      if (response.uses(j))
        parameters_.reject("response",
                           fmt::format("must not depend on the parameter '{}'", names[j]));
      if (!whole.uses(j))
        warnings.push_back(fmt::format("the model does not use the parameter '{}'", names[j]));
    }
    const std::vector<Index> used = columns_of(whole, count);
    for (const Index col : used) names.push_back(file_.column_names[col]);
    Dataset data{.names = names,
                 .model = parse_key(parameters_, "model", names),
                 .warnings = std::move(warnings)};
    take_parameters(data, count);
    take_rows(data, used);
    return data;
  }

 private:
  /// Those in `start`, and then any that are inferred in the order of the model.
  Names parameter_names(std::vector<std::string>& warnings) const {
    Names names;
    if (parameters_.has("start")) {
      for (const auto& item : parameters_.value("start").table()) names.push_back(item.first);
      if (!parameters_.flag("infer") && names.empty())
        parameters_.reject("start", "must name at least one parameter");
      if (!parameters_.flag("infer")) return names;
    }
    Names all = file_.column_names;
    const Expression model = parse_key(parameters_, "model", all, true);
    Names inferred(all.begin() + std::ssize(file_.column_names), all.end());
    for (const std::string& name : names) require_parameter("start", name, inferred);
    if (inferred.empty())
      parameters_.reject("model", "has no parameters, since all its names are columns");
    const std::vector<Index> used = columns_of(model, 0);
    if (used.empty() && inferred.size() > 1) {
      parameters_.reject(
          "model",
          fmt::format(
              "uses no column of numbers, so {} would all be parameters. The columns are {}",
              fmt::join(inferred, ", "), fmt::join(file_.column_names, ", ")));
    }
    for (const std::string& name : inferred) {
      for (Index col = 0; col < std::ssize(file_.column_names); ++col) {
        if (!model.uses(col) && name.size() > 1 &&
            std::ranges::equal(name, file_.column_names[col], [](unsigned char a, unsigned char b) {
              return std::tolower(a) == std::tolower(b);
            }))
          warnings.push_back(fmt::format("'{}' is fitted as a parameter; the column is '{}'", name,
                                         file_.column_names[col]));
      }
    }
    return inferred;
  }

  void require_parameter(const char* key, const std::string& name, const Names& known) const {
    if (!has_name(known, name)) parameters_.reject(key, unknown_name("parameter", name, known));
  }

  std::vector<Index> columns_of(const Expression& formula, Index first) const {
    std::vector<Index> used;
    for (Index col = 0; col < std::ssize(file_.column_names); ++col) {
      if (formula.uses(first + col)) used.push_back(col);
    }
    return used;
  }

  RealVector by_parameter(const char* key, const Names& names, double otherwise) const {
    RealVector values = RealVector::Constant(std::ssize(names), otherwise);
    if (!parameters_.has(key)) return values;
    for (const auto& [name, value] : parameters_.value(key).table()) {
      require_parameter(key, name, names);
      values(std::ranges::find(names, name) - names.begin()) = value.number();
    }
    return values;
  }

  void take_parameters(Dataset& data, Index count) const {
    const Names names(data.names.begin(), data.names.begin() + count);
    data.start = by_parameter("start", names, NAN);
    data.traits.is_absolute = parameters_.flag("absolute_sigma");
    if (!parameters_.has("low") && !parameters_.has("high")) return;
    const RealVector& low = data.traits.low = by_parameter("low", names, -HUGE_VAL);
    const RealVector& high = data.traits.high = by_parameter("high", names, HUGE_VAL);
    for (Index j = 0; j < count; ++j) {
      if (low(j) > high(j))
        parameters_.reject("low", fmt::format("the bounds of {} run backwards, from {} to {}",
                                              names[j], low(j), high(j)));
      if (data.start(j) < low(j) || data.start(j) > high(j))
        parameters_.reject("start", fmt::format("{} = {} lies outside its bounds, {} to {}",
                                                names[j], data.start(j), low(j), high(j)));
    }
  }

  /// A formula of columns in the given rows, which must be finite there.
  RealVector column_formula(const char* key, const RealMatrix& table,
                            const std::vector<Index>& rows) const {
    Names names = file_.column_names;
    const Expression formula = parse_key(parameters_, key, names);
    const RealVector none;
    BlockEvaluator evaluator(formula, none, table, table.rows() <= extended_rows);
    RealVector all(table.rows());
    RealMatrix no_slopes;
    for (Index first = 0; first < all.size(); first += BlockEvaluator::block_rows)
      evaluator.evaluate(
          first, all.segment(first, std::min(BlockEvaluator::block_rows, all.size() - first)),
          no_slopes);
    for (const Index row : rows) {
      if (!std::isfinite(all(row)))
        parameters_.reject(key, fmt::format("is not finite in row {} of the data", row + 1));
    }
    return all(rows);
  }

  std::vector<Index> complete_rows(const RealMatrix& table, std::vector<Index> needed) const {
    for (const char* key : {"response", "sigma"}) {
      Names names = file_.column_names;
      if (!parameters_.has(key)) continue;
      for (const Index col : columns_of(parse_key(parameters_, key, names), 0))
        needed.push_back(col);
    }
    std::vector<Index> rows;
    rows.reserve(table.rows());
    for (Index row = 0; row < table.rows(); ++row) {
      if (std::ranges::none_of(needed, [&](Index col) { return std::isnan(table(row, col)); }))
        rows.push_back(row);
    }
    if (rows.empty())
      parameters_.reject("data",
                         "no row has a value in every column that the model and the response use");
    return rows;
  }

  void take_rows(Dataset& data, const std::vector<Index>& used) const {
    const Observations& cells = *file_.observed;
    RealMatrix table = RealMatrix::Constant(cells.shape.rows, cells.shape.cols, NAN);
    for (Index k = 0; k < cells.cells.size(); ++k)
      table(cells.cells.row[k], cells.cells.col[k]) = cells.values.real[k];
    data.rows = complete_rows(table, used);
    data.predictors = table(data.rows, used);
    data.y = column_formula("response", table, data.rows);
    if (parameters_.has("sigma")) {
      const RealVector& sigma = data.traits.sigma = column_formula("sigma", table, data.rows);
      if (Index k = 0; sigma.minCoeff(&k) <= 0)
        parameters_.reject(
            "sigma", fmt::format("must be above 0, but it is {} in row {} of the data", sigma(k),
                                 data.rows[k] + 1));
      data.y.array() /= sigma.array();
    }
    for (Index& row : data.rows) ++row;
    const Index count = data.y.size();
    if (count < table.rows())
      data.warnings.push_back(fmt::format("skipped {} of {} rows, which have missing values",
                                          table.rows() - count, table.rows()));
    if (count < data.start.size())
      data.warnings.push_back(
          fmt::format("{} rows cannot determine {} parameters", count, data.start.size()));
    data.is_extended = count <= extended_rows && parameters_.text("outliers") == "none";
  }

  static constexpr Index extended_rows = 300;

  const Parameters& parameters_;
  const MatrixFile& file_;
};

}  // namespace

Dataset Dataset::with_rows(const std::vector<Index>& kept) const {
  Dataset some{names,
               model,
               start,
               {traits.low, traits.high},
               predictors(kept, Eigen::seqN(0, predictors.cols())),
               y(kept)};
  if (traits.sigma.size() > 0) some.traits.sigma = traits.sigma(kept);
  for (const Index k : kept) some.rows.push_back(rows[k]);
  return some;
}

Dataset read_dataset(const Parameters& parameters) { return DatasetReader(parameters).read(); }

}  // namespace irls::formula
