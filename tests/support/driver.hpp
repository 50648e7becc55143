#pragma once

#include <sys/wait.h>

#include <cstdlib>
#include <string>

#include "irls/io/files.hpp"
#include "support/checks.hpp"
#include "support/scratch.hpp"

namespace irls::test {

struct Outcome {
  int code;
  std::string out;
  std::string err;
};

/// A scratch folder in which the driver runs.
class Shell : public Scratch {
 public:
  /// `arguments` and `environment` are read by the shell.
  Outcome irls(const std::string& arguments, const std::string& environment = "") const {
    const std::string command = fmt::format("cd '{}' && {} '{}' {} >.out 2>.err </dev/null",
                                            folder().string(), environment, IRLS_DRIVER, arguments);
    const int status = std::system(command.c_str());
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read(".out"), read(".err")};
  }

  void check_refused(const std::string& arguments, std::initializer_list<std::string> parts) const {
    const Outcome outcome = irls(arguments + " -o refused.csv");
    BOOST_TEST(outcome.code == 2, arguments);
    BOOST_TEST(!has("refused.csv"));
    check_mentions(outcome.err, parts);
  }

  bool has(std::string_view name) const { return std::filesystem::exists(path(name)); }
};

/// A shell whose t.csv holds the products of (1, 2, 3, 4) and (1, 2, 3), with holes.
struct WithTable : Shell {
  static constexpr std::string_view table = "id,a,b,c\nw,1.0,2,\nx,2,NA,6\ny,3,6,9e0\nz,,8,12\n";

  WithTable() { write("t.csv", table); }

  void check_values(std::string_view name, const std::vector<double>& expected) const {
    const std::vector<double> found = read_array(path(name)).values.real;
    BOOST_TEST_REQUIRE(found.size() == expected.size());
    for (std::size_t k = 0; k < found.size(); ++k)
      BOOST_TEST(std::abs(found[k] - expected[k]) < 1e-7);
  }
};

/// The path of a shipped example.
inline std::string example(std::string_view name) {
  return fmt::format("{}/tools/examples/{}", IRLS_SOURCE_DIR, name);
}

}  // namespace irls::test
