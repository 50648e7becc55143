// Replays what the fuzzer starts from, and every input with which it found a fault.
#include <filesystem>
#include <fstream>

#include "fuzz/targets.hpp"
#include "support/checks.hpp"

namespace fs = std::filesystem;

namespace {

void for_each_input(std::string_view folder, const auto& check) {
  for (const irls::fuzz::Target& target : irls::fuzz::targets()) {
    const fs::path inputs = fs::path(IRLS_SOURCE_DIR "/tests/fuzz") / folder / target.name;
    if (folder == "findings" && !fs::exists(inputs)) continue;
    for (const auto& entry : fs::directory_iterator(inputs)) {
      std::ifstream file(entry.path(), std::ios::binary);
      BOOST_TEST_INFO_SCOPE(entry.path());
      check(entry.path().filename().string(),
            target.accepts(std::string(std::istreambuf_iterator<char>(file), {})));
    }
  }
}

}  // namespace

BOOST_AUTO_TEST_CASE(every_seed_is_accepted) {
  for_each_input("seeds", [](const std::string&, bool accepted) { BOOST_TEST(accepted); });
}

BOOST_AUTO_TEST_CASE(every_finding_is_accepted_or_refused_as_its_name_says) {
  for_each_input("findings", [](const std::string& name, bool accepted) {
    BOOST_TEST(accepted == !name.starts_with("refused"));
  });
}
