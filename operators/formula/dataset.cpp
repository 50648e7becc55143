#include "dataset.hpp"

#include <fmt/ranges.h>

#include "blocks.hpp"
#include "irls/base/error.hpp"
#include "irls/base/suggest.hpp"

namespace irls::formula {
namespace {

class DatasetReader {
 public:
  DatasetReader(const Parameters& parameters, Frame& frame)
      : parameters_(parameters), frame_(frame) {}

  Dataset read() {
    require_fixed_response();
    frame_.need("model", frame_.text_of("model"));
    Response response = read_response(parameters_, frame_);
    text_ = frame_.expanded("model", frame_.text_of("model"));
    Names names = parameter_names(response.warnings);
    const Index count = std::ssize(names);
    RealVector start = read_start(parameters_, names, response.traits);
    Names all = names;
    all.insert(all.end(), frame_.names.begin(), frame_.names.end());
    const Expression whole = parsed(all);
    for (Index j = 0; j < count; ++j) {
      if (!whole.uses(j))
        response.warnings.push_back(
            fmt::format("the model does not use the parameter '{}'", names[j]));
    }
    const std::vector<Index> used = columns_in(whole, count);
    for (const Index col : used) names.push_back(frame_.names[col]);
    const Index rows = frame_.table.rows();
    if (rows < count)
      response.warnings.push_back(
          fmt::format("{} rows cannot determine {} parameters", rows, count));
    return {std::move(response),
            names,
            parsed(names),
            std::move(start),
            frame_.table(Eigen::seqN(0, rows), used),
            rows <= BlockEvaluator::extended_rows && parameters_.text("outliers") == "none"};
  }

 private:
  /// With `adds`, other names join `names`.
  Expression parsed(Names& names, bool adds = false) const try {
    return adds ? Expression::with_new_names(text_, names) : Expression(text_, names);
  } catch (const Error& error) {
    parameters_.reject("model", error.what());
  }

  void require_fixed_response() const {
    for (const Token& token : tokens_of(frame_.text_of("response"))) {
      if (token.type == Token::Type::name && !frame_.find(token.word) && parameters_.has("start") &&
          parameters_.value("start")[token.word].is_set())
        parameters_.reject("response",
                           fmt::format("must not depend on the parameter '{}'", token.word));
    }
  }

  /// Those in `start`, or else all that are no columns, in the order of the model.
  Names parameter_names(Names& warnings) const {
    Names all = frame_.names;
    const Expression model = parsed(all, true);
    Names inferred(all.begin() + std::ssize(frame_.names), all.end());
    if (parameters_.has("start") && !parameters_.flag("infer")) return stated_names(inferred);
    if (inferred.empty())
      parameters_.reject("model", "has no parameters, since all its names are columns");
    if (columns_in(model, 0).empty() && inferred.size() > 1) {
      parameters_.reject(
          "model",
          fmt::format(
              "uses no column of numbers, so {} would all be parameters. The columns are {}",
              fmt::join(inferred, ", "), fmt::join(frame_.names, ", ")));
    }
    for (const std::string& name : inferred) {
      for (Index col = 0; col < std::ssize(frame_.names); ++col) {
        if (!model.uses(col) && is_slip_for(name, frame_.names[col]))
          warnings.push_back(fmt::format("'{}' is fitted as a parameter; the column is '{}'", name,
                                         frame_.names[col]));
      }
    }
    if (text_.find_first_of("*/^(") == std::string::npos && !columns_in(model, 0).empty())
      warnings.push_back(
          fmt::format("'{}' is no column, so this is not a linear formula. It is fitted as a "
                      "constant, and the columns get no coefficients",
                      inferred.front()));
    return inferred;
  }

  Names stated_names(const Names& inferred) const {
    Names names;
    const Value& start = parameters_.value("start");
    for (const auto& item : start.table()) {
      const std::size_t before = names.size();
      std::ranges::copy_if(inferred, std::back_inserter(names), [&](const std::string& name) {
        return is_member(name, item.first) && !start[name].is_set();
      });
      if (names.size() == before) names.push_back(item.first);
    }
    if (names.empty()) parameters_.reject("start", "must name at least one parameter");
    return names;
  }

  static bool is_slip_for(const std::string& name, const std::string& column) {
    const auto are_alike = [](unsigned char a, unsigned char b) {
      return std::tolower(a) == std::tolower(b);
    };
    return (name.size() > 1 && std::ranges::equal(name, column, are_alike)) ||
           (name.size() > 3 && name[0] == column[0] && !did_you_mean(name, {column}).empty());
  }

  std::vector<Index> columns_in(const Expression& formula, Index first) const {
    std::vector<Index> used;
    for (Index col = 0; col < std::ssize(frame_.names); ++col) {
      if (formula.uses(first + col)) used.push_back(col);
    }
    return used;
  }

  const Parameters& parameters_;
  Frame& frame_;
  std::string text_;
};

}  // namespace

Dataset Dataset::with_rows(const std::vector<Index>& kept, const RealVector& values) const {
  Dataset some{{values(kept), {traits.low, traits.high}},
               names,
               model,
               start,
               predictors(kept, Eigen::seqN(0, predictors.cols()))};
  if (traits.sigma.size() > 0) some.traits.sigma = traits.sigma(kept);
  for (const Index k : kept) some.rows.push_back(rows[k]);
  return some;
}

Dataset read_dataset(const Parameters& parameters, Frame& frame) {
  return DatasetReader(parameters, frame).read();
}

}  // namespace irls::formula
