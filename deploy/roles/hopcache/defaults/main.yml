# The .deb to install. Without it, hosts must have the package already.
hopcache_package: ""
# Seconds for a node to start listening.
hopcache_start_timeout: 30
# Whether to run `apt-get update` before installing.
hopcache_refresh_lists: true
