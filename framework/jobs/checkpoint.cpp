#include "jobs/checkpoint.hpp"

#include <zlib.h>

#include <array>
#include <sstream>

#include "core/stopwatch.hpp"
#include "files/input.hpp"

namespace irls {
namespace {

constexpr std::int32_t format_version = 1;

/// Fixed numbers that follow no pattern of the data's.
RealVector wave(Index size, double rate) {
  return RealVector::NullaryExpr(size, [=](Index k) { return std::cos(rate * (k + 1)); });
}

/// A checksum of the measurements, then a sum over the residual at one fixed X, and the size of its
/// terms. The sum tells operators apart, and its rounding depends on the processor.
template <Scalar S>
std::vector<double> fingerprint(const Problem<S>& problem) {
  const Vector<S>& y = problem.op->measurements();
  const Shape shape = problem.op->shape();
  Iterate<S> probe = initial_state(problem).x();
  if (!probe.is_whole()) {
    const RealVector left = wave(shape.rows, 1.7) * (y.norm() / std::sqrt(y.size()));
    probe = {left.cast<S>(), wave(shape.cols, 2.3).cast<S>()};
  }
  const Vector<S> residual = problem.op->residual(probe);
  const S sum = wave(y.size(), 0.9).template cast<S>().dot(residual);
  return {static_cast<double>(
              crc32_z(0, reinterpret_cast<const Bytef*>(y.data()), y.size() * sizeof(S))),
          std::real(sum) + std::imag(sum), residual.norm()};
}

void require_same_data(const std::vector<double>& saved, const std::vector<double>& now) {
  if (saved[0] != now[0] || !(std::abs(saved[1] - now[1]) <= 1e-10 * now[2]))
    throw Error("this checkpoint was made from other data");
}

/// The saved config is resolved again, so that keys which were added since get their defaults.
void require_same_config(const std::string& saved, const Value& config, const Registry& registry,
                         Inputs& inputs) {
  Value earlier = parse_config(saved, "its config", {});
  // The fingerprint covers these, so the files may have moved.
  for (const char* key : {"operator", "read"})
    if (config[key].is_set()) earlier.member(key) = config[key];
  std::istringstream before(to_toml(resolve(earlier, registry, inputs)));
  std::istringstream after(to_toml(resolve(config, registry, inputs)));
  while (before || after) {
    std::string was;
    std::string is;
    std::getline(before, was);
    std::getline(after, is);
    if (was != is)
      throw Error(
          "this checkpoint was made with another config: it has `{}` where this run has `{}`", was,
          is);
  }
}

}  // namespace

template <Scalar S>
Checkpoints<S>::Checkpoints(Checkpointing options, const Problem<S>& problem, const Value& config)
    : options_(std::move(options)),
      problem_(problem),
      config_(config),
      fingerprint_(fingerprint(problem)) {
  if (problem.search.starts > 1 || problem.search.sparsity > 0)
    throw Error("a [search] is many solves, so it cannot be checkpointed");
}

template <Scalar S>
std::optional<std::string> Checkpoints<S>::open(const Registry& registry, Inputs& inputs) {
  const std::string name = options_.path.string();
  return files::naming(name, [&]() -> std::optional<std::string> {
    const files::OutputFile trial(options_.path);
    if (!std::filesystem::exists(options_.path)) {
      if (!options_.resume) return std::nullopt;
      return name + " does not exist yet, so the solve starts afresh";
    }
    // Only a checkpoint is ever replaced.
    const files::ArrayReader arrays(files::npz::read(files::load_bytes(options_.path)),
                                    "checkpoint");
    arrays.require_version(format_version);
    const std::vector<double> saved = arrays.reals("fingerprint", fingerprint_.size());
    if (!options_.resume) return name + " will be replaced, since the solve does not resume";

    require_same_data(saved, fingerprint_);
    std::string config;
    for (const std::string& text : arrays.optional_strings("config")) config += text;
    require_same_config(config, config_, registry, inputs);
    start_ = decode_snapshot(problem_, arrays);
    return std::nullopt;
  });
}

template <Scalar S>
Summary Checkpoints<S>::solve(State<S>& state, const Observer& observer) const {
  std::vector<Progress> history;
  if (start_) {
    state = start_->state;
    history = start_->history;
  }
  Stopwatch since_save;
  const auto observe_and_save = [&](const Progress& progress) {
    history.push_back(progress);
    const bool go_on = !observer || observer(progress);
    if (!go_on || since_save.seconds() >= options_.seconds) {
      save(state, history);
      since_save = {};
    }
    return go_on;
  };
  return irls::solve(problem_, state, observe_and_save, history);
}

template <Scalar S>
void Checkpoints<S>::save(const State<S>& state, const std::vector<Progress>& history) const {
  files::npz::Arrays arrays = encode_snapshot(problem_, state, history);
  arrays["format_version"] = files::npy::encode({}, std::array{format_version});
  arrays["fingerprint"] = files::npy::encode({std::ssize(fingerprint_)}, Numbers{fingerprint_});
  arrays["config"] = files::npy::encode(std::vector{to_toml(config_)});
  files::naming(options_.path, [&] {
    files::OutputFile file(options_.path);
    files::npz::write(file, arrays);
    file.commit();
  });
}

template class Checkpoints<double>;
template class Checkpoints<Complex>;

}  // namespace irls
