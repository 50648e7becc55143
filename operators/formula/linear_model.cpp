#include "linear_model.hpp"

#include "irls/base/error.hpp"
#include "terms.hpp"

namespace irls::formula {
namespace {

struct Variable {
  std::string name;
  /// The frame's column if it is a category, and otherwise its formula.
  std::optional<Index> category;
  std::string formula;
};

class LinearReader {
 public:
  LinearReader(const Parameters& parameters, Frame& frame)
      : parameters_(parameters),
        frame_(frame),
        terms_(parsed()),
        variables_(terms_.variables.size()) {}

  LinearModel read() {
    for (const Interaction& term : terms_.terms) {
      for (const Index place : term) variables_[place] = needed(terms_.variables[place]);
    }
    for (const std::string& offset : terms_.offsets) frame_.need("model", offset);
    model_ = {read_response(parameters_, frame_),
              {.rows = frame_.table.rows(), .has_intercept = terms_.has_intercept}};
    std::ranges::copy(terms_.warnings, std::back_inserter(model_.warnings));
    model_.facts.model = terms_.text();
    model_.facts.is_linear = true;
    if (!terms_.offsets.empty()) model_.facts.offsets.setZero(model_.matrix.rows);
    for (const std::string& offset : terms_.offsets)
      model_.facts.offsets += frame_.evaluate("model", offset);
    if (terms_.has_intercept) add_name("(Intercept)", -1);
    spans_constant_ = terms_.has_intercept;
    for (Index number = 0; number < std::ssize(terms_.terms); ++number) add_term(number);
    assemble();
    return std::move(model_);
  }

 private:
  LinearTerms parsed() const {
    Names taken;
    for (const char* key : {"response", "sigma", "trials", "by"}) {
      for (const Token& token : tokens_of(parameters_.has(key) ? frame_.text_of(key) : "")) {
        if (token.type == Token::Type::name) taken.push_back(token.word);
      }
    }
    try {
      return parse_terms(frame_.text_of("model"), frame_, taken);
    } catch (const Error& error) {
      parameters_.reject("model", error.what());
    }
  }

  Variable needed(const std::string& text) {
    const Token first = tokens_of(text).front();
    const bool is_call = first.type == Token::Type::call;
    const std::string inside =
        is_call ? text.substr(first.end + 1, text.size() - first.end - 2) : text;
    Variable variable{is_call ? text : first.word, std::nullopt,
                      is_call && first.word == "I" ? inside : text};
    if (is_call ? first.word == "factor" || first.word == "as.factor" || first.word == "C"
                : frame_.is_category(frame_.find(first.word).value_or(0))) {
      variable.category = frame_.need_category("model", inside);
    } else {
      frame_.need("model", text);
    }
    return variable;
  }

  void add_name(std::string name, Index group) {
    model_.names.push_back(std::move(name));
    model_.groups.push_back(group);
  }

  /// A category loses its first level where earlier terms span the rest of its own term, as in R.
  Index levels_to_skip(Index number, Index place) {
    Interaction rest = terms_.terms[number];
    std::erase(rest, place);
    if (rest.empty()) return std::exchange(spans_constant_, true) ? 1 : 0;
    const auto spans = [&](const Interaction& earlier) {
      return std::ranges::includes(earlier, rest);
    };
    return std::any_of(terms_.terms.begin(), terms_.terms.begin() + number, spans) ? 1 : 0;
  }

  void add_term(Index number) {
    const Index rows = model_.matrix.rows;
    RealVector values = RealVector::Ones(rows);
    // For each row, which of the term's columns it is in, or −1.
    std::vector<Index> cells;
    Names names{""};
    for (const Index place : terms_.terms[number]) {
      const Variable& variable = variables_[place];
      for (std::string& name : names) name += (name.empty() ? "" : ":") + variable.name;
      if (variable.category) {
        cells.resize(rows);
        cross(*variable.category, levels_to_skip(number, place), cells, names);
      } else {
        values.array() *= frame_.evaluate("model", variable.formula).array();
      }
    }
    DesignMatrix& matrix = model_.matrix;
    for (Index k = 0; k < std::ssize(cells); ++k) {
      if (cells[k] >= 0)
        entries_.emplace_back(std::ssize(matrix.sparse_places) + cells[k], k, values(k));
    }
    if (cells.empty()) dense_.push_back(std::move(values));
    for (std::string& name : names) {
      (cells.empty() ? matrix.dense_places : matrix.sparse_places)
          .push_back(std::ssize(model_.names));
      add_name(std::move(name), number);
    }
  }

  void cross(Index col, Index skipped, std::vector<Index>& cells, Names& names) {
    const Names& levels = frame_.levels(col);
    if (1.0 * names.size() * levels.size() + model_.names.size() > 20'000)
      parameters_.reject("model",
                         fmt::format("'{}' has {} levels, which would make over 20000 coefficients",
                                     frame_.names[col], levels.size()));
    if (std::ssize(levels) == skipped)
      model_.warnings.push_back(fmt::format("'{}' is '{}' in every row, so it gets no coefficient",
                                            frame_.names[col], levels.front()));
    for (Index k = 0; k < std::ssize(cells); ++k) {
      const Index level = static_cast<Index>(frame_.table(k, col)) - skipped;
      cells[k] = cells[k] < 0 || level < 0 ? -1 : cells[k] + level * std::ssize(names);
    }
    Names longer;
    for (Index level = skipped; level < std::ssize(levels); ++level) {
      for (const std::string& name : names)
        longer.push_back(fmt::format("{}[{}]", name, levels[level]));
    }
    names = std::move(longer);
  }

  void assemble() {
    DesignMatrix& matrix = model_.matrix;
    if (matrix.cols() == 0) parameters_.reject("model", "has no coefficients");
    if (!matrix.sparse_places.empty())
      matrix.sparse = std::make_shared<SparseMatrix<double>>(
          Shape{std::ssize(matrix.sparse_places), matrix.rows}, entries_);
    if (dense_.empty()) return;
    auto all = std::make_shared<Array>();
    all->values.real.reserve(dense_.size() * matrix.rows);
    for (Index k = 0; k < matrix.rows; ++k) {
      for (const RealVector& column : dense_) all->values.real.push_back(column(k));
    }
    matrix.dense = std::move(all);
  }

  const Parameters& parameters_;
  Frame& frame_;
  LinearTerms terms_;
  std::vector<Variable> variables_;
  LinearModel model_;
  bool spans_constant_ = false;
  std::vector<RealVector> dense_;
  SparseMatrix<double>::Entries entries_;
};

}  // namespace

LinearModel read_linear_model(const Parameters& parameters, Frame& frame) {
  LinearModel model = LinearReader(parameters, frame).read();
  if (!frame.is_stored) return model;
  for (const std::string& name : model.names) {
    if (!parameters.value("start")[name].is_set())
      parameters.reject(
          "data",
          fmt::format(
              "the model has no coefficient for {}. A column has text where the fit had numbers",
              name));
  }
  return model;
}

}  // namespace irls::formula
