- name: Take the program's checksum
  ansible.builtin.stat:
    path: "{{ item }}"
  loop: [/usr/bin/hopcache, /var/cache/hopcache/installed.deb]
  register: hopcache_builds

- name: Run each node
  ansible.builtin.include_tasks: node.yml
  loop: "{{ hopcache_nodes }}"
  loop_control:
    loop_var: node
    label: "{{ node.name }}"
