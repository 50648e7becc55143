#include "linalg/team/link.hpp"

#include <algorithm>

#include "irls/base/error.hpp"

namespace irls {

void Team::Link::exchange(Index signature, const Transport::Outgoing& outgoing,
                          const Transport::Incoming& incoming) {
  require_meeting({Mood::working, signature});
  send(outgoing, incoming);
}

void Team::Link::require_common(const std::string& cause) {
  require_meeting({Mood::stuck, std::ssize(cause)}, cause);
}

std::optional<std::string> Team::Link::end(const std::optional<std::string>& failure) {
  const std::string text = failure.value_or("");
  if (!ended_) meet({failure ? Mood::failed : Mood::finished, std::ssize(text)}, text);
  return failure_;
}

void Team::Link::require_meeting(Greeting own, const std::string& text) {
  if (ended_ || !meet(own, text))
    throw Error("{}", failure_.value_or("the first process has finished"));
}

bool Team::Link::meet(Greeting own, const std::string& text) {
  const int size = transport_->size();
  std::vector<Greeting> greetings(size, own);
  Transport::Incoming incoming(size);
  for (int p = 0; p < size; ++p) incoming[p] = std::as_writable_bytes(std::span(&greetings[p], 1));
  send(Transport::Outgoing(size, std::as_bytes(std::span(&own, 1))), incoming);
  const auto all_are = [&](Mood mood) {
    return std::ranges::count(greetings, mood, &Greeting::mood) == size;
  };
  if (all_are(Mood::stuck) ||
      (all_are(Mood::working) && std::ranges::count(greetings, own) == size))
    return true;

  ended_ = true;
  const auto first = std::ranges::find_if(greetings, [](const Greeting& greeting) {
    return greeting.mood == Mood::stuck || greeting.mood == Mood::failed;
  });
  if (first == greetings.end()) {
    // Only the leader may finish without the others.
    if (greetings.front().mood != Mood::finished) failure_ = "the processes are out of step";
    return false;
  }
  const int culprit = static_cast<int>(first - greetings.begin());
  const bool is_culprit = culprit == transport_->index();
  std::string cause = is_culprit ? text : std::string(first->figure, ' ');
  incoming.assign(size, {});
  incoming[culprit] = std::as_writable_bytes(std::span(cause));
  send(
      Transport::Outgoing(size, std::as_bytes(std::span(text).first(is_culprit ? text.size() : 0))),
      incoming);
  failure_ = culprit == 0 ? cause : fmt::format("rank {}: {}", culprit, cause);
  return false;
}

void Team::Link::send(const Transport::Outgoing& outgoing, const Transport::Incoming& incoming) {
  transport_->exchange(outgoing, incoming);
  for (int p = 0; p < transport_->size(); ++p)
    bytes_sent_ += p == transport_->index() ? 0 : std::ssize(outgoing[p]);
}

}  // namespace irls
