// Results as JSON, in the forms that docs/lab.md describes.
#pragma once

#include <boost/json/array.hpp>
#include <boost/json/object.hpp>

#include "lab/run_meter.hpp"

namespace hc::lab {

inline constexpr int kResultsFormat = 1;

/// One run. `in_detail` adds the totals of each node and link.
boost::json::object run_json(const Experiment& experiment, const RunResult& result, bool in_detail);
boost::json::object topology_json(const Experiment& experiment);
boost::json::object optimum_json(const Optimum& optimum);

/// Turns a document with every one of its "runs" into one with "results": a row for each point and label,
/// with means and confidence intervals over the seeds.
boost::json::object summarise(const boost::json::object& document);

/// Joins the documents of a split sweep, given with their file names. Throws Error if the documents are not
/// of one sweep, or if a run is missing.
boost::json::object merge(const std::vector<std::pair<std::string, std::string>>& files);

}  // namespace hc::lab
