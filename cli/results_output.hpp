#pragma once

#include <boost/json/object.hpp>
#include <optional>

#include "cli/lab_commands.hpp"
#include "client/download.hpp"
#include "lab/request_list.hpp"

namespace hc::cli {

/// Prints results as a table, CSV or JSON, with their notes on standard error, and writes the report and
/// the list of requests. The options must outlive this object.
class ResultsOutput {
 public:
  /// Opens the files at once, so that a wrong path does not waste a long run.
  explicit ResultsOutput(const OutputOptions& options);
  /// Null unless a list was asked for.
  lab::RequestList* requests() { return requests_ ? &*requests_ : nullptr; }
  /// Call it after the last run that is listed.
  void finish_requests() {
    if (requests_file_) requests_file_->finish();
  }
  void print(const boost::json::object& results) const;
  /// Does nothing unless a report was asked for.
  void write_report(const boost::json::object& results);
  void write(const boost::json::object& results) {
    print(results);
    write_report(results);
  }

 private:
  const OutputOptions& options_;
  std::optional<client::Download> report_;
  std::optional<client::Download> requests_file_;
  std::optional<lab::RequestList> requests_;
};

}  // namespace hc::cli
