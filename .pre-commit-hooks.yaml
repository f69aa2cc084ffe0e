- id: octquant-shrink
  name: octquant shrink
  description: Shrink the pictures that people look at, and leave alone those that programs read.
  language: python
  entry: octquant --as shrink  # A folder may be named shrink.
  args: [--]  # A name may begin with a dash.
  files: (?i)\.(a?png|gif)$
  require_serial: true  # One call uses every core.

- id: octquant
  name: octquant
  description: Reduce PNG and GIF files to a palette, in place, and never to a larger file.
  language: python
  entry: octquant --in-place --skip-if-larger
  # For smaller files, set args to [--look, 70-85, --min-saving, 5%, --].
  args: [-p, --quality, "70-90", --]  # A name may begin with a dash.
  types_or: [png, gif]
  require_serial: true  # One call uses every core.
