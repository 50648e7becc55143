#include "io/dense_file.hpp"

#include <cmath>

#include "framework/io/fixture.hpp"

using namespace irls;
using namespace irls::test;

namespace {

const Axes cube{{70, 90, 101}};

/// Several blocks of rows, in which a cell has `value` of its place in C order.
template <class Value>
HeldMatrix numbered(const Axes& axes, const Value& value) {
  Numbers values;
  for (Index k = 0; k < axes.size(); ++k) values.real.push_back(value(k));
  return {axes.matrix(), values};
}

double with_holes(Index k) { return k % 7 == 0 ? std::nan("") : static_cast<double>(k); }

}  // namespace

BOOST_FIXTURE_TEST_CASE(a_dense_read_has_the_entries_of_a_plain_one, Files) {
  const Axes face{{90, 101}};
  write_matrix(path("mask.npy"), numbered(face, [](Index k) { return k % 5; }));
  const ReadOptions options{.missing = "12,x", .mask = path("mask.npy")};
  for (const char* name : {"a.npy", "a.npz", "a.mat", "a.tif", "a.nc"}) {
    BOOST_TEST_INFO_SCOPE(name);
    write_matrix(path(name), numbered(cube, with_holes), {.axes = cube, .leaves_holes = true});
    const DenseFile dense = read_dense(path(name), options).value_or(DenseFile{});
    BOOST_REQUIRE(dense.file.axes == cube);
    const MatrixFile plain = read_matrix(path(name), options);
    const auto& [shape, cells, values] = *plain.observed;
    Index wrong = 0;
    Index entry = 0;
    for (Index k = 0; k < cube.size(); ++k) {
      const double held = dense.values(k / shape.cols, k % shape.cols);
      if (k % 7 == 0 || k == 12 || k % face.size() % 5 == 0) {
        wrong += !std::isnan(held);
      } else {
        wrong += held != static_cast<double>(k) || values.real.at(entry) != held ||
                 cells.row[entry] * shape.cols + cells.col[entry] != k;
        ++entry;
      }
    }
    BOOST_TEST(wrong == 0);
    BOOST_TEST(entry == cells.size());
  }
  BOOST_TEST(!read_dense(write("a.csv", "1,2\n3,4\n")));
}

BOOST_FIXTURE_TEST_CASE(a_copy_keeps_known_cells_in_any_order_and_leaves_holes, Files) {
  for (const char* name : {"a.tif", "a.nc"}) {
    BOOST_TEST_INFO_SCOPE(name);
    write_matrix(path(name), numbered(cube, with_holes), {.axes = cube, .leaves_holes = true});
    MatrixFile source = read_matrix(path(name));
    Observations turned = *source.observed;
    std::ranges::reverse(turned.cells.row);
    std::ranges::reverse(turned.cells.col);
    std::ranges::reverse(turned.values.real);
    source.observed = std::make_shared<Observations>(turned);
    const HeldMatrix fills = numbered(cube, [](Index k) { return k % 2 ? -1 : std::nan(""); });
    check_error([&] { write_matrix(path(name), fills, {&source, true}); }, "is not finite");
    // The second write finds the source although the first has replaced it.
    for (int round = 0; round < 2; ++round)
      write_matrix(path(name), fills,
                   {.source = &source, .keep_observed = true, .leaves_holes = true});
    const RealMatrix result = read_dense(path(name)).value_or(DenseFile{}).values;
    BOOST_REQUIRE(result.size() == cube.size());
    Index wrong = 0;
    for (Index k = 0; k < cube.size(); ++k) {
      const double held = result(k / result.cols(), k % result.cols());
      wrong += k % 14 == 0 ? !std::isnan(held) : held != static_cast<double>(k % 7 ? k : -1);
    }
    BOOST_TEST(wrong == 0);
  }
}
