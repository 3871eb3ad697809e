- name: Look for the program
  ansible.builtin.stat:
    path: /usr/bin/hopcache
    get_checksum: false
    get_mime: false
    get_attributes: false
  register: hopcache_program

- name: Insist on a package for a host that lacks it
  ansible.builtin.fail:
    msg: hopcache is not installed here; give -e hopcache_package=FILE.deb
  when: not hopcache_program.stat.exists and not hopcache_package

- name: Install the package
  ansible.builtin.include_tasks: package.yml
  when: hopcache_package | length > 0

- name: Copy each node's files
  ansible.builtin.copy:
    src: "{{ hopcache_files }}/{{ item.name }}/"
    dest: /etc/hopcache/{{ item.name }}/
    owner: root
    group: hopcache
    mode: "0640"
    directory_mode: "0750"
    decrypt: false
  diff: false # it would show keys
  loop: "{{ hopcache_nodes }}"
  loop_control:
    label: "{{ item.name }}"

- name: List the files that are there
  ansible.builtin.find:
    paths: /etc/hopcache
    recurse: true
  register: hopcache_found

# A folder without a `format` file was made by hand, and is left alone.
- name: Work out which nodes have left this host
  ansible.builtin.set_fact:
    hopcache_left: >-
      {{ hopcache_found.files | map(attribute='path') | select('match', '/etc/hopcache/[^/]+/format$')
         | map('dirname') | map('basename') | difference(hopcache_nodes | map(attribute='name')) }}

- name: Stop the nodes that have left
  ansible.builtin.command:
    argv: [/usr/lib/hopcache/service, stop, "{{ item }}"]
  changed_when: true
  loop: "{{ hopcache_left }}"

# A disk may be mounted on a folder. It is emptied, and its mount point and lost+found stay.
- name: Remove their keys, files and state
  ansible.builtin.command:
    argv:
      - sh
      - -c
      - if mountpoint -q "$1"; then find "$1/" -mindepth 1 -maxdepth 1 ! -name lost+found -exec rm -rf {} +; else rm -rf "$1"; fi
      - sh
      - "{{ item.0 }}/{{ item.1 }}"
  changed_when: true
  loop: "{{ ['/var/lib/hopcache', '/var/cache/hopcache', '/etc/hopcache'] | product(hopcache_left) }}"

- name: Remove the files that a node no longer has
  ansible.builtin.file:
    path: "{{ item.1.path }}"
    state: absent
  vars:
    folder: /etc/hopcache/{{ item.0.name }}/
  when:
    - item.1.path.startswith(folder)
    - item.1.path[folder | length:] not in item.0.files + ['started.json']
  loop: "{{ hopcache_nodes | product(hopcache_found.files) }}"
  loop_control:
    label: "{{ item.1.path }}"
