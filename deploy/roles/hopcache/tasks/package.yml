# Packages are told apart by content, since two builds may have one version.
- name: Look at the package to install
  ansible.builtin.stat:
    path: "{{ hopcache_package | realpath }}"
    follow: true
  delegate_to: localhost
  become: false
  run_once: true
  register: hopcache_offered
  failed_when: not hopcache_offered.stat.exists

- name: Look at the package that was installed
  ansible.builtin.stat:
    path: /var/cache/hopcache/installed.deb
  register: hopcache_installed

- name: Install it if it differs
  when: not hopcache_program.stat.exists or hopcache_installed.stat.checksum | default('') != hopcache_offered.stat.checksum
  block:
    - name: Copy the package
      ansible.builtin.copy:
        src: "{{ hopcache_package | realpath }}"
        dest: /var/cache/hopcache/
        mode: "0644"
      register: hopcache_copied

    - name: Refresh the package lists
      ansible.builtin.command: apt-get update -qq
      changed_when: true
      when: hopcache_refresh_lists | bool

    - name: Install it, with what it depends on
      ansible.builtin.command:
        argv: [apt-get, install, -y, --reinstall, --allow-downgrades, --no-install-recommends, "{{ hopcache_copied.dest }}"]
      environment:
        DEBIAN_FRONTEND: noninteractive
      changed_when: true
      when: not ansible_check_mode

    - name: Note that it is installed
      ansible.builtin.command:
        argv: [mv, "{{ hopcache_copied.dest }}", /var/cache/hopcache/installed.deb]
      changed_when: true
      when: not ansible_check_mode
