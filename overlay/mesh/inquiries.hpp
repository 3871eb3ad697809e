#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "ee/context.hpp"

namespace hc::mesh {

/// Lets a node ask another about itself, over the overlay's links. A question or its answer may be lost.
class Inquiries {
 public:
  static constexpr std::size_t kLongestText = kMiB;

  explicit Inquiries(ee::Context& context) : context_(context) {}

  /// `node` must not be this node. Texts over kLongestText are not sent.
  void ask(const ee::NodeName& node, std::string question);
  void on_inquiry(ee::Inquiry inquiry);
  /// Sends an inquiry towards its destination.
  void pass_on(ee::Inquiry inquiry);

  /// While `answer` is empty, this node answers no question.
  std::function<std::string(std::string_view question)> answer;
  std::function<void(const ee::NodeName& from, std::string answer)> on_answer;
  /// Gets the pieces of admin calls, and of their answers.
  std::function<void(ee::Inquiry)> on_call;

 private:
  ee::Context& context_;
};

}  // namespace hc::mesh
