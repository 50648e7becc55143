#pragma once

#include "irls/linalg/team.hpp"

namespace irls {

/// A transport on which no process is left waiting. Before any data moves, each process tells the
/// others whether it is still working, so a failure reaches them all at their next call.
class Team::Link {
 public:
  explicit Link(std::shared_ptr<Transport> transport) : transport_(std::move(transport)) {}

  const Transport& transport() const { return *transport_; }
  Index bytes_sent() const { return bytes_sent_; }

  /// `signature` is any number that processes making the same call agree on.
  void exchange(Index signature, const Transport::Outgoing& outgoing,
                const Transport::Incoming& incoming);
  void require_common(const std::string& cause);
  std::optional<std::string> end(const std::optional<std::string>& failure);

 private:
  enum class Mood : Index { working, stuck, failed, finished };

  struct Greeting {
    Mood mood;
    /// The signature of a working process's call, or else the length of its text.
    Index figure;

    bool operator==(const Greeting&) const = default;
  };

  /// True if the processes can go on together. Otherwise the team has ended.
  bool meet(Greeting own, const std::string& text);
  void require_meeting(Greeting own, const std::string& text = {});
  void send(const Transport::Outgoing& outgoing, const Transport::Incoming& incoming);

  std::shared_ptr<Transport> transport_;
  Index bytes_sent_ = 0;
  bool ended_ = false;
  std::optional<std::string> failure_;
};

}  // namespace irls
