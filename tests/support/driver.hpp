#pragma once

#include <sys/wait.h>

#include <cstdlib>
#include <string>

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

/// The path of a shipped example.
inline std::string example(std::string_view name) {
  return fmt::format("{}/tools/examples/{}", IRLS_SOURCE_DIR, name);
}

}  // namespace irls::test
