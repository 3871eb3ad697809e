#include "capsules/coherence/write_runs.hpp"

#include "http/spelling.hpp"

namespace hc::capsules {

void WriteRuns::note_request(const http::Request& request) {
  if (runs_.empty() || !http::is_safe(request.method) || clock_.now() >= latest_end_) return;
  end_run(request.key);
  // A purge also finds a page by the URL that its client asked for, if rules have given it another key.
  if (request.ruling && !request.ruling->clients_target.empty())
    end_run(std::string(request.host()).append(request.ruling->clients_target));
}

void WriteRuns::end_run(std::string_view url) {
  if (Run* run = runs_.find(http::usual_spelling(url))) run->end = Time::min();
}

unsigned WriteRuns::floods_for(std::string_view url, const Write& write) {
  const Time now = clock_.now();
  const std::string key = http::usual_spelling(url);
  Run* known = runs_.find(key);
  if (known != nullptr && now < known->end && !write.may_be_stored) {
    known->shared = now;
    return 0;
  }
  const Time shared = known != nullptr ? known->shared : Time::min();
  latest_end_ = now + kLongestRun;
  runs_.put(key, {write.may_be_stored ? Time::min() : latest_end_, shared});
  // An answer must not be stored if another write has overtaken it. That write's flood is made up for now.
  return write.may_be_stored && shared >= write.began ? 2 : 1;
}

}  // namespace hc::capsules
