# The scripts that the simulator's report and a node's live page share.
set(HOPCACHE_DRAWING dom numbers layout marks topology)
list(TRANSFORM HOPCACHE_DRAWING REPLACE ".+" "${PROJECT_SOURCE_DIR}/web/drawing/\\0.js")
