#include <sys/resource.h>

#include <cmath>
#include <csignal>
#include <random>

#include "framework/io/fixture.hpp"

namespace irls::test {

namespace fs = std::filesystem;

BOOST_FIXTURE_TEST_CASE(every_format_returns_the_same_bits, Files) {
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  Numbers values;
  for (int k = 0; k < 35; ++k) {
    values.real.push_back(std::ldexp(normal(random), 50 * (k - 17)));
    values.imag.push_back(normal(random));
  }
  for (const Numbers& given : {values, Numbers{values.real}}) {
    for (const char* name : {"a.csv", "a.tsv", "a.txt", "a.mtx", "a.npy", "a.mat", "a.npy.gz"}) {
      write_matrix(path(name), HeldMatrix({5, 7}, given));
      const Array back = read_array(path(name));
      BOOST_TEST(back.shape == (std::vector<Index>{5, 7}));
      BOOST_TEST(back.values.real == given.real);
      BOOST_TEST(back.values.imag == given.imag);
    }
  }
}

BOOST_FIXTURE_TEST_CASE(observed_cells_are_kept_across_blocks_of_rows, Files) {
  const MatrixFile source = read_matrix(write(
      "in.mtx", "%%MatrixMarket matrix coordinate real general\n600 500 2\n600 2 7\n1 3 8\n"));
  std::vector<double> expected(600 * 500, 1);
  const HeldMatrix ones({600, 500}, {expected});
  for (std::size_t k = 0; k < expected.size(); ++k) {
    if (k % 500 != 1 && k % 500 != 2) expected[k] = 0;  // These columns stay empty.
  }
  expected[599 * 500 + 1] = 7;
  expected[2] = 8;
  for (const char* name : {"a.csv", "a.mtx", "a.npy"}) {
    write_matrix(path(name), ones, {&source, true});
    const MatrixFile back = read_matrix(path(name));
    const auto& [shape, cells, values] = *back.observed;
    std::vector<double> found(expected.size());
    for (Index k = 0; k < cells.size(); ++k)
      found.at(cells.row[k] * shape.cols + cells.col[k]) = values.real[k];
    BOOST_TEST(cells.size() == 2 * 600);
    BOOST_CHECK(found == expected);
  }
}

BOOST_FIXTURE_TEST_CASE(a_refused_matrix_leaves_only_the_old_file, Files) {
  const auto file = write("a.csv", "old");
  check_error(
      [&] {
        write_matrix(file, HeldMatrix({1, 2}, {{1, std::nan("")}}));
      },
      "a.csv: the value for row 1, column 2 is not finite");
  check_error([&] { write_matrix(file, HeldMatrix({1 << 30, 1 << 30}, {})); }, "`save_model`");
  require_matrix_output(path("b.npy"));
  BOOST_TEST(read("a.csv") == "old");
  BOOST_TEST(std::distance(fs::directory_iterator(folder()), {}) == 1);
}

BOOST_FIXTURE_TEST_CASE(a_failed_write_leaves_the_old_file, Files) {
  const auto file = write("a.txt", "old");
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit tight{10, usual.rlim_max};
  std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &tight);
  const std::string message = error_of([&] { write_text(file, std::string(100, 'x')); });
  setrlimit(RLIMIT_FSIZE, &usual);
  BOOST_TEST(message.find("a.txt: cannot write") != std::string::npos);
  BOOST_TEST(read("a.txt") == "old");
}

BOOST_FIXTURE_TEST_CASE(permissions_and_links_survive, Files) {
  write_text(path("new"), "x");
  BOOST_CHECK(fs::status(path("new")).permissions() == fs::status(write("b", "")).permissions());

  const auto unusual = fs::perms::owner_all | fs::perms::group_write;
  fs::permissions(path("b"), unusual);
  fs::create_symlink("b", path("link"));
  write_text(path("link"), "y");
  BOOST_TEST(read("b") == "y");
  BOOST_CHECK(fs::status(path("b")).permissions() == unusual);
}

BOOST_FIXTURE_TEST_CASE(bad_paths_are_named, Files) {
  check_error([&] { require_matrix_output(path("a.xls")); }, "use one of .csv, .tsv, .mtx, .npy");
  check_error([&] { require_writable(path("none/a.csv")); }, "none/a.csv: cannot write");
  check_error([&] { require_writable(folder()); }, "it is a folder");
  check_error([&] { read_matrix(path("none.csv")); }, "none.csv: cannot read");
}

}  // namespace irls::test
