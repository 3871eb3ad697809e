- name: Install
  ansible.builtin.import_tasks: install.yml

- name: Run
  ansible.builtin.import_tasks: run.yml
