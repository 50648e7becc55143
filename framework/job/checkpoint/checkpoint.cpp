#include "job/checkpoint/checkpoint.hpp"

#include <zlib.h>

#include <array>
#include <sstream>

#include "base/place.hpp"
#include "config/compose_attempts.hpp"
#include "io/text/input.hpp"
#include "irls/base/stopwatch.hpp"
#include "job/attempts/attempts.hpp"

namespace irls {
namespace {

/// Fixed numbers that follow no pattern of the data's.
RealVector wave(Index size, double rate) {
  return RealVector::NullaryExpr(size, [=](Index k) { return std::cos(rate * (k + 1)); });
}

/// A checksum of the measurements, then a sum over the residual at one fixed X, and the size of its
/// terms. The sum tells operators apart, and its rounding depends on the processor.
template <Scalar S>
std::vector<double> fingerprint(const Problem<S>& problem) {
  const Vector<S>& y = problem.op->measurements();
  const Shape shape = problem.op->shard().own(problem.op->shape());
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

files::ArrayReader read_archive(const std::filesystem::path& path) {
  files::ArrayReader arrays(files::npz::read(files::load_bytes(path)), "checkpoint");
  arrays.require_version(checkpoint_version);
  return arrays;
}

bool has_only_a_journal(const files::ArrayReader& arrays) {
  return arrays.has_any("journal_") && !arrays.has_any("fingerprint");
}

Value config_in(const files::ArrayReader& arrays) {
  std::string text;
  for (const std::string& part : arrays.optional_strings("config")) text += part;
  return parse_config(text, "its config", {});
}

}  // namespace

std::optional<Value> saved_config(const std::filesystem::path& checkpoint) {
  if (std::error_code ignored; !std::filesystem::exists(checkpoint, ignored)) return std::nullopt;
  return naming(checkpoint, [&]() -> std::optional<Value> {
    const files::ArrayReader arrays = read_archive(checkpoint);
    if (has_only_a_journal(arrays)) return std::nullopt;
    return config_in(arrays);
  });
}

namespace {

/// The first difference in words, or nothing. The saved config is resolved again, so that keys
/// which were added since get their defaults.
template <Scalar S>
std::string config_difference(Value earlier, const Value& config, const Problem<S>& problem,
                              const Registry& registry, Inputs& inputs) {
  // The fingerprint covers these, so the files may have moved.
  for (const char* key : {"operator", "read"})
    if (config[key].is_set()) earlier.member(key) = config[key];
  const auto in_full = [&](const Value& own) {
    return to_toml(resolve(with_attempts(resolve(own, registry, inputs), problem, registry, inputs),
                           registry, inputs));
  };
  std::istringstream before(in_full(earlier));
  std::istringstream after(in_full(config));
  while (before || after) {
    std::string was;
    std::string is;
    std::getline(before, was);
    std::getline(after, is);
    if (was != is) return fmt::format("it has `{}` where this run has `{}`", was, is);
  }
  return {};
}

}  // namespace

template <Scalar S>
Checkpoints<S>::Checkpoints(Checkpointing options, const Problem<S>& problem, const Value& config,
                            Value stated)
    : options_(std::move(options)),
      problem_(problem),
      config_(config),
      fingerprint_(fingerprint(problem)) {
  if (!is_search()) return;
  if (!options_.journal)
    options_.journal = std::make_shared<Journal>(options_.path, options_.seconds, options_.resume);
  stated.erase("operator");
  stated.erase("read");
  options_.journal->claim(
      "search", fmt::format("{} {:.6g}\n{}", fingerprint_[0], fingerprint_[1], to_toml(stated)));
}

template <Scalar S>
std::filesystem::path Checkpoints<S>::own_file(Index iteration) const {
  if (team().leads()) return options_.path;
  return fmt::format("{}.rank{}-{}", options_.path.string(), team().index(), iteration);
}

template <Scalar S>
files::ArrayReader Checkpoints<S>::read(const std::filesystem::path& path) const {
  files::ArrayReader arrays = read_archive(path);
  arrays.reals("fingerprint", fingerprint_.size());
  return arrays;
}

template <Scalar S>
void Checkpoints<S>::require_same_input(const files::ArrayReader& arrays) const {
  const double ranks = arrays.has_any("mpi_ranks") ? arrays.reals("mpi_ranks", 1)[0] : 1;
  if (ranks != team().size())
    throw Error("this checkpoint was made on {} MPI rank{}, and this solve is on {}", ranks,
                ranks == 1 ? "" : "s", team().size());
  require_same_data(arrays.reals("fingerprint"), fingerprint_);
}

template <Scalar S>
void Checkpoints<S>::require_same_config(const files::ArrayReader& arrays, const Registry& registry,
                                         Inputs& inputs) const {
  const Value saved = config_in(arrays);
  if (const std::string difference = config_difference(saved, config_, problem_, registry, inputs);
      !difference.empty())
    throw Error("this checkpoint was made with another config: {}", difference);
}

template <Scalar S>
std::optional<std::string> Checkpoints<S>::open(const Registry& registry, Inputs& inputs) {
  const std::string name = options_.path.string();
  if (is_search()) return std::nullopt;
  require_writable(own_file(0));
  const bool exists = team().leads() && std::filesystem::exists(options_.path);
  const bool is_journal =
      exists && naming(name, [&] { return has_only_a_journal(read_archive(name)); });
  if (is_journal && options_.resume && !(options_.journal && options_.journal->has_claim("choice")))
    throw Error("{}: this checkpoint was made with another config", name);
  if (team().all(!exists || is_journal)) {
    if (!options_.resume || is_journal) return std::nullopt;
    return name + " does not exist yet, so the solve starts afresh";
  }
  // Only a checkpoint is ever replaced.
  std::optional<files::ArrayReader> arrays;
  if (team().leads()) arrays = naming(name, [&] { return read(name); });
  if (!options_.resume) return name + " will be replaced, since the solve does not resume";

  const auto leaders_iteration = [&] {
    require_same_input(*arrays);
    return saved_iterations(*arrays);
  };
  const auto iteration =
      static_cast<Index>(team().max(arrays ? naming(name, leaders_iteration) : 0));
  naming(own_file(iteration), [&] {
    if (!arrays) require_same_input(arrays.emplace(read(own_file(iteration))));
    require_same_config(*arrays, registry, inputs);
    if (saved_iterations(*arrays) != iteration) throw Error("it is not of iteration {}", iteration);
    start_ = decode_snapshot(problem_, *arrays);
    resumed_config_ = config_in(*arrays);
  });
  return std::nullopt;
}

template <Scalar S>
Summary Checkpoints<S>::solve(State<S>& state, const Observer& observer) const {
  if (is_search()) {
    Summary summary = make_attempts(problem_, state, {observer, observer, options_.journal.get()});
    options_.journal->save();
    return summary;
  }
  std::vector<Progress> history;
  if (start_) {
    state = start_->state;
    history = start_->history;
  }
  Stopwatch since_save;
  const auto observe_and_save = [&](const Progress& progress) {
    // A search begins its count again, and its iterations are not heard here.
    history.resize(progress.iteration, progress);
    history.back() = progress;
    const bool go_on = team().all(!observer || observer(progress));
    if (!go_on || team().max(since_save.seconds()) >= options_.seconds) {
      save(state, history);
      since_save = {};
    }
    return go_on;
  };
  return make_attempts(problem_, state, {observe_and_save, observer}, history);
}

template <Scalar S>
void Checkpoints<S>::save(const State<S>& state, const std::vector<Progress>& history) const {
  files::npz::Arrays arrays = encode_snapshot(problem_, state, history);
  if (options_.journal) arrays.merge(options_.journal->hand_over());
  arrays["format_version"] = files::npy::encode({}, std::array{checkpoint_version});
  arrays["fingerprint"] = files::npy::encode({std::ssize(fingerprint_)}, Numbers{fingerprint_});
  arrays["config"] = files::npy::encode(std::vector{to_toml(start_ ? resumed_config_ : config_)});
  if (!team().is_alone()) arrays["mpi_ranks"] = files::npy::encode({}, std::array{team().size()});
  const std::filesystem::path path = own_file(state.iteration);
  const auto write = [&] {
    files::OutputFile file(path);
    files::npz::write(file, arrays);
    file.commit();
  };
  if (!team().leads()) naming(path, write);
  team().wait();
  if (team().leads()) naming(path, write);
  team().wait();
  if (!team().leads()) remove_parts_other_than(path);
}

template <Scalar S>
void Checkpoints<S>::remove_parts_other_than(const std::filesystem::path& kept) const {
  const auto without_iteration = [](const std::string& name) {
    return name.substr(0, name.find_last_not_of("0123456789") + 1);
  };
  std::error_code ignored;  // A part that stays does no harm.
  for (const auto& file : std::filesystem::directory_iterator(
           std::filesystem::absolute(kept).parent_path(), ignored)) {
    const std::string name = file.path().filename();
    if (name != kept.filename() && without_iteration(name) == without_iteration(kept.filename()))
      std::filesystem::remove(file, ignored);
  }
}

template class Checkpoints<double>;
template class Checkpoints<Complex>;

}  // namespace irls
