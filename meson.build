project('gst-speg', 'c', version: '0.1.0', license: 'LGPL-2.1-or-later', meson_version: '>= 0.62')

fs = import('fs')
go = find_program('go', '/usr/local/go/bin/go')
gst = dependency('gstreamer-1.0', version: '>= 1.22')
dependency('gstreamer-base-1.0')
dependency('gstreamer-rtp-1.0')

prefix = get_option('prefix')
datadir = get_option('datadir')

# GStreamer searches its own prefix and one folder in the user's home.
system_plugindir = gst.get_variable(pkgconfig: 'pluginsdir')
plugindir = get_option('plugindir')
if plugindir != ''
  searched = true
elif prefix == gst.get_variable(pkgconfig: 'prefix')
  plugindir = system_plugindir
  searched = true
elif prefix == fs.expanduser('~/.local')
  plugindir = datadir / 'gstreamer-1.0/plugins'
  searched = true
else
  plugindir = get_option('libdir') / 'gstreamer-1.0'
  searched = false
endif
if not searched
  meson.add_install_script('scripts/link-plugin', prefix / plugindir / 'libgstspeg.so', system_plugindir)
endif

# Go knows what is stale, so its targets always run.
go_build = [go, 'build', '-C', meson.project_source_root()]

custom_target('libgstspeg',
  output: 'libgstspeg.so',
  command: go_build + ['-buildmode=c-shared', '-o', meson.current_build_dir() / 'libgstspeg.so', './cmd/libgstspeg'],
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: plugindir,
)

speg = custom_target('speg',
  output: 'speg',
  command: go_build + ['-o', meson.current_build_dir() / 'speg', './cmd/speg'],
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: get_option('bindir'),
)

# The command writes its own manual and completions: file, arguments, folder.
foreach generated : [
  ['speg.1', ['man'], get_option('mandir') / 'man1'],
  ['speg.bash', ['completion', 'bash'], datadir / 'bash-completion/completions'],
  ['_speg', ['completion', 'zsh'], datadir / (prefix == '/usr' ? 'zsh/vendor-completions' : 'zsh/site-functions')],
  ['speg.fish', ['completion', 'fish'], datadir / 'fish/vendor_completions.d'],
]
  custom_target(output: generated[0], command: [speg, generated[1]], capture: true, install: true, install_dir: generated[2])
endforeach

# The demo builds a helper, so it runs from a clone only.
install_subdir('launch', exclude_files: ['demo'], install_dir: datadir / 'gst-speg')
install_subdir('docs', install_dir: datadir / 'doc/gst-speg')

test('go', go, args: ['test', '-count=1', '-timeout=30m', './...'],
  env: {'G_DEBUG': 'fatal-criticals'}, workdir: meson.project_source_root(), timeout: 1800)
