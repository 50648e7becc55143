#include "framework/io/fixture.hpp"

namespace irls::test {
namespace {

using namespace std::string_literals;

std::string npy(const std::string& type, const std::string& shape, const std::string& data,
                const std::string& fortran = "False", char version = 1) {
  const std::string header =
      "{'descr': '" + type + "', 'fortran_order': " + fortran + ", 'shape': " + shape + "}\n";
  return "\x93NUMPY"s + version + '\0' + static_cast<char>(header.size()) +
         std::string(version == 1 ? 1 : 3, '\0') + header + data;
}

}  // namespace

BOOST_FIXTURE_TEST_CASE(reads_every_type_and_order, Files) {
  check_pictures("a.npy", {{npy("|b1", "(2,)", "\1\0"s), "1; 0"},
                           {npy("|u1", "(2, 3)", "\1\2\3\4\5\xFF", "True", 2), "1 3 5; 2 4 255"},
                           {npy(">i2", "(1, 2)", "\xFF\xFE\1\0"s, "False", 3), "-2 256"},
                           {npy("<f2", "(1, 3)", "\0\xBE\0\x7E\0\2"s), "-1.5 ? 3.0517578125e-05"},
                           {npy(">f8", "(1,)", "\x40\x04\0\0\0\0\0\0"s), "2.5"},
                           {npy(">c8", "(1,)", "\x3F\x80\0\0\xC0\0\0\0"s), "1-2j"}});
}

BOOST_FIXTURE_TEST_CASE(an_array_keeps_its_dimensions, Files) {
  const Array array =
      read_array(write("a.npy", npy("|i1", "(2, 2, 2)", "\1\2\3\4\5\6\7\10", "True")));
  BOOST_TEST(array.shape == (std::vector<Index>{2, 2, 2}));
  BOOST_TEST(array.values.real == (std::vector<double>{1, 5, 3, 7, 2, 6, 4, 8}));
  check_error([&] { read_array(write("a.npy", npy("<f2", "(1, 2)", "\0\0\0\x7E"s))); },
              "index (0, 1) is NaN");
}

BOOST_FIXTURE_TEST_CASE(names_the_cause, Files) {
  check_rejections("a.npy",
                   {{"1,2\n", "this is not an NPY array"},
                    {npy("<f8", "(1000000, 1000000)", "x"), "the array is truncated"},
                    {npy("<f8", "(4294967296, 4294967296)", ""), "the NPY header has no valid"},
                    {npy("|u1", "(1,)", "xy"), "the array is too long"},
                    {npy("|u1", "(1, 0, 1)", ""), "the array of 1 x 0 x 1 is empty"},
                    {npy("|u1", "(0, 3)", ""), "the matrix is 0 x 3"},
                    {npy("|O", "(1,)", "x"), "the NumPy type 'O' is not supported"},
                    {npy("<f2", "(1,)", "\0\x7C"s), "row 1, column 1: the value is infinite"}});
  std::string ones;
  for (int axis = 0; axis < 65; ++axis) ones += "1,";
  check_rejections("a.npy", {{npy("|u1", "(" + ones + ")", "x"), "the array has more than 64"}});
  const std::string whole = npy("|u1", "(2,)", "xy");
  for (std::size_t size = 0; size < whole.size(); ++size) {
    check_error([&] { read_matrix(write("a.npy", whole.substr(0, size))); }, "a.npy: ");
  }
}

BOOST_FIXTURE_TEST_CASE(writes_an_aligned_version_1_file, Files) {
  write_matrix(path("a.npy"), HeldMatrix({1, 1}, {{2.5}}));
  BOOST_TEST(read("a.npy") ==
             "\x93NUMPY\1\0\x76\0{'descr': '<f8', 'fortran_order': False, 'shape': (1,), }"s +
                 std::string(60, ' ') + "\n\0\0\0\0\0\0\x04\x40"s);
}

}  // namespace irls::test
