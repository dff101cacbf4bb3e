project('gst-speg', 'c', version: '0.1.0', license: 'LGPL-2.1-or-later', meson_version: '>= 0.62')

fs = import('fs')
go = find_program('go')
gst = dependency('gstreamer-1.0', version: '>= 1.22')

# Go knows what is stale, so its targets always run.
go_build = [go, 'build', '-C', meson.project_source_root()]

plugin = custom_target('libgstspeg',
  output: 'libgstspeg.so',
  command: go_build + ['-buildmode=c-shared', '-o', meson.current_build_dir() / 'libgstspeg.so', './cmd/libgstspeg'],
  build_by_default: true,
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0',
)

if fs.is_dir('cmd/speg')
  speg = custom_target('speg',
    output: 'speg',
    command: go_build + ['-o', meson.current_build_dir() / 'speg', './cmd/speg'],
    build_by_default: true,
    build_always_stale: true,
    console: true,
    install: true,
    install_dir: get_option('bindir'),
  )
endif

test('go', go, args: ['test', './...'], workdir: meson.project_source_root(), timeout: 1800)
