// The two families of configs that are tried on a matrix of unknown rank.
#pragma once

#include <mutex>

#include "app/tuning/validation.hpp"
#include "irls/app/completion.hpp"

namespace irls {

/// A config without its operator, with how well it did.
struct Candidate {
  Value config;
  std::string description;
  double error = HUGE_VAL;
  /// If the config states one.
  Index rank = 0;
  /// It predicts the held-out cells to the last digits.
  bool exact = false;
  /// What it leaves of the data is white, and far below its weakest direction.
  bool leaves_only_noise = false;
};

struct Tuner {
  /// Runs `config` merged over `shared`, and records its curve.
  Trace run(const Value& config, const std::string& label,
            const std::function<bool(const std::vector<Score>&)>& keep_going);

  /// Solves `config` merged over `shared`, with no cell held out.
  Summary run_on_all_cells(const Value& config) const;

  const MatrixFile& data;
  const Registry& registry;
  const CompletionOptions& options;
  const Validation& validation;
  /// The tables that every candidate has, such as its seed and bounds.
  Value shared;
  std::vector<ValidationCurve> curves;
  std::mutex mutex;
};

/// The preset `default` with this rank, and with the fit that the options ask for.
Value default_at_rank(Index rank, const CompletionOptions& options);

/// The directions that stand out from the noise. Nothing if there are none, or if there is no
/// noise.
std::optional<Candidate> rank_above_noise(Tuner& tuner);

/// The lowest rank at which a config with a robust fit predicts as well as at any.
Candidate tune_robust_rank(Tuner& tuner, const std::function<Value(Index)>& config_at);

/// The default preset on the data as it is, at doubling ranks. It recognises exact low rank.
Candidate tune_rank(Tuner& tuner);

/// A soft penalty on standardised data, with ε falling to the floor that predicts best.
Candidate tune_floor(Tuner& tuner);

/// The choice for data too small to validate on.
Candidate unvalidated_floor(const MatrixFile& data);

}  // namespace irls
