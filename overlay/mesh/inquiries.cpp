#include "overlay/mesh/inquiries.hpp"

namespace hc::mesh {

void Inquiries::ask(const ee::NodeName& node, std::string question) {
  pass_on({context_.name, node, ee::kDefaultBudget, false, std::move(question)});
}

void Inquiries::on_inquiry(ee::Inquiry inquiry) {
  if (inquiry.destination != context_.name) return pass_on(std::move(inquiry));
  if (inquiry.call != 0) return on_call ? on_call(std::move(inquiry)) : void();
  if (inquiry.is_answer && on_answer) on_answer(inquiry.source, std::move(inquiry.text));
  if (!inquiry.is_answer && answer)
    pass_on({context_.name, inquiry.source, ee::kDefaultBudget, true, answer(inquiry.text)});
}

void Inquiries::pass_on(ee::Inquiry inquiry) {
  if (inquiry.budget-- == 0) return context_.counters.report(ee::Counter::budget_spent, "an inquiry");
  if (inquiry.text.size() > kLongestText)
    return context_.counters.report(ee::Counter::capsules_refused, "an inquiry that is too long");
  const ee::FaceId face = context_.face_towards(inquiry.destination);
  context_.faces.send(face, {std::move(inquiry)});
}

}  // namespace hc::mesh
