// The samples were written by SciPy, h5py and Pillow.
#include "framework/io/fixture.hpp"

namespace irls::test {

const std::filesystem::path binary_samples = IRLS_SOURCE_DIR "/tests/framework/io";

BOOST_FIXTURE_TEST_CASE(reads_matlab_variables, Files) {
  const auto file = binary_samples / "several.mat";
  for (const auto& item : Cases{{"dense", "1 ? 3; 4 5 6"},
                                {"sparse", "? 2; 3 ?"},
                                {"complex", "1+2j 3"},
                                {"integer", "-1 2"}}) {
    BOOST_TEST(picture(read_matrix(file, {.variable = item.first})) == item.second);
  }
  check_error([&] { read_matrix(file); }, "choose one with `read.variable`: 'dense', 'sparse'");
  const Array cube = read_array(binary_samples / "cube_v73.mat");
  BOOST_TEST(cube.shape == (std::vector<Index>{2, 3, 2}));
  BOOST_TEST(cube.values.real == (std::vector<double>{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}));

  write_matrix(path("a.mat"), HeldMatrix({1, 2}, {{1, 2}}));
  check_rejections("b.mat", {{read("a.mat").substr(0, 190), "the file is truncated"},
                             {"", "this is not a MATLAB file"}});
}

BOOST_FIXTURE_TEST_CASE(an_image_keeps_its_channels_and_depth, Files) {
  const MatrixFile colour = read_matrix(binary_samples / "palette_with_hole.png");
  BOOST_CHECK(colour.kind == DataKind::image);
  BOOST_TEST(picture(colour) == "10 ? 20 ? 30 ?");
  write_matrix(path("a.png"), HeldMatrix({1, 6}, {{0, -5, 0, 7.6, 0, 300}}), {&colour, true});
  BOOST_TEST(picture(read_matrix(path("a.png"))) == "10 0 20 8 30 255");
  BOOST_TEST(picture(read_matrix(path("a.png"), {.mask = write("m.csv", "0,1\n")})) ==
             "? 0 ? 8 ? 255");
  check_error([&] { read_matrix(path("a.png"), {.mask = write("m.csv", "1\n")}); },
              "`read.mask` is 1 x 1, but the data is 1 x 2");

  const MatrixFile deep = read_matrix(binary_samples / "grey16.png");
  BOOST_TEST(picture(deep) == "258 65535");
  write_matrix(path("a.png"), HeldMatrix({1, 2}, {{1000, 1e6}}), {&deep});
  BOOST_TEST(picture(read_matrix(path("a.png"))) == "1000 65535");
  BOOST_TEST(picture(read_matrix(write("a.png", encode_png({1, 2, 3}, {1, 1})))) == "1 2 3");
  check_rejections("b.png", {{read("a.png").substr(0, 50), "not a valid PNG image"}});
  check_error([&] { read_matrix(binary_samples / "huge.png"); }, "would not fit in memory");
}

}  // namespace irls::test
