# ansible-playbook -i DIR/inventory.yml playbook.yml -e hopcache_package=FILE.deb
# `hopcache inventory` writes DIR.
- name: Give every host the package and its nodes' files
  hosts: hopcache
  gather_facts: false
  become: true
  any_errors_fatal: true
  tasks:
    - name: Install
      ansible.builtin.import_role:
        name: hopcache
        tasks_from: install

- name: Start what has changed, and go no further than the first host that fails
  hosts: hopcache
  gather_facts: false
  become: true
  any_errors_fatal: true
  serial: "{{ hopcache_serial | default(1) }}"
  tasks:
    - name: Run
      ansible.builtin.import_role:
        name: hopcache
        tasks_from: run
