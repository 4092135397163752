# What `meson install` adds to the program. It leaves /etc alone, so that installing again cannot undo a user's edits.
top = meson.project_source_root()
data_dir = get_option('datadir') / 'flowcensus'
doc_dir = get_option('datadir') / 'doc' / 'flowcensus'

install_subdir(
  top / 'config',
  install_dir: data_dir,
  strip_directory: true,
  exclude_files: ['service/flowcensus.service.in', 'prometheus/alerts_test.yml'],
)
install_data(top / 'scripts' / 'load-clickhouse', install_dir: data_dir / 'clickhouse')
install_data(top / 'README.md', top / 'CONTRIBUTING.md', top / 'LICENSE', install_dir: doc_dir)
install_subdir(top / 'docs', install_dir: doc_dir)

configure_file(
  input: top / 'config' / 'service' / 'flowcensus.service.in',
  output: 'flowcensus.service',
  configuration: {'prefix': get_option('prefix'), 'bindir': get_option('prefix') / get_option('bindir')},
  install_dir: 'lib' / 'systemd' / 'system',
)

# These run the program, which a sanitizer build should not have to do in order to finish.
if get_option('b_sanitize') == 'none' and meson.can_run_host_binaries()
  from_help = [find_program('python3'), files('from_help.py'), flowcensus]
  custom_target(
    input: 'flowcensus.1.in',
    output: 'flowcensus.1',
    command: [from_help, 'man', '@INPUT@'],
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man1',
  )
  custom_target(
    input: 'completion.bash.in',
    output: 'flowcensus',
    command: [from_help, 'bash', '@INPUT@'],
    capture: true,
    install: true,
    install_dir: get_option('datadir') / 'bash-completion' / 'completions',
  )
endif
