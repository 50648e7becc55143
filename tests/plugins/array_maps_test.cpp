// Filters, transforms and operators on arrays, each against its dense definition.
#include <fmt/ranges.h>

#include <numbers>

#include "irls/kit/fourier.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/sparse.hpp"
#include "support/checks.hpp"
#include "support/problems.hpp"
#include "support/scratch.hpp"

using namespace irls;
using namespace irls::test;

namespace {

using Dense = Matrix<Complex>;
using List = std::vector<Index>;

Dense unit_matrix(Index size) { return Dense::Identity(size, size); }

Dense waves(Index n) {
  return Dense::NullaryExpr(n, n, [&](Index f, Index t) {
    return std::polar(1 / std::sqrt(n), -2 * std::numbers::pi * (f * t % n) / n);
  });
}

Dense cosines(Index n) {
  return Dense::NullaryExpr(n, n, [&](Index f, Index t) {
    return Complex(std::sqrt((f > 0 ? 2.0 : 1.0) / n) *
                   std::cos(std::numbers::pi * f * (t + 0.5) / n));
  });
}

/// The map that `line` gives for the length of each of these axes, applied to each column, which
/// holds an array.
Dense along(const Axes& axes, const List& chosen, const std::function<Dense(Index)>& line,
            Dense arrays) {
  for (const Index axis : chosen) {
    const auto [inner, length, outer] = axes.along(axis);
    const Dense map = line(length).transpose();
    for (Index first = 0; first < arrays.size(); first += inner * length) {
      auto block = Dense::Map(arrays.data() + first, inner, length);
      block = times(Dense(block), map);
    }
  }
  return arrays;
}

List all_of(const Axes& axes) {
  List all;
  for (Index axis = 0; axis < axes.count(); ++axis) all.push_back(axis);
  return all;
}

/// The position of a cell on each axis, and the way back.
List position_of(const Axes& axes, Index place) {
  List at;
  for (const Index axis : all_of(axes)) at.push_back(axes.along(axis).position(place));
  return at;
}
Index place_of(const Axes& axes, const List& at) {
  Index place = 0;
  for (const Index axis : all_of(axes)) place += at[axis] * axes.along(axis).inner;
  return place;
}

template <Scalar S>
Array as_array(const Axes& axes, const Matrix<S>& held) {
  return {axes.lengths, to_numbers(held)};
}

template <Scalar S>
Matrix<S> drawn(const Axes& axes, Random& random) {
  return random.gaussian<S>(axes.matrix().rows, axes.matrix().cols);
}

Dense stacked(const Dense& x) { return x.reshaped(); }

/// A problem on an array. Its operator samples every entry unless a setting replaces it.
struct ArrayCase {
  explicit ArrayCase(Axes own) : axes(std::move(own)) {
    Cells cells;
    for (Index k = 0; k < axes.size(); ++k) {
      cells.row.push_back(k % axes.matrix().rows);
      cells.col.push_back(k / axes.matrix().rows);
    }
    inputs.provide("data", observe<double>(drawn<double>(axes, random), cells));
  }

  Value config(const std::string& transform, const std::vector<std::string>& settings = {}) const {
    return configure(
        fmt::format("shape = [{}]\n{}\nfit = {{ type = 'penalty', lambda = 0.1 }}\n[[term]]\n"
                    "transform = {}\nregulariser = 'row-lp'\nnormalised = false",
                    fmt::join(axes.lengths, ", "),
                    axes.colour ? fmt::format("colour_axis = {}", *axes.colour) : "", transform),
        settings);
  }

  std::shared_ptr<const Transform<Complex>> transform(const std::string& table) {
    return make_problem<Complex>(config(table, {"field=complex"}), inputs).terms.front().transform;
  }

  Axes axes;
  Random random{1};
  Inputs inputs;
};

template <class Filter>
void check_gram(const FourierGram& gram, const Dense& x, const Dense& expected) {
  if (gram.response.size() == 0 || gram.match == FourierGram::Match::roughly) return;
  Dense filtered = gram.response(0) * x;
  if (gram.response.size() > 1) {
    using Entry = std::conditional_t<std::same_as<Filter, CosineFilter<Complex>>, double, Complex>;
    filtered = Filter(gram.response.cast<Entry>(), gram.lengths)(x);
  }
  if (gram.match == FourierGram::Match::exact) {
    BOOST_TEST(relative_error<Complex>(stacked(filtered), expected) < 1e-12);
  } else {
    BOOST_TEST(inner<Complex>(filtered, x) >= inner<Complex>(stacked(x), expected));
  }
}

/// The forms that a map offers, against its matrix.
void check_forms(const Component& map, const Dense& matrix, const Dense& x) {
  const Shape shape{x.rows(), x.cols()};
  const Dense gram = adjoint_times(matrix, times(matrix, stacked(x)));
  if (const auto* own = map.as<HasFourierGram>())
    check_gram<FourierFilter<Complex>>(own->fourier_gram(shape), x, gram);
  if (const auto* own = map.as<HasCosineGram>())
    check_gram<CosineFilter<Complex>>(own->cosine_gram(shape), x, gram);
  const auto* own = map.as<HasSparseForm<Complex>>();
  if (const auto sparse = own ? own->sparse_form(shape) : nullptr)
    BOOST_TEST(relative_error<Complex>(sparse->toDense(), matrix) < 1e-13);
}

void check_transform(ArrayCase& own, const std::string& table, const Dense& matrix) {
  BOOST_TEST_INFO_SCOPE(table << " on " << own.axes.text());
  const auto map = own.transform(table);
  const Dense x = drawn<Complex>(own.axes, own.random);
  const Dense image = map->apply(x);
  BOOST_TEST_REQUIRE(image.size() == matrix.rows());
  BOOST_TEST(relative_error<Complex>(stacked(image), times(matrix, stacked(x))) < 1e-13);
  const Dense z = own.random.gaussian<Complex>(image.rows(), image.cols());
  BOOST_TEST(relative_error<Complex>(stacked(map->adjoint(z, own.axes.matrix())),
                                     adjoint_times(matrix, stacked(z))) < 1e-13);
  check_forms(*map, matrix, x);
}

/// A row for each pixel, and a column for each colour and axis.
Dense gradient_matrix(const Axes& axes, const List& chosen, bool periodic) {
  const Index colours = axes.colour ? axes.lengths[*axes.colour] : 1;
  Dense matrix = Dense::Zero(axes.size() * std::ssize(chosen), axes.size());
  for (Index row = 0, column = 0; column < colours * std::ssize(chosen); ++column) {
    const Index axis = chosen[column % chosen.size()];
    for (Index place = 0; place < axes.size(); ++place) {
      List at = position_of(axes, place);
      if (axes.colour && at[*axes.colour] != column / std::ssize(chosen)) continue;
      const Index last = axes.lengths[axis] - 1;
      at[axis] = periodic ? (at[axis] + 1) % (last + 1) : std::min(at[axis] + 1, last);
      matrix(row, place_of(axes, at)) += 1;
      matrix(row++, place) -= 1;
    }
  }
  return matrix;
}

Index beyond(const std::string& boundary, Index t, Index length) {
  if (t >= 0 && t < length) return t;
  if (boundary == "zero") return -1;
  if (boundary == "periodic") return (t + length) % length;
  return t < 0 ? -1 - t : 2 * length - 1 - t;
}

Dense blur_matrix(const Axes& axes, const List& chosen, const Axes& taps, const RealMatrix& kernel,
                  const std::string& boundary) {
  Dense matrix = Dense::Zero(axes.size(), axes.size());
  for (Index k = 0; k < kernel.size(); ++k) {
    const List tap = position_of(taps, k);
    for (Index place = 0; place < axes.size(); ++place) {
      List at = position_of(axes, place);
      for (std::size_t n = 0; n < chosen.size(); ++n) {
        Index& t = at[chosen[n]];
        t = beyond(boundary, t + taps.lengths[n] / 2 - tap[n], axes.lengths[chosen[n]]);
      }
      if (std::ranges::min(at) >= 0) matrix(place, place_of(axes, at)) += kernel(k);
    }
  }
  return matrix;
}

/// The sum of its mirror images.
RealMatrix made_even(const Axes& taps, const RealMatrix& kernel) {
  const auto mirror = [](Index n) {
    return Dense(unit_matrix(n) + unit_matrix(n).rowwise().reverse());
  };
  return along(taps, all_of(taps), mirror, kernel.cast<Complex>()).real();
}

Dense product_matrix(const Axes& x, const Axes& by, const Axes& product, const Dense& factors) {
  Dense matrix = Dense::Zero(product.size(), x.size());
  for (Index place = 0; place < product.size(); ++place) {
    const auto within = [&](const Axes& part) {
      List at = position_of(product, place);
      at.erase(at.begin(), at.end() - part.count());
      for (const Index axis : all_of(part)) at[axis] %= part.lengths[axis];
      return place_of(part, at);
    };
    matrix(place, within(x)) = factors(within(by));
  }
  return matrix;
}

/// Some cells of an array as the rows of a matrix.
RealMatrix random_positions(const Axes& axes, Index count, Random& random) {
  const List places = random.choose(axes.size(), count);
  return RealMatrix::NullaryExpr(count, axes.count(), [&](Index k, Index axis) {
    return static_cast<double>(axes.along(axis).position(places[k]));
  });
}

void check_operator(const LinearOperator<Complex>& op, const Dense& matrix, const Dense& truth) {
  BOOST_TEST(relative_error<Complex>(op.apply(truth), op.measurements()) < 1e-13);
  BOOST_TEST(relative_error<Complex>(op.apply(truth), times(matrix, stacked(truth))) < 1e-13);
  BOOST_TEST(relative_error<Complex>(stacked(op.adjoint(op.measurements())),
                                     adjoint_times(matrix, Dense(op.measurements()))) < 1e-13);
  check_forms(op, matrix, truth);
}

constexpr const char* fourier_samples =
    "operator={type='partial-fourier', frequencies='at', measurements='y'}";

}  // namespace

BOOST_AUTO_TEST_CASE_TEMPLATE(filters_match_their_definitions, S, BothScalars) {
  Random random(1);
  const std::vector<std::pair<List, List>> cases{
      {{9, 10, 8}, {0, 1, 2}},  {{8, 3, 37}, {0, 1, 2}}, {{17, 5, 3}, {0, 1}},
      {{3, 9, 12}, {1, 2}},     {{3, 9, 4}, {0, 1, 2}},  {{3, 4, 5}, {0, 2}},
      {{10, 3, 4}, {0}},        {{4, 3, 11}, {2}},       {{8, 3, 2, 5}, {0, 1, 2, 3}},
      {{2, 5, 9, 3}, {0, 2, 3}}};
  for (const auto& both : cases) {
    const List& lengths = both.first;
    const List& chosen = both.second;
    const Axes axes{lengths};
    BOOST_TEST_INFO_SCOPE(axes.text());
    List stored = lengths;
    std::reverse(stored.begin() + 1, stored.end());
    const RealMatrix values = drawn<double>(axes, random);
    // It varies only along the chosen axes, and is the same at opposite frequencies.
    const auto value_at = [&](Index place, Index sign) {
      List at(lengths.size());
      for (const Index a : chosen)
        at[a] = (lengths[a] + sign * axes.along(a).position(place)) % lengths[a];
      return values(place_of(axes, at));
    };
    RealMatrix response = values;
    for (Index k = 0; k < values.size(); ++k) response(k) = value_at(k, 1) + value_at(k, -1);
    const Matrix<S> x = random.gaussian<S>(values.rows(), 2 * values.cols());
    const auto error = [&](const Matrix<S>& found, Dense (*basis)(Index)) {
      Dense z = along(axes, chosen, basis, x.template cast<Complex>());
      z.array() *= response.replicate(1, 2).array();
      z = along(
          axes, chosen, [&](Index n) { return Dense(basis(n).adjoint()); }, z);
      return relative_error<Complex>(found.template cast<Complex>(), z);
    };
    BOOST_TEST(error(FourierFilter<S>(response.cast<Complex>(), stored)(x), waves) < 1e-13);
    BOOST_TEST(error(CosineFilter<S>(response, stored)(x), cosines) < 1e-13);
  }
}

BOOST_AUTO_TEST_CASE(a_gradient_takes_any_axes_and_joins_the_colours) {
  for (const Index colour : {-1, 0, 1, 3}) {
    ArrayCase own({{3, 4, 2, 5}, colour < 0 ? std::nullopt : std::optional(colour)});
    List others = all_of(own.axes);
    std::erase(others, colour);
    check_transform(own, "'gradient'", gradient_matrix(own.axes, others, false));
    const List some{others.back(), others.front()};
    const std::string table =
        fmt::format("{{type='gradient', boundary='periodic', axes=[{}]}}", fmt::join(some, ","));
    check_transform(own, table, gradient_matrix(own.axes, some, true));

    const auto map = own.transform(table);
    const Dense x = drawn<Complex>(own.axes, own.random);
    Dense z = map->apply(x);
    const DiagonalForm form{Structure::row_norms, own.random.gaussian<double>(z.rows(), 1)};
    z = form.weights.asDiagonal() * z;
    BOOST_TEST(relative_error(map->as<WeighsInPlace<Complex>>()->weighted_gram(x, form),
                              map->adjoint(z, own.axes.matrix())) < 1e-13);
  }
}

BOOST_AUTO_TEST_CASE(differences_take_any_axes) {
  ArrayCase own({{4, 5, 3}});
  const auto matrix = [&](Index axis, const std::vector<double>& taps) {
    Axes shorter = own.axes;
    shorter.lengths[axis] -= std::ssize(taps) - 1;
    Dense all = Dense::Zero(shorter.size(), own.axes.size());
    for (Index row = 0; row < all.rows(); ++row) {
      List at = position_of(shorter, row);
      for (const double tap : taps) {
        all(row, place_of(own.axes, at)) = tap;
        ++at[axis];
      }
    }
    return all;
  };
  check_transform(own, "{type='difference', axis=1}", matrix(1, {-1, 1}));
  check_transform(own, "{type='difference', axis=-1, order=2}", matrix(2, {1, -2, 1}));
  Dense both(40 + 45, 60);
  both << matrix(2, {-1, 1}), matrix(0, {-1, 1});
  check_transform(own, "{type='difference', axes=[2, 0]}", both);
  BOOST_TEST(own.transform("{type='difference', axis=1}")->output_axes({4, 15}).text() ==
             "4 x 4 x 3");
}

BOOST_AUTO_TEST_CASE(wavelets_split_the_smooth_corner_along_each_axis) {
  ArrayCase own({{4, 3, 8}, 1});
  // At the second level only the first half of each axis is split.
  const auto haar = [](Index n, Index used) {
    Dense map = unit_matrix(n);
    map.topLeftCorner(used, used).setZero();
    for (Index k = 0; k < used; ++k) {
      map(k / 2, k) = std::sqrt(0.5);
      map(used / 2 + k / 2, k) = std::sqrt(0.5) * (k % 2 == 0 ? 1 : -1);
    }
    return map;
  };
  const Dense first = along(
      own.axes, {0, 2}, [&](Index n) { return haar(n, n); }, unit_matrix(96));
  Dense second = along(
      own.axes, {0, 2}, [&](Index n) { return haar(n, n / 2); }, first);
  for (Index place = 0; place < 96; ++place) {
    const List at = position_of(own.axes, place);
    if (at[0] >= 2 || at[2] >= 4) second.row(place) = first.row(place);
  }
  check_transform(own, "{type='wavelet', family='haar', levels=2}", second);

  ArrayCase line({{9}});
  const auto on_line = line.transform("{type='wavelet', levels=1}");
  Dense columns(9, 9);
  for (Index k = 0; k < 9; ++k) columns.col(k) = on_line->apply(unit_matrix(9).col(k));
  ArrayCase cube({{2, 9, 9}});
  check_transform(cube, "{type='wavelet', levels=1, axes=[1, 2]}",
                  along(
                      cube.axes, {1, 2}, [&](Index) { return columns; }, unit_matrix(162)));
}

BOOST_AUTO_TEST_CASE(convolutions_take_any_axes_and_edges) {
  const std::vector<std::pair<List, List>> cases{
      {{0, 1, 2}, {3, 3, 3}}, {{2, 1}, {4, 3}}, {{2, 0}, {3, 1}}, {{1}, {3}}};
  for (const std::string boundary : {"periodic", "zero", "reflect"}) {
    for (const auto& [chosen, taps] : cases) {
      ArrayCase own({{4, 3, 8}});
      const RealMatrix plain = drawn<double>({taps}, own.random);
      for (const RealMatrix& kernel : {plain, made_even({taps}, plain)}) {
        own.inputs.provide("kernel", as_array<double>({taps}, kernel));
        const std::string table =
            fmt::format("{{type='convolution', kernel='kernel', boundary='{}', axes=[{}]}}",
                        boundary, fmt::join(chosen, ","));
        const Dense matrix = blur_matrix(own.axes, chosen, {taps}, kernel, boundary);
        check_transform(own, table, matrix);
        const RealMatrix x = drawn<double>(own.axes, own.random);
        const auto real = make_problem<double>(own.config(table), own.inputs).terms[0].transform;
        BOOST_TEST(relative_error<Complex>(stacked(real->apply(x).cast<Complex>()),
                                           times(matrix, stacked(x.cast<Complex>()))) < 1e-13);
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(a_product_broadcasts_as_numpy_does) {
  const std::vector<std::array<List, 3>> cases{{{{4, 5}, {3, 4, 5}, {3, 4, 5}}},
                                               {{{4, 3, 5}, {3, 1}, {4, 3, 5}}},
                                               {{{4, 1, 5}, {2, 1, 3, 5}, {2, 4, 3, 5}}},
                                               {{{1, 5}, {4, 1}, {4, 5}}},
                                               {{{6}, {2, 6}, {2, 6}}}};
  for (const auto& [x, by, product] : cases) {
    ArrayCase own({x});
    const Dense factors = drawn<Complex>({by}, own.random);
    own.inputs.provide("by", as_array({by}, factors));
    check_transform(own, "{type='multiply', by='by'}",
                    product_matrix({x}, {by}, {product}, factors));
    BOOST_TEST(
        own.transform("{type='multiply', by='by'}")->output_axes(own.axes.matrix()).lengths ==
        product);
  }
}

BOOST_AUTO_TEST_CASE(coils_are_a_product_and_then_fourier_samples) {
  ArrayCase own({{6, 5}});
  const Axes coils{{3, 6, 5}};
  const Dense maps = drawn<Complex>(coils, own.random);
  const RealMatrix at = random_positions(own.axes, 14, own.random);
  const Dense spectra = along(coils, {1, 2}, waves, product_matrix(own.axes, coils, coils, maps));
  Dense matrix(3 * 14, 30);
  for (Index k = 0; k < matrix.rows(); ++k)
    matrix.row(k) = spectra.row(place_of(coils, {k % 3, Index(at(k / 3, 0)), Index(at(k / 3, 1))}));
  const Dense truth = drawn<Complex>(own.axes, own.random);
  own.inputs.provide("maps", as_array(coils, maps));
  own.inputs.provide("at", to_array(at));
  own.inputs.provide("y", to_array<Complex>(times(matrix, stacked(truth)).reshaped(3, 14)));
  const Value config = own.config("'gradient'", {fourier_samples, "operator.axes=[-2, -1]",
                                                 "operator.after=[{type='multiply', by='maps'}]"});
  const auto op = make_problem<Complex>(config, own.inputs).op;
  check_operator(*op->as<LinearOperator<Complex>>(), matrix, truth);

  const Dense basis = along(own.axes, {0, 1}, waves, unit_matrix(30));
  const RealMatrix diagonal = times_adjoint(matrix, basis).colwise().squaredNorm().transpose();
  BOOST_TEST(relative_error<double>(fourier_gram_of(*op).response.reshaped(), diagonal) < 1e-13);
}

BOOST_AUTO_TEST_CASE(frequencies_may_differ_along_an_axis_that_is_not_transformed) {
  for (const List& chosen : {List{0, 1, 2}, List{0, 2}, List{1}}) {
    ArrayCase own({{4, 3, 5}});
    const RealMatrix at = random_positions(own.axes, 25, own.random);
    const Dense spectra = along(own.axes, chosen, waves, unit_matrix(60));
    Dense matrix(25, 60);
    for (Index k = 0; k < 25; ++k)
      matrix.row(k) =
          spectra.row(place_of(own.axes, {Index(at(k, 0)), Index(at(k, 1)), Index(at(k, 2))}));
    const Dense truth = drawn<Complex>(own.axes, own.random);
    own.inputs.provide("at", to_array(at));
    own.inputs.provide("y", to_array<Complex>(times(matrix, stacked(truth))));
    const Value config = own.config(
        "'gradient'", {fourier_samples, fmt::format("operator.axes=[{}]", fmt::join(chosen, ","))});
    const auto op = make_problem<Complex>(config, own.inputs).op;
    check_operator(*op->as<LinearOperator<Complex>>(), matrix, truth);
    const List partners = op->as<HasConjugateRows>()->conjugate_rows();
    const RealMatrix overlaps = times(matrix, Dense(matrix.transpose())).cwiseAbs();
    for (Index k = 0; k < 25; ++k)
      BOOST_TEST(std::abs(partners[k] < 0 ? overlaps.row(k).sum() : overlaps(k, partners[k]) - 1) <
                 1e-12);
  }
}

BOOST_AUTO_TEST_CASE(few_frequencies_give_a_real_volume_of_flat_regions) {
  ArrayCase own({{10, 12, 14}});
  RealMatrix truth(10, 12 * 14);
  for (Index k = 0; k < truth.size(); ++k) {
    const List at = position_of(own.axes, k);
    truth(k) = (at[0] > 3 && at[1] > 5 ? 1 : 0) + (at[2] < 6 ? 2 : 0);
  }
  RealMatrix at = random_positions(own.axes, 500, own.random);
  at.row(0).setZero();
  const Dense spectrum = along(own.axes, {0, 1, 2}, waves, truth.cast<Complex>());
  Dense y(500, 1);
  for (Index k = 0; k < 500; ++k)
    y(k) = spectrum(place_of(own.axes, {Index(at(k, 0)), Index(at(k, 1)), Index(at(k, 2))}));
  own.inputs.provide("at", to_array(at));
  own.inputs.provide("y", to_array(y));
  const Value config = own.config("'gradient'", {fourier_samples, "field=real", "fit=exact"});
  BOOST_TEST(relative_error(solution<double>(config, own.inputs), truth) < 1e-5);
}

BOOST_AUTO_TEST_CASE(a_deblurred_volume_meets_its_normal_equations) {
  for (const std::string boundary : {"periodic", "zero", "reflect"}) {
    ArrayCase own({{8, 9, 8}});
    const Axes taps{{3, 3, 3}};
    const RealMatrix kernel = made_even(taps, drawn<double>(taps, own.random).cwiseAbs() / 100);
    const RealMatrix y = drawn<double>(own.axes, own.random);
    own.inputs.provide("kernel", as_array(taps, kernel));
    own.inputs.provide("y", as_array(own.axes, y));
    const Value config =
        own.config("'gradient'",
                   {"operator={type='convolution', kernel='kernel', measurements='y'}",
                    "operator.boundary=" + boundary, "term.0.regulariser={type='entry-lp', p=2}"});
    const Dense x = stacked(solution<double>(config, own.inputs).cast<Complex>());
    const Dense blur = blur_matrix(own.axes, {0, 1, 2}, taps, kernel, boundary);
    const Dense slopes = gradient_matrix(own.axes, {0, 1, 2}, false);
    BOOST_TEST(relative_error<Complex>(adjoint_times(blur, times(blur, x)) +
                                           0.2 * adjoint_times(slopes, times(slopes, x)),
                                       adjoint_times(blur, stacked(y.cast<Complex>()))) < 1e-7);
  }
}

BOOST_AUTO_TEST_CASE(channels_and_slices_are_axes) {
  ArrayCase planes({{4, 30}});
  ArrayCase array({{4, 3, 2, 5}, 1});
  const Dense x = drawn<Complex>(planes.axes, planes.random);
  BOOST_TEST((planes.transform("{type='gradient', channels=3, slices=2}")->apply(x) ==
              array.transform("{type='gradient', axes=[0, 3, 2]}")->apply(x)));
  BOOST_TEST((planes.transform("{type='wavelet', channels=6}")->apply(x) ==
              array.transform("{type='wavelet', axes=[0, 3]}")->apply(x)));
}

BOOST_AUTO_TEST_CASE(axes_that_do_not_fit_are_named) {
  ArrayCase own({{4, 5, 3}, 2});
  own.inputs.provide("cube", Array{{2, 2, 2}, {std::vector<double>(8, 1)}});
  own.inputs.provide("at", to_array<double>(RealMatrix::Zero(2, 2)));
  own.inputs.provide("y", to_array<double>(RealMatrix::Ones(2, 3)));
  const auto refusal = [&](const std::string& table,
                           const std::vector<std::string>& settings = {}) {
    return error_of([&] { make_problem<double>(own.config(table, settings), own.inputs); });
  };
  check_mentions(refusal("{type='gradient', axes=[3]}"), {"term.0.transform", "0 to 2"});
  check_mentions(refusal("{type='wavelet', axes=[1, -2]}"), {"axis 1 twice"});
  check_mentions(refusal("{type='gradient', axes=[2]}"), {"colour axis"});
  check_mentions(refusal("{type='gradient', slices=3}"), {"slices", "4 x 5 x 3"});
  check_mentions(refusal("{type='wavelet', channels=5}"), {"channels", "colour_axis"});
  check_mentions(refusal("{type='convolution', kernel='cube'}"), {"2 x 2 x 2", "`axes`"});
  check_mentions(refusal("{type='multiply', by='cube'}"), {"broadcast", "2 x 2 x 2"});
  check_mentions(refusal("'gradient'", {fourier_samples}), {"measurements", "must be 3 x 2"});
  check_mentions(
      refusal("'gradient'", {"operator={type='convolution', kernel='y', measurements='cube'}"}),
      {"measurements", "4 x 5 x 3"});
}
