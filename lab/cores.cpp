#include "lab/cores.hpp"

#include <algorithm>
#include <atomic>
#include <thread>
#include <vector>

namespace hc::lab {

void on_cores(std::size_t count, std::size_t jobs,
              const std::function<void(std::size_t, std::size_t, const std::stop_token&)>& work) {
  std::atomic<std::size_t> next = 0;
  std::stop_source failed;
  std::exception_ptr failure;
  const auto run = [&](std::size_t job) {
    try {
      for (std::size_t number = next++; number < count && !failed.stop_requested(); number = next++)
        work(number, job, failed.get_token());
    } catch (const std::exception&) {
      if (failed.request_stop()) failure = std::current_exception();
    }
  };
  {
    std::vector<std::jthread> threads;
    for (std::size_t job = 1; job < std::min(jobs, count); ++job) threads.emplace_back(run, job);
    run(0);  // a process that starts no thread counts its references and allocates faster
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace hc::lab
