#pragma once

#include "capsules/transfers/fetches.hpp"

namespace hc::capsules {

/// Pages that travel without a client's request: a heuristic's offers, and the polls and new versions of
/// subscribed pages.
class Offers final : TransferPart, Subscriptions::Fetcher {
 public:
  Offers(const TransferPart& part, ee::Heuristics& heuristics, Coherence& coherence, Fetches& fetches)
      : TransferPart(part), heuristics_(heuristics), coherence_(coherence), fetches_(fetches) {
    coherence.subscriptions.fetch_through(*this);
  }

  void on_offer(ee::FaceId from, ee::TransferId id, ee::Offer&& offer);
  /// Offers what a fetch brings, whose head has just come, to the neighbours below that are not reading it.
  void offer_below(Fetch& fetch);

 private:
  void offer_to(Fetch& fetch, ee::FaceId neighbour, const ee::Offer& offer);
  Fetch* ask_server(Fetch::Purpose purpose, const std::string& site, const http::RequestPtr& request);
  void poll(const std::string& site, const http::RequestPtr& request) override;
  bool replicate(const std::string& site, const http::RequestPtr& request,
                 const std::vector<ee::FaceId>& to) override;

  ee::Heuristics& heuristics_;
  Coherence& coherence_;
  Fetches& fetches_;
};

}  // namespace hc::capsules
