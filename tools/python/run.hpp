// One call from Python into the library, and its outcome.
#pragma once

#include "arrays.hpp"
#include "irls/app/filling.hpp"
#include "irls/app/summary.hpp"
#include "irls/base/interrupt.hpp"
#include "irls/base/parallel.hpp"
#include "irls/irls.hpp"
#include "loan.hpp"
#include "numbers.hpp"

namespace irls::python {

inline Object components_object(const Job& job,
                                const std::vector<std::shared_ptr<const Estimate>>& parts) {
  std::vector<Object> named;
  named.reserve(parts.size());
  for (const auto& part : parts)
    named.push_back(pack(job.components[named.size()], array_object(*part, job.axes)));
  return to_object(named);
}

struct Solved {
  Filling filling(bool round) const {
    if (!job->source) throw Error("this solve was not of a matrix with holes");
    return {*job, solution, selection, round};
  }

  Solution solution;
  Value summary;
  std::shared_ptr<const Job> job;
  std::optional<Selection> selection;
  /// By iteration, where it was worked out.
  std::map<Index, double> objectives;
};

struct Run {
  /// Does the work without the interpreter's lock, and so that interrupt() reaches it.
  auto unlocked(int threads, const auto& work) const {
    const Unlocked unlocked;
    const ThreadLimit limit(threads);
    const InterruptScope scope(interrupted.get());
    return work();
  }

  Solved finish(const CompletionPlan& plan, bool keeps_objectives) {
    const std::shared_ptr<const Job> job =
        Job::prepare(plan.config, *registry, inputs, {}, {}, progress);
    Solved solved{.job = job, .selection = plan.selection};
    SolveOptions options{.observer = progress, .warm = warm ? &*warm : nullptr};
    if (keeps_objectives || callback) {
      options.inspect = [&](const Progress& now, const Inspection& inspection) {
        const double objective = solved.objectives[now.iteration] = inspection.objective();
        if (callback) show(*job, now, objective, inspection);
      };
    }
    solved.solution = job->solve_with(options);
    solved.summary = summarise(*job, solved.solution, plan.selection);
    solved.summary.member("config") = to_toml(job->config);
    solved.summary.member("cleans_data") = job->cleans_data();
    return solved;
  }

  void show(const Job& job, const Progress& now, double objective,
            const Inspection& inspection) const {
    const Locked locked;
    const Loan::Scope loan([&](const std::string& name) {
      if (name == "x") return array_object(*inspection.estimate(), job.axes);
      if (name == "components") return components_object(job, inspection.components());
      std::vector<RealVector> each(now.epsilons.size());
      for (Index i = 0; i < std::ssize(each); ++i)
        each[i] = name == "weights" ? inspection.weights(i) : inspection.magnitudes(i);
      return to_object(each);
    });
    invoke_python<Object>(callback, loan.get(), now.iteration, now.change, now.epsilons, objective);
  }

  /// A copy shares this and the flag, and has data of its own.
  std::shared_ptr<Registry> registry;
  Inputs inputs;
  Observer progress;
  std::shared_ptr<std::atomic<bool>> interrupted = std::make_shared<std::atomic<bool>>(false);
  /// Borrowed, or null.
  PyObject* callback = nullptr;
  /// If it is set, each solve starts where the last one ended.
  std::optional<std::any> warm;
};

}  // namespace irls::python
