# started.json says what the node is running with. Unlike a handler, it outlives a run that fails half way.
- name: Ask what the node is running with
  ansible.builtin.command:
    argv:
      - sh
      - -c
      - /usr/lib/hopcache/service status "$1" && cat "/etc/hopcache/$1/started.json"
      - sh
      - "{{ node.name }}"
  register: hopcache_running
  changed_when: false
  failed_when: false
  check_mode: false

- name: Bring it up to date
  vars:
    now:
      version: 1
      started_with: "{{ node.started_with + hopcache_builds.results | map(attribute='stat.checksum', default='') | list }}"
      reloaded_with: "{{ node.reloaded_with }}"
    before: "{{ hopcache_running.stdout | from_json if hopcache_running.rc == 0 else {} }}"
    must_restart: "{{ before.version | default(0) != 1 or before.started_with | difference(now.started_with) | length > 0 }}"
  when: before != now
  block:
    - name: Check its files, while it runs on the old ones
      ansible.builtin.command:
        argv: [hopcache, check, "/etc/hopcache/{{ node.name }}/testbed.toml", "--name={{ node.name }}"]
      changed_when: false

    - name: Restart the node, or have it reload
      ansible.builtin.command:
        argv: [/usr/lib/hopcache/service, "{{ 'restart' if must_restart else 'reload' }}", "{{ node.name }}"]
      changed_when: true
      when: must_restart or before.reloaded_with != now.reloaded_with

    - name: Wait until it listens
      ansible.builtin.wait_for:
        host: "{{ node.address }}"
        port: "{{ node.port }}"
        timeout: "{{ hopcache_start_timeout }}"
        msg: "{{ node.name }} did not start: see `journalctl -u hopcache@{{ node.name }}`, or /var/log/hopcache/{{ node.name }}.log"

    - name: Note what it is running with
      ansible.builtin.copy:
        content: "{{ now | to_json }}"
        dest: /etc/hopcache/{{ node.name }}/started.json
        mode: "0644"
