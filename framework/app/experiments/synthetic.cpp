#include "app/experiments/synthetic.hpp"

#include <algorithm>

#include "base/memory.hpp"
#include "config/checker.hpp"
#include "config/instantiate.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/plugin/operator.hpp"

namespace irls {
namespace {

Index integer_or(const Value& value, Index fallback) {
  return value.is_set() ? value.integer() : fallback;
}

Index measurement_count(const ProblemSize& size) {
  const Value& spec = size.spec;
  if (size.operator_name == "identity") return size.shape.size();
  if (spec["measurements"].is_set() + spec["oversampling"].is_set() + spec["fraction"].is_set() !=
      1) {
    reject_at(spec, "problem", "needs exactly one of measurements, oversampling and fraction");
  }
  if (spec["measurements"].is_set()) return spec["measurements"].integer();
  const double total = spec["fraction"].is_set() ? spec["fraction"].number() * size.shape.size()
                                                 : spec["oversampling"].number() * size.rank *
                                                       (size.support + size.shape.cols - size.rank);
  const double count = total / (size.operator_name == "columnwise" ? size.shape.cols : 1);
  return static_cast<Index>(std::clamp(count + 1e-9, 1.0, 1e15));
}

template <Scalar S>
Matrix<S> draw_truth(const ProblemSize& size, Random& random) {
  Matrix<S> u = Matrix<S>::Zero(size.shape.rows, size.rank);
  for (const Index row : random.choose(size.shape.rows, size.support))
    u.row(row) = random.gaussian<S>(1, size.rank);
  if (size.operator_name == "pauli") return times_adjoint(u, u) / u.squaredNorm();
  for (Index j = 0; j < size.rank; ++j) u.col(j) *= random.normal();
  Matrix<S> x = times_adjoint(u, random.gaussian<S>(size.shape.cols, size.rank));
  if (!size.spec["decay"].is_set()) return x;
  std::vector<Index> rows;
  for (Index row = 0; row < x.rows(); ++row) {
    if (!x.row(row).isZero(0)) rows.insert(rows.begin() + random.below(std::ssize(rows) + 1), row);
  }
  for (Index n = 0; n < std::ssize(rows); ++n)
    x.row(rows[n]) *= std::pow(size.spec["decay"].number(), n) / x.row(rows[n]).norm();
  return x.normalized();
}

Cells draw_cells(const ProblemSize& size, Random& random) {
  const Shape shape = size.shape;
  for (int attempt = 0; attempt < 10'000; ++attempt) {
    Cells cells;
    std::vector<Index> tally(shape.rows + shape.cols);
    for (const Index cell : random.choose(shape.size(), size.measurements)) {
      ++tally[cells.row.emplace_back(cell / shape.cols)];
      ++tally[shape.rows + cells.col.emplace_back(cell % shape.cols)];
    }
    if (std::ranges::min(tally) >= size.rank) return cells;
  }
  reject_at(size.spec, "problem",
            fmt::format("{} random entries hardly ever give every row and column {}",
                        size.measurements, size.rank));
}

template <Scalar S>
Vector<S> corrupted(Vector<S> y, const Value& spec, Random& random) {
  const double typical = y.norm() / std::sqrt(y.size());
  if (spec["snr"].is_set())
    y += typical / std::sqrt(spec["snr"].number()) * random.gaussian<S>(y.size(), 1);
  Vector<S> gross = Vector<S>::Zero(y.size());
  for (const Index k : random.choose(y.size(), std::lround(spec["outliers"].number() * y.size()))) {
    gross(k) = typical * spec["outlier_size"].number() * random.gaussian<S>(1, 1)(0);
  }
  if (spec["outlier_norm"].is_set())
    gross = gross.normalized() * (spec["outlier_norm"].number() * y.norm());
  return y + gross;
}

/// Distinct random numbers, each written as a row of digits with the given bases.
Array draw_digits(Index count, const std::vector<Index>& bases, Index bound, Random& random) {
  Array digits{{count, std::ssize(bases)}};
  for (Index number : random.choose(bound, count)) {
    for (const Index base : bases) {
      digits.values.real.push_back(number % base);
      number /= base;
    }
  }
  return digits;
}

template <Scalar S>
class Builder {
 public:
  Builder(SyntheticProblem<S>& problem, const ProblemSize& size, const Registry& registry,
          Random& random)
      : problem_(problem), size_(size), registry_(registry), random_(random) {}

  void sample_entries() {
    const Cells cells = draw_cells(size_, random_);
    Vector<S> y(cells.size());
    for (Index k = 0; k < y.size(); ++k) y(k) = problem_.truth(cells.row[k], cells.col[k]);
    Observations observed{size_.shape, cells, to_numbers(corrupted(y, size_.spec, random_))};
    problem_.inputs.provide("data",
                            MatrixFile{std::make_shared<Observations>(std::move(observed))});
    problem_.op.member("data") = "data";
  }

  void measure() {
    const std::string& name = size_.operator_name;
    const auto [rows, cols] = size_.shape;
    const Index m = size_.measurements;
    if (name == "dense") {
      add_gaussian("matrix", {m, rows, cols});
    } else if (name == "columnwise") {
      add_gaussian("matrix", {m, rows});
    } else if (name == "phase") {
      add("matrix", to_array(random_.gaussian<S>(m, rows)));
    } else if (name == "perturbed-linear") {
      add_gaussian("matrix", {m, rows});
      add("perturbation", to_array<S>(Matrix<S>::Ones(m, rows)));
      add("reference", to_array(problem_.truth));
      problem_.op.member("rho") = size_.spec["rho"];
    } else if (name == "partial-fourier") {
      problem_.op.member("rows") = rows;
      problem_.op.member("cols") = cols;
      add("frequencies", draw_digits(m, {rows, cols}, rows * cols, random_));
    } else if (name == "pauli") {
      add("strings", draw_digits(m, std::vector<Index>(std::lround(std::log2(rows)), 4),
                                 rows * cols, random_));
    } else {
      add_gaussian("left", {m, rows});
      add_gaussian("right", {m, cols});
    }
    const Shape shape{m, name == "columnwise" ? cols : 1};
    add("measurements", to_array<S>(Matrix<S>::Zero(shape.rows, shape.cols)));
    // NOLINTNEXTLINE(bugprone-branch-clone): the branches differ for a real unknown.
    if (registry_.find(Kind::measurement_operator, name).make_real) {
      apply_operator<S>(shape);
    } else {
      apply_operator<Complex>(shape);
    }
  }

 private:
  void add(const std::string& parameter, Array array) {
    problem_.inputs.provide(parameter, std::move(array));
    problem_.op.member(parameter) = parameter;
  }

  /// Scaled so that a measurement vector is about as long as X.
  void add_gaussian(const std::string& parameter, std::vector<Index> shape) {
    const Index count = shape[0] * shape[1] * (shape.size() > 2 ? shape[2] : 1);
    const double scale = std::pow(shape[0], parameter == "matrix" ? -0.5 : -0.25);
    add(parameter,
        {std::move(shape), to_numbers(Matrix<S>(scale * random_.gaussian<S>(count, 1)))});
  }

  template <Scalar Measured>
  void apply_operator(Shape shape) {
    const Value table = Checker(registry_, problem_.inputs)
                            .plugin(problem_.op, "problem", Kind::measurement_operator);
    const auto op =
        instantiate<Operator<Measured>, Measured>(table, "problem", registry_, problem_.inputs);
    const Vector<Measured> y =
        corrupted(op->apply(problem_.truth.template cast<Measured>()), size_.spec, random_);
    add("measurements", to_array<Measured>(y.reshaped(shape.rows, shape.cols)));
  }

  SyntheticProblem<S>& problem_;
  const ProblemSize& size_;
  const Registry& registry_;
  Random& random_;
};

}  // namespace

ProblemSize::ProblemSize(const Value& table)
    : spec(table),
      operator_name(spec["operator"].text()),
      shape{spec["rows"].integer(), integer_or(spec["cols"], spec["rows"].integer())},
      support(integer_or(spec["support"], shape.rows)),
      rank(integer_or(spec["rank"], std::min(support, shape.cols))),
      measurements(measurement_count(*this)),
      complex(spec["complex"].flag() || operator_name == "pauli") {
  const auto require = [&](bool holds, const std::string& rule) {
    if (!holds) reject_at(spec, "problem", rule);
  };
  require(support <= shape.rows,
          fmt::format("a support of {} exceeds the {} rows", support, shape.rows));
  require(rank <= std::min(support, shape.cols),
          fmt::format("rank {} is too large for the shape and support", rank));
  const bool drawn_from_cells =
      operator_name == "entries" || operator_name == "partial-fourier" || operator_name == "pauli";
  require(
      !drawn_from_cells || measurements <= shape.size(),
      fmt::format("{} measurements are more than the {} that exist", measurements, shape.size()));
  require((operator_name != "phase" && operator_name != "perturbed-linear") ||
              (shape.cols == 1 && !complex),
          operator_name + " needs a real vector: cols = 1");
  require(operator_name != "pauli" ||
              (shape.rows == shape.cols && shape.rows > 1 && (shape.rows & (shape.rows - 1)) == 0),
          "pauli needs a square shape whose side is a power of two");
  const double per_measurement = operator_name == "dense" ? shape.size()
                                 : drawn_from_cells       ? 1
                                                          : shape.rows + shape.cols;
  const double bytes =
      32 * (shape.size() + per_measurement * (operator_name == "identity" ? 0 : measurements));
  require(bytes <= memory_limit(),
          fmt::format("would need about {} of memory", format_bytes(bytes)));
}

Index ProblemSize::order(Structure structure, bool on_residual) const {
  const double factor =
      spec[structure == Structure::singular_values ? "rank_factor" : "support_factor"].number();
  const auto told = [&](double truth) { return static_cast<Index>(factor * truth + 1e-9); };
  if (on_residual) return told(std::round(spec["outliers"].number() * measurements));
  if (structure == Structure::singular_values) return told(rank);
  if (structure == Structure::column_norms) return shape.cols - 1;
  return told(structure == Structure::row_norms ? support : support * shape.cols);
}

template <Scalar S>
SyntheticProblem<S>::SyntheticProblem(const ProblemSize& size, const Registry& registry,
                                      Random random)
    : truth(draw_truth<S>(size, random)), op(Value::Table{{"type", size.operator_name}}) {
  Builder<S> builder(*this, size, registry, random);
  if (size.operator_name == "entries" || size.operator_name == "identity") {
    builder.sample_entries();
  } else {
    builder.measure();
  }
}

template struct SyntheticProblem<double>;
template struct SyntheticProblem<Complex>;

}  // namespace irls
