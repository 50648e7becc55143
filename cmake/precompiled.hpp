// The library headers that most files of the project include, compiled once.
#include <fmt/format.h>

#include <Eigen/Core>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <variant>
