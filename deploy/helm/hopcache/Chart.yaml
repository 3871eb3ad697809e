apiVersion: v2
name: hopcache
description: Equal replicas that act as one HTTP cache
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.25.0-0"
