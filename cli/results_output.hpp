#pragma once

#include <boost/json/object.hpp>
#include <optional>

#include "cli/lab_commands.hpp"
#include "client/download.hpp"

namespace hc::cli {

/// Prints results as a table, CSV or JSON, with their notes on standard error, and writes the report. The
/// options must outlive this object.
class ResultsOutput {
 public:
  /// Opens the report's file at once, so that a wrong path does not waste a long run.
  explicit ResultsOutput(const OutputOptions& options);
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
};

}  // namespace hc::cli
