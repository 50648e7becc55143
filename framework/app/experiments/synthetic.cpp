#include "app/experiments/synthetic.hpp"

#include <algorithm>

#include "base/memory.hpp"
#include "config/checker.hpp"
#include "config/instantiate.hpp"
#include "irls/base/suggest.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/plugin/operator.hpp"

namespace irls {
namespace {

Index integer_or(const Value& value, Index fallback) {
  return value.is_set() ? value.integer() : fallback;
}

const Plugin& sweepable_operator(const Value& name, const Registry& registry) {
  std::vector<std::string> names;
  for (const Plugin* plugin : registry.of_kind(Kind::measurement_operator)) {
    if (!plugin->random_instances.draw) {
      if (plugin->name != name.text()) continue;
      reject_at(name, "problem.operator",
                fmt::format("'{}' offers no random instance of itself. Its declaration needs "
                            "`random_instances`, as in irls/plugin/random_instance.hpp",
                            plugin->name));
    }
    if (plugin->name == name.text()) return *plugin;
    names.push_back(plugin->name);
  }
  reject_at(name, "problem.operator", unknown_name("operator", name.text(), names));
}

Index measurement_count(const ProblemSize& size) {
  using enum RandomInstances::Count;
  const RandomInstances::Count counting = size.op.random_instances.count;
  const Value& spec = size.spec;
  if (counting == exactly_size) return size.shape.size();
  if (spec["measurements"].is_set() + spec["oversampling"].is_set() + spec["fraction"].is_set() !=
      1) {
    reject_at(spec, "problem", "needs exactly one of measurements, oversampling and fraction");
  }
  if (spec["measurements"].is_set()) return spec["measurements"].integer();
  const double total = spec["fraction"].is_set() ? spec["fraction"].number() * size.shape.size()
                                                 : spec["oversampling"].number() * size.rank *
                                                       (size.support + size.shape.cols - size.rank);
  const double count = total / (counting == by_column ? size.shape.cols : 1);
  return static_cast<Index>(std::clamp(count + 1e-9, 1.0, 1e15));
}

template <Scalar S>
Matrix<S> draw_truth(const ProblemSize& size, Random& random) {
  Matrix<S> u = Matrix<S>::Zero(size.shape.rows, size.rank);
  for (const Index row : random.choose(size.shape.rows, size.support))
    u.row(row) = random.gaussian<S>(1, size.rank);
  if (size.op.random_instances.of_density_matrix) return times_adjoint(u, u) / u.squaredNorm();
  for (Index j = 0; j < size.rank && size.spec["diagonal"].flag(); ++j) u.col(j) *= random.normal();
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

template <Scalar S>
Matrix<S> with_norm(Matrix<S> x, const Value& norm) {
  if (norm.is_set()) x *= norm.number() / x.norm();
  return x;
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
  if (spec["noise"].is_set()) y += spec["noise"].number() * random.gaussian<S>(y.size(), 1);
  Vector<S> gross = Vector<S>::Zero(y.size());
  for (const Index k : random.choose(y.size(), std::lround(spec["outliers"].number() * y.size()))) {
    gross(k) = typical * spec["outlier_size"].number() * random.gaussian<S>(1, 1)(0);
  }
  if (spec["outlier_norm"].is_set())
    gross = gross.normalized() * (spec["outlier_norm"].number() * y.norm());
  return y + gross;
}

void require_enough(Index possible, const ProblemSize& size) {
  if (size.measurements <= possible) return;
  reject_at(
      size.spec, "problem",
      fmt::format("{} measurements are more than the {} that exist", size.measurements, possible));
}

template <Scalar S>
class DrawnInstance final : public Instance {
 public:
  DrawnInstance(SyntheticProblem<S>& problem, const ProblemSize& size, const Value& given,
                const Registry& registry, Random& random)
      : problem_(problem), size_(size), given_(given), registry_(registry), random_(random) {}

  InstanceSize size() const override {
    return {size_.shape, size_.rank, size_.measurements, size_.complex};
  }
  const Value& problem() const override { return size_.spec; }
  Random& random() override { return random_; }
  Array truth() const override { return to_array(problem_.truth); }
  bool is_measured() const { return is_measured_; }

  void set(const std::string& parameter, Value value) override {
    if (!given_[parameter].is_set()) problem_.op.member(parameter) = std::move(value);
  }

  void set_array(const std::string& parameter, Array array) override {
    problem_.inputs.provide(parameter, std::move(array));
    set(parameter, parameter);
  }

  void set_gaussian(const std::string& parameter, std::vector<Index> shape,
                    double deviation) override {
    Index count = 1;
    for (const Index length : shape) count *= length;
    set_array(parameter,
              {std::move(shape), to_numbers(Matrix<S>(deviation * random_.gaussian<S>(count, 1)))});
  }

  void set_distinct_rows(const std::string& parameter, const std::vector<Index>& bounds) override {
    Index possible = 1;
    for (const Index bound : bounds) possible *= bound;
    require_enough(possible, size_);
    Array digits{{size_.measurements, std::ssize(bounds)}};
    for (Index number : random_.choose(possible, size_.measurements)) {
      for (const Index bound : bounds) {
        digits.values.real.push_back(number % bound);
        number /= bound;
      }
    }
    set_array(parameter, std::move(digits));
  }

  void measure(const std::string& parameter, Shape shape) override {
    set_array(parameter, to_array<S>(Matrix<S>::Zero(shape.rows, shape.cols)));
    if constexpr (is_complex<S>) {
      set_array(parameter, measured<Complex>(shape));
    } else {
      set_array(parameter, size_.op.make_real ? measured<double>(shape) : measured<Complex>(shape));
    }
    is_measured_ = true;
  }

  void sample_entries(const std::string& parameter) override {
    require_enough(size_.shape.size(), size_);
    const Cells cells = draw_cells(size_, random_);
    Vector<S> y(cells.size());
    for (Index k = 0; k < y.size(); ++k) y(k) = problem_.truth(cells.row[k], cells.col[k]);
    Observations observed{size_.shape, cells, to_numbers(corrupted(y, size_.spec, random_))};
    problem_.inputs.provide(parameter,
                            MatrixFile{std::make_shared<Observations>(std::move(observed))});
    set(parameter, parameter);
    is_measured_ = true;
  }

 private:
  template <Scalar Measured>
  Array measured(Shape shape) {
    const Value table = Checker(registry_, problem_.inputs)
                            .plugin(problem_.op, "problem", Kind::measurement_operator);
    const auto op =
        instantiate<Operator<Measured>, Measured>(table, "problem", registry_, problem_.inputs);
    if (op->shape() != size_.shape || op->size() != shape.size()) {
      reject_at(size_.spec, "problem",
                fmt::format("the instance of '{}' takes {} measurements of a {} x {} matrix, but "
                            "should take {} of a {} x {} one",
                            size_.op.name, op->size(), op->shape().rows, op->shape().cols,
                            shape.size(), size_.shape.rows, size_.shape.cols));
    }
    const Vector<Measured> y =
        corrupted(op->apply(problem_.truth.template cast<Measured>()), size_.spec, random_);
    return to_array<Measured>(y.reshaped(shape.rows, shape.cols));
  }

  SyntheticProblem<S>& problem_;
  const ProblemSize& size_;
  const Value& given_;
  const Registry& registry_;
  Random& random_;
  bool is_measured_ = false;
};

template <Scalar S>
MatrixFile known_entries(const Matrix<S>& truth, Index count, Random& random) {
  Observations known{{truth.rows(), truth.cols()}};
  Vector<S> values(count);
  for (const Index cell : random.choose(truth.size(), count)) {
    values(known.cells.size()) = truth(cell);
    known.cells.row.push_back(cell % truth.rows());
    known.cells.col.push_back(cell / truth.rows());
  }
  known.values = to_numbers(values);
  return {std::make_shared<Observations>(std::move(known))};
}

void draw_instance(const Plugin& op, Instance& instance) {
  guarded(fmt::format("operator '{}'", op.name), [&] { op.random_instances.draw(instance); });
}

}  // namespace

ProblemSize::ProblemSize(const Value& table, const Registry& registry)
    : spec(table),
      op(sweepable_operator(spec["operator"], registry)),
      shape{spec["rows"].integer(), integer_or(spec["cols"], spec["rows"].integer())},
      support(integer_or(spec["support"], shape.rows)),
      rank(integer_or(spec["rank"], std::min(support, shape.cols))),
      measurements(measurement_count(*this)),
      complex(spec["complex"].flag() || op.random_instances.of_density_matrix) {
  const auto require = [&](bool holds, const std::string& rule) {
    if (!holds) reject_at(spec, "problem", rule);
  };
  require(support <= shape.rows,
          fmt::format("a support of {} exceeds the {} rows", support, shape.rows));
  require(rank <= std::min(support, shape.cols),
          fmt::format("rank {} is too large for the shape and support", rank));
  require(integer_or(spec["known"], 0) <= shape.size(), "more entries are `known` than X has");
  const RandomInstances& offer = op.random_instances;
  if (offer.count == RandomInstances::Count::at_most_size) require_enough(shape.size(), *this);
  const std::string refusal =
      offer.refusal ? offer.refusal({shape, rank, measurements, complex}) : "";
  require(refusal.empty(), op.name + " " + refusal);
  require(!offer.of_density_matrix || shape.rows == shape.cols, op.name + " needs a square shape");
  const double each = offer.numbers_each ? offer.numbers_each(shape) : shape.rows + shape.cols;
  const double bytes = 32 * (shape.size() + each * measurements);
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
SyntheticProblem<S>::SyntheticProblem(const ProblemSize& size, const Value& given,
                                      const Registry& registry, Random random)
    : truth(with_norm(draw_truth<S>(size, random), size.spec["norm"])), op(given) {
  op.member("type") = size.op.name;
  DrawnInstance<S> instance(*this, size, given, registry, random);
  draw_instance(size.op, instance);
  if (!instance.is_measured()) {
    reject_at(
        size.spec, "problem",
        fmt::format("the random instance of '{}' calls neither measure() nor sample_entries()",
                    size.op.name));
  }
  if (size.spec["known"].is_set()) {
    inputs.provide("<known>", known_entries(truth, size.spec["known"].integer(), random));
    constraint = Value::Table{{"type", "fixed-entries"}, {"data", "<known>"}};
  }
}

template struct SyntheticProblem<double>;
template struct SyntheticProblem<Complex>;

}  // namespace irls
