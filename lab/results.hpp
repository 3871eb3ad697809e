// Results as JSON, in the forms that docs/lab.md describes.
#pragma once

#include <boost/json/array.hpp>
#include <boost/json/object.hpp>

#include "lab/recorder.hpp"

namespace hc::lab {

inline constexpr int kResultsFormat = 1;

/// One run. `in_detail` adds its nodes and links.
boost::json::object run_json(const Experiment& experiment, const RunResult& result, bool in_detail);
boost::json::object topology_json(const Experiment& experiment);
boost::json::object optimum_json(const Optimum& optimum);

/// Turns a document with every one of its "runs" into one with "results": a row for each point and label,
/// with means and confidence intervals over the seeds.
boost::json::object summarise(const boost::json::object& document);

/// Joins the documents of a split sweep, given with their file names. Throws Error if they are not of one
/// sweep, or if a run is missing.
boost::json::object merge(const std::vector<std::pair<std::string, std::string>>& files);

}  // namespace hc::lab
