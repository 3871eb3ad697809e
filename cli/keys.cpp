#include "client/keys.hpp"

#include <fmt/format.h>

#include "base/error.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"

namespace hc::cli {

int keys(const KeysOptions& options) {
  if (!options.secret.empty()) {
    client::make_cluster_keys(options.secret, options.output);
    fmt::print(
        "wrote authority.pem, client.pem, client.key and browser.p12 in {}; they operate the cluster, so "
        "keep them to yourself\n",
        printable(options.output));
    return 0;
  }
  const config::Testbed testbed = config::read_testbed(options.testbed);
  if (testbed.is_cluster())
    throw Error(
        "replicas need only their secret; for a browser, run `hopcache keys --cluster-secret FILE -o "
        "FOLDER`");
  const client::KeysMade made = client::make_keys(testbed);
  const std::string folder = printable(testbed.credentials.string());
  if (made.is_new) {
    fmt::print("made credentials for {} nodes in {}\n", made.added.size(), folder);
    fmt::print("keep {}/operator to yourself, and restart any node that is running\n", folder);
    return 0;
  }
  if (!made.added.empty()) fmt::print("added keys for {} in {}\n", fmt::join(made.added, ", "), folder);
  if (!made.renewed.empty())
    fmt::print("renewed the certificates of {} in {}\n", fmt::join(made.renewed, ", "), folder);
  if (made.added.empty() && made.renewed.empty()) fmt::print("{} has every node's key already\n", folder);
  if (!made.uncertified_names.empty()) {
    fmt::print(stderr,
               "the authority is older than these names, so curl and browsers will refuse them: {}\n"
               "nodes and commands do not mind; to cover them, remove {} and run this again\n",
               fmt::join(made.uncertified_names, ", "), folder);
  }
  return 0;
}

}  // namespace hc::cli
